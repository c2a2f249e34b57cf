"""One task in memory, and from a point's checkpoints to its result."""
