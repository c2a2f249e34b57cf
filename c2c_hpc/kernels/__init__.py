"""Random numbers, the move, reservoirs and accumulation: arrays in, arrays out."""

# Chains advanced side by side. It fixes the order of random numbers, so checkpoints depend on it.
LANES = 64
# The generator's independent streams, and the 64-bit words of its state.
STREAMS = 8
STATE_WORDS = 4 * STREAMS
# What happens when an end site is picked. On a RING the triplet wraps around, and a SEAM is the
# same but also counts what crosses. With ANYWHERE there are no ends: a triplet is any three sites.
RESERVOIR, WALL, SINK, RING, SEAM, ANYWHERE = range(6)
# The numbers that describe an end to the kernels.
END_PARAMETERS = 16


def generator_words(lanes: int) -> int:
    """Of a group. With few lanes each reservoir has a generator of its own."""
    return STATE_WORDS * (1 if lanes == LANES else 3)
