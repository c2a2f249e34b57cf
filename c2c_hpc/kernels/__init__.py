"""Random numbers, the move, reservoirs and accumulation: arrays in, arrays out."""

# Chains advanced side by side. It fixes the order of random numbers, so checkpoints depend on it.
LANES = 64
