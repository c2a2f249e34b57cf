"""`kind: escape`: lifetimes that are too long to measure with `kind: transient`."""
