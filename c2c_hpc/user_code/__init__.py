"""A user's own functions: load them, call them, carry them to other ranks, and notice edits."""
