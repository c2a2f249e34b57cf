"""Random numbers, the move, reservoirs and accumulation: arrays in, arrays out."""

# Chains advanced side by side. It fixes the order of random numbers, so checkpoints depend on it.
LANES = 64
# With these numbers of lanes each chain advances faster than on 64, at every N.
FEW_LANES = (1, 2, 4, 8, 16, 24, 32)
# The rows of a record of passages: the sweeps until a mass was first above `escape_mass`, the
# highest mass so far, and what that was when the chain last had only low masses.
WAITED, HIGHEST, FALLEN_FROM, PASSAGE_ROWS = range(4)
# The generator's independent streams, and the 64-bit words of its state.
STREAMS = 8
STATE_WORDS = 4 * STREAMS
# What happens when an end site is picked. On a RING the triplet wraps around, and a SEAM is the
# same but also counts what crosses. With ANYWHERE there are no ends: a triplet is any three sites.
# HEAT and RULE change the two or three outermost sites: see `wide_ends.py`.
RESERVOIR, WALL, SINK, RING, SEAM, ANYWHERE, HEAT, RULE = range(8)
# How many masses and uniform numbers a rule gets, and the mass above which a move overflows.
RULE_SITES, RULE_UNIFORMS, LARGEST_RULED_MASS = 3, 4, 1e15
# A rule's parameters are its address, and a record of its first failure: a flag, and then the
# masses and the uniform numbers that it was given.
FAILED, GIVEN = 1, 2
# The sums for one window of the currents' noise: a count, two means and three products.
WINDOW_ENTRIES = 6
# The numbers that describe an end to the kernels.
END_PARAMETERS = 16
# A time that no chain reaches.
NEVER = 1 << 62


def generator_words(lanes: int) -> int:
    """The number of 64-bit words in the random state of a group of chains with `lanes` lanes.

    With fewer than 64 lanes, each of the two ends has a generator of its own.
    """
    return STATE_WORDS * (1 if lanes == LANES else 3)
