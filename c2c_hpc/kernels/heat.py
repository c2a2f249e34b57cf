"""Exact draws for an end that exchanges only heat.

It keeps the sum s of its two masses. Half their difference, x, then has the density
exp(-2 beta x^2) between -s / 2 and s / 2.
"""

import math

import numpy as np

from . import STREAMS
from .jit import kernel
from .random import draw_exponentials, draw_uniforms

# While s / 2 is within this many sigmas, a uniform proposal is accepted more often than a
# two-sided exponential one. Either is accepted at least 65% of the time.
_NARROW = 1.5
# An unsigned index spares numba's test for a negative one.
_at = np.uint64


@kernel
def draw_differences(rng: np.ndarray, beta: float, means: np.ndarray) -> np.ndarray:
    """Draw half the difference of two masses at `beta`, for each pair with a mean in `means`."""
    count, sigma = len(means), 1 / math.sqrt(4 * beta)
    found, waiting = np.empty(count), np.arange(count)
    uniforms, exponentials = np.empty(count + STREAMS), np.empty(2 * count + STREAMS)
    while count:
        draw_uniforms(rng, uniforms, count)
        draw_exponentials(rng, exponentials, 2 * count)
        rejected = 0
        for k in range(count):
            lane, side = _at(waiting[_at(k)]), 2 * uniforms[_at(k)] - 1
            distance, judge = exponentials[_at(2 * k)], exponentials[_at(2 * k + 1)]
            is_narrow = means[lane] <= _NARROW * sigma
            x = means[lane] * side if is_narrow else math.copysign(sigma * distance, side)
            bar = 2 * beta * x * x if is_narrow else (distance - 1) * (distance - 1) / 2
            found[lane], waiting[_at(rejected)] = x, lane
            rejected += (judge < bar) | (abs(x) > means[lane])
        count = rejected
    return found
