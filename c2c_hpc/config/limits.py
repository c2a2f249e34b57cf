"""Generous bounds on the input, so that a slip is refused at once."""

FILE_BYTES = 1 << 20
EXPANDED_VALUES = 200_000
NESTING = 32
SITES = 100_000
SITES_WITH_CORRELATIONS = 4096
# On a longer chain, a covariance keeps resamples only for its averages over cells.
SITES_WITH_RESAMPLED_PAIRS = 512
CHAINS = 4096
# The chains of one seed in `cloning` and `escape`.
POPULATION = 65_536
MASSES_PER_TASK = 100_000_000
SWEEPS = 10**13
BASE_SEED = 2**128 - 1
STATES = 10_000
# The states in all the profiles under one `start`.
PROFILE_STATES = 1_000_000
TASKS = 200_000
# The kernel passes squared masses through single precision.
MASS_DENSITY = (1e-6, 1e6)
SMALLEST_EXCESS = 1e-9
# The least 1 - h_tilde / N on a closed ring. Below it, the rounding of the condensate would spoil
# the background.
SMALLEST_BACKGROUND = 1e-6
LARGEST_MASS = 1e9
MASS_FILE_BYTES, ENSEMBLE_BYTES = 16 << 20, 256 << 20
# With 100 000 sites, the random number that decides about a pick has 35 bits.
SMALLEST_SITE_RATE = 1e-9
LARGEST_POTENTIAL = 1e30
MEASUREMENTS = 32
# For `correlate`: the sums of one time block, and the earlier values that a task keeps.
CORRELATED_VALUES, CORRELATED_MEMORY = 1 << 19, 1 << 25
# The turns of the ends in one period of a steady state, and those turns times N.
TURNS, TURNS_BY_SITES = 2000, 200_000
TIMES = 2000
TIMES_BY_SITES = 2_000_000
TIMES_BY_PAIRS = 8_000_000
# `Chains` holds all its seeds in the memory of one process.
MASSES_IN_HAND = 500_000_000


def usual_cap(n_sites: int) -> int:
    """The default `max_sweeps` of `sweeps: auto`.

    That is at least 300 relaxation times of a chain between reservoirs, without any rate.
    """
    return max(10**7, 100 * n_sites**2)
