"""`kind: transient`: an ensemble of chains from a chosen start, measured at chosen times."""
