"""Decide when chains need the accurate move, because the usual one rounds too coarsely.

The usual move finds its angle in single precision, which fails for very high peaks and tiny masses.
"""

from collections.abc import Iterable, Sequence

import numpy as np

# Beside a peak this much above its surroundings, the usual move's arc is 2e-5 too long. A start
# with such a peak takes the accurate move at once. Running chains take it at the second ratio.
HIGH_PEAK, _EXTREME_PEAK = 200, 1000
# Far above the 1e-19 whose square leaves single precision, because masses fall between two looks.
_TINY_MASS = 1e-8
_FIRST_LOOK = 32
_LOOKS_PER_DOUBLING = 8
# Above the rounding of a triplet's `excess`.
TIE_MARGIN = 5e-7
EXACT_TIE = 1e-14


def are_most_below(c: np.ndarray, mass: float) -> bool:
    return bool(2 * np.count_nonzero(c < mass) > c.size)


def has_extreme_masses(c: np.ndarray) -> bool:
    """Whether most of the masses `c` are tiny, either outright or compared with the highest."""
    return are_most_below(c, max(c.max() / _EXTREME_PEAK, _TINY_MASS))


def has_tiny_triplet(c: np.ndarray) -> bool:
    """Whether three neighbours of c[group, site, lane] are so light that the usual move fails."""
    return bool((np.roll(c, 1, axis=1) + c + np.roll(c, -1, axis=1)).min() < _TINY_MASS**2)


def is_rough_start(profile: np.ndarray, densities: Iterable[float], lightest: float) -> bool:
    """Whether chains start with such high peaks or tiny masses that they need the accurate move.

    `profile` is the mean mass on each site at the start, `densities` are the mean masses of the
    reservoirs, and `lightest` is the smallest of the chains' largest masses.
    """
    ordered = np.sort(profile)
    lower, rest = divmod(len(ordered) - 1, 4)
    lower_quartile = ordered[lower] + (ordered[lower + 1] - ordered[lower]) * rest / 4
    has_high_peak = ordered[-1] > HIGH_PEAK * min([lower_quartile, *densities])
    # In so light a chain, the triplets on which the usual move fails hold much of the energy.
    return bool(has_high_peak or has_extreme_masses(profile) or lightest < _TINY_MASS / 100)


def next_look(time: int) -> int:
    """The first time after `time` at which the chains are checked for extreme masses.

    These times are fixed, so neither a restart nor a pause changes when the accurate move takes
    over.
    """
    spacing = max(_FIRST_LOOK, (1 << time.bit_length()) // (2 * _LOOKS_PER_DOUBLING))
    return (time // spacing + 1) * spacing


def closest_to_a_tie(
    masses: np.ndarray, are_closed: Sequence[bool], is_ring: bool, rows: int
) -> float:
    """Look in masses[site, chain] for triplets whose peak rounding might wrongly pin or free.

    That can happen near a tie, a triplet such as (M, M, 0) whose three arcs just touch. Returns the
    largest `triplet.excess` of those triplets, or -inf if there is none. `rows` counts the
    different starting configurations: with more than one, only a nearly exact tie counts.
    """
    from ..kernels.ties import nearest_tie_in_chains

    # Among an ensemble's many random triplets some come that near by chance, and do no harm.
    margin = 2 * TIE_MARGIN if rows == 1 else EXACT_TIE
    are_open = (not is_closed for is_closed in are_closed)
    return float(nearest_tie_in_chains(np.ascontiguousarray(masses), is_ring, *are_open, margin))
