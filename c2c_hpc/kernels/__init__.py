"""Random numbers, the move, reservoirs and accumulation: arrays in, arrays out."""

# Chains advanced side by side. It fixes the order of random numbers, so checkpoints depend on it.
LANES = 64
# The generator's independent streams, and the 64-bit words of its state.
STREAMS = 8
STATE_WORDS = 4 * STREAMS
