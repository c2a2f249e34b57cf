"""`kind: escape`: lifetimes that are too long for a transient."""
