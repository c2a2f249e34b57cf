"""`kind: onsager`: the matrix L at given states, by one of three methods."""
