"""`kind: ness`: an open chain between two reservoirs."""
