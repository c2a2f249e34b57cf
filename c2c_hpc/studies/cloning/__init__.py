"""`kind: cloning`: the large deviations of the currents."""
