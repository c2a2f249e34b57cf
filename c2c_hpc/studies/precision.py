"""Which masses the single precision of the usual move cannot resolve."""

import numpy as np

# Beside a peak this much above its surroundings, the arc comes out 1e-4 too long.
_STEEP_RATIO = 1000
# Far above the 1e-19 whose square leaves single precision, because masses fall between two looks.
_TINY_MASS = 1e-8
_FIRST_LOOK = 32
_LOOKS_PER_DOUBLING = 8
# Above the rounding of a triplet's `excess`.
TIE_MARGIN = 5e-7


def is_steep(c: np.ndarray) -> bool:
    """Whether most masses are tiny, or tiny beside the highest."""
    return bool(2 * np.count_nonzero(c < max(c.max() / _STEEP_RATIO, _TINY_MASS)) > c.size)


def has_tiny_triplet(c: np.ndarray) -> bool:
    """Whether three neighbours of c[group, site, lane] are so light that the usual move fails."""
    return bool((np.roll(c, 1, axis=1) + c + np.roll(c, -1, axis=1)).min() < _TINY_MASS**2)


def has_tiny_chain(c: np.ndarray) -> bool:
    """Whether a chain is so light that those triplets would hold much of its energy."""
    return bool(c.max(axis=1).min() < _TINY_MASS / 100)


def next_look(swept: int) -> int:
    """The first sweep after this at which a task asks `is_steep`. Restarts do not move it."""
    spacing = max(_FIRST_LOOK, (1 << swept.bit_length()) // (2 * _LOOKS_PER_DOUBLING))
    return (swept // spacing + 1) * spacing


def arc_excess(masses: np.ndarray, ring: bool) -> np.ndarray:
    """Of each triplet of masses[site, ...]. Above 0, the circle breaks into three arcs."""
    left, centre, right = np.roll(masses, 1, 0), masses, np.roll(masses, -1, 0)
    total = left + centre + right
    with np.errstate(all="ignore"):
        rise, fall = (left - centre) / total, (centre - right) / total
        excess = 2 - 1 / np.sqrt(rise * rise + rise * fall + fall * fall)
    return np.asarray(excess if ring else excess[1:-1])
