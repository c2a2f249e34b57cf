"""The current that a configuration carries on average over the next move: no noise from the angle.

A move at site k displaces P = (c_{k+1} - c_{k-1}, c_{k+1}^2 - c_{k-1}^2). Its mean outcome is zero,
unless a pinned peak sits at an end of the triplet. The sum of -P over k leaves only the end sites.
"""

import math

import numpy as np

from . import LANES
from .jit import kernel
from .simd import Memory, Vector, vector_routine
from .triplet import BLOCK, SINC, excess, half_width

_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(5))


def pinned_outcome(
    left: Vector, centre: Vector, right: Vector, threshold: Vector
) -> tuple[Vector, Vector]:
    """The mean of P after a move, with its second component times three."""
    total, fall_right = left + centre + right, centre - right
    radius = (left - centre).times_plus(left - right, fall_right * fall_right).sqrt()
    arc_excess = excess(total, radius)
    width = half_width(arc_excess)
    tilt = radius * (width * width).polynomial(SINC)
    at_an_end = (arc_excess > threshold) & (left.at_least(right) > centre)
    mass = at_an_end.select((right > left).select(tilt, -tilt), 0.0)
    return mass, mass * radius.times_plus((width * width).polynomial(_COSINE), 2.0 * total)


@vector_routine
def _add_pinned_outcome(c: Memory, offset: int, threshold: Memory, out: Memory) -> None:
    for lane in range(0, LANES, BLOCK):
        left, centre, right = (c.at(offset).at(lane + k * LANES).load(BLOCK) for k in (-1, 0, 1))
        mass, energy = pinned_outcome(left, centre, right, threshold.broadcast(BLOCK))
        for row, value in enumerate((mass, energy)):
            target = out.at(row * LANES + lane)
            target.store(target.load(BLOCK) + value)


@kernel
def add_mean_current(c: np.ndarray, chains: int, sums: np.ndarray, threshold: np.ndarray) -> None:
    """Add (j_a, j_h), averaged over the N - 1 bonds."""
    n_sites = c.shape[1]
    single = np.empty((n_sites, LANES), np.float32)
    sums[0] += chains
    for group in range(len(c)):
        masses = c[group]
        for site in range(n_sites):
            for lane in range(LANES):
                single[site, lane] = masses[site, lane]
        outcome = np.zeros((2, LANES), np.float32)
        for site in range(1, n_sites - 1):
            _add_pinned_outcome(single, site * LANES, threshold, outcome)
        mass = energy = 0.0
        for lane in range(min(LANES, chains - group * LANES)):
            first, second = masses[0, lane], masses[1, lane]
            next_to_last, last = masses[n_sites - 2, lane], masses[n_sites - 1, lane]
            mass += outcome[0, lane] + (first + second - next_to_last - last)
            energy += outcome[1, lane] / 3 + (first**2 + second**2 - next_to_last**2 - last**2)
        sums[1] += mass / (n_sites - 1)
        sums[2] += energy / (n_sites - 1)
