"""Which theory applies to a set-up, and how slowly its chains should relax."""
