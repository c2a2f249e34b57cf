"""`kind: cloning`: how unlikely rare currents are, found by copying the chains that carry them."""
