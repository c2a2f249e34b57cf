"""When the usual move, which works in single precision, must give way to the accurate one."""

from collections.abc import Sequence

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


def has_extreme_masses(c: np.ndarray) -> bool:
    """Whether most masses are tiny, or tiny beside the highest."""
    return bool(2 * np.count_nonzero(c < max(c.max() / _EXTREME_PEAK, _TINY_MASS)) > c.size)


def has_tiny_triplet(c: np.ndarray) -> bool:
    """Whether three neighbours of c[group, site, lane] are so light that the usual move fails."""
    return bool((np.roll(c, 1, axis=1) + c + np.roll(c, -1, axis=1)).min() < _TINY_MASS**2)


def has_tiny_chain(c: np.ndarray) -> bool:
    """Whether a chain is so light that such triplets would hold much of its energy."""
    return bool(c.max(axis=1).min() < _TINY_MASS / 100)


def next_look(time: int) -> int:
    """The first time after this one at which chains look for extreme masses.

    The times of the looks are fixed, so neither a restart nor a pause moves the switch.
    """
    spacing = max(_FIRST_LOOK, (1 << time.bit_length()) // (2 * _LOOKS_PER_DOUBLING))
    return (time // spacing + 1) * spacing


def _arc_excess(masses: np.ndarray, is_ring: bool) -> np.ndarray:
    """The `excess` of each triplet of masses[site, ...]. Above 0, its circle has three arcs."""
    left, centre, right = np.roll(masses, 1, 0), masses, np.roll(masses, -1, 0)
    total = left + centre + right
    with np.errstate(all="ignore"):
        rise, fall = (left - centre) / total, (centre - right) / total
        excess = 2 - 1 / np.sqrt(rise * rise + rise * fall + fall * fall)
    return np.asarray(excess if is_ring else excess[1:-1])


def closest_to_a_tie(
    masses: np.ndarray, are_closed: Sequence[bool], is_ring: bool, rows: int
) -> float:
    """The largest `excess` among the triplets of masses[site, row] that rounding might pin or free.

    In a tie, such as (M, M, 0), the three arcs just touch. The result is -inf if there is none.
    The mass on an end that is not closed may soon be replaced, so it is also tried as 0.
    """
    emptied = masses.copy()
    emptied[[0, -1]] *= np.array(are_closed)[:, None]
    excess = np.concatenate([_arc_excess(one, is_ring) for one in (masses, emptied)])
    # Among an ensemble's many random triplets some come that near by chance, and do no harm.
    margin = 2 * TIE_MARGIN if rows == 1 else EXACT_TIE
    return float(excess[np.abs(excess) < margin].max(initial=-np.inf))
