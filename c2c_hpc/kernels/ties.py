"""Find the triplets whose three arcs just touch, so that rounding could pin or free their peak."""

import numpy as np

from .jit import kernel


@kernel
def nearest_tie(left: np.ndarray, centre: np.ndarray, right: np.ndarray, margin: float) -> float:
    """The largest `triplet.excess` within `margin` of 0 among these triplets, or else -inf.

    Above an excess of 0 a triplet's circle breaks into three arcs. In a tie they just touch.
    """
    candidates = 0
    for k in range(len(centre)):  # This test is quick, because it needs no root and no division.
        total, rise, fall = (
            left[k] + centre[k] + right[k],
            left[k] - centre[k],
            centre[k] - right[k],
        )
        miss = 4 * (rise * rise + rise * fall + fall * fall) - total * total
        candidates += (abs(miss) <= 2 * margin * total * total) & (total > 0)
    nearest = -np.inf
    for k in range(len(centre) if candidates else 0):
        total = left[k] + centre[k] + right[k]
        rise, fall = (left[k] - centre[k]) / total, (centre[k] - right[k]) / total
        excess = 2 - 1 / np.sqrt(rise * rise + rise * fall + fall * fall)
        if abs(excess) < margin:
            nearest = max(nearest, excess)
    return nearest


@kernel
def nearest_tie_in_chains(
    c: np.ndarray, is_ring: bool, left_is_open: bool, right_is_open: bool, margin: float
) -> float:
    """The `nearest_tie` of all triplets of c[site, chain].

    The mass on an open end may soon be replaced, so it is also tried as 0.
    """
    chains, flat = c.shape[1], c.reshape(-1)
    nearest = nearest_tie(flat[: -2 * chains], flat[chains:-chains], flat[2 * chains :], margin)
    if is_ring:
        at_the_seam = (
            nearest_tie(c[-1], c[0], c[1], margin),
            nearest_tie(c[-2], c[-1], c[0], margin),
        )
        return max(nearest, max(at_the_seam))
    first = np.zeros(chains) if left_is_open else c[0]
    last = np.zeros(chains) if right_is_open else c[-1]
    if len(c) == 3:
        return max(nearest, nearest_tie(first, c[1], last, margin))
    at_the_ends = nearest_tie(first, c[1], c[2], margin), nearest_tie(c[-3], c[-2], last, margin)
    return max(nearest, max(at_the_ends))
