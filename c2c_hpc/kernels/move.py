"""The triplet move, for `LANES` chains at once. `plain.move` is its readable twin.

With total = 3 mu and radius = 3 r / 2, the new masses are (total - along) / 3 plus one each of
`along`, `across` and `-across`, where along = radius cos(angle) and
across = radius sin(angle) / sqrt(3). Only `across` passes through single precision. `along` follows
from it in double precision, so mass and energy are conserved to rounding.
"""

import math
from collections.abc import Iterator

import numpy as np

from . import LANES
from .jit import kernel
from .random import Generator
from .simd import F32, F64, I32, I64, Memory, Vector, vector_routine

# Chains that one step of the generator serves, with 32 bits each.
BLOCK = 16
# Moves emitted together, so that the pipeline seldom runs empty.
BATCH = 4

# Chebyshev interpolants: arccos(1 - x) / sqrt(x) on [0, 1/2], and sin(x) / x in x^2 up to pi / 3.
_ARCCOS = (1.4142136651, 0.1178408978, 0.0266768251, 0.0070347302, 0.0044510323)
SINC = (0.9999999695, -0.1666657758, 0.0083292645, -0.0001924509)

_THIRD_OF_31_BITS = 2**31 // 3 + 1


def arc_threshold(pinned: bool) -> np.ndarray:
    """The `excess` above which the peak stays on its site. Unpinned, it never does."""
    return np.array([0.0 if pinned else np.inf], np.float32)


def excess(total: Vector, radius: Vector) -> Vector:
    """2 (1 - mu / r) where the circle breaks into three arcs, else 0."""
    return (2.0 - total / radius).at_least(0.0)


def half_width(arc_excess: Vector, unit: float = 1.0) -> Vector:
    """(pi / 3 - arccos(mu / r)) * unit."""
    scaled = [term * 0.5 ** (power + 0.5) * unit for power, term in enumerate(_ARCCOS)]
    return (-arc_excess.sqrt()).times_plus(arc_excess.polynomial(scaled), math.pi / 3 * unit)


def _sign_words(values: Vector) -> Vector:
    """The upper halves of doubles: the same signs in lanes as narrow as a float."""
    return values.view(I32).pick(range(1, 2 * BLOCK, 2))


def _move_block(rows: list[Memory], generator: Generator, threshold: Vector) -> Iterator[None]:
    """Move one block of chains. At each `yield` the other blocks get a turn."""
    left, centre, right = (row.load(BLOCK) for row in rows)
    total = left + centre + right
    fall_left, fall_right, fall_both = left - centre, centre - right, left - right
    radius_squared = fall_left.times_plus(fall_both, fall_right * fall_right)
    negative_unless_left_peak = _sign_words(fall_left.view(I64) | fall_both.view(I64))
    negative_if_right_peak = _sign_words(fall_right.view(I64) & fall_both.view(I64))
    yield
    radius = radius_squared.to(F32).sqrt()
    arc_excess = excess(total.to(F32), radius)
    yield
    # Three times a uniform word: the integer part picks the arc and the fraction the angle.
    word = generator.words().view(I32)
    stays, arc = arc_excess > threshold, word >> 1
    peak_left = stays.select(negative_unless_left_peak, arc - 2 * _THIRD_OF_31_BITS) >= 0
    peak_right = stays.select(negative_if_right_peak, arc - _THIRD_OF_31_BITS) < 0
    angle = half_width(arc_excess, 2.0**-31) * (word * 3).to(F32)
    across = radius * angle * (angle * angle).polynomial([term / math.sqrt(3) for term in SINC])
    yield
    across = across.to(F64)
    along = (across * -3.0).times_plus(across, radius_squared).sqrt()
    yield
    rest = total - along
    left = rest.times_plus(1 / 3, peak_left.select(along, across))
    right = rest.times_plus(1 / 3, peak_right.select(along, -across))
    masses = [left, total - left - right, right]
    for row, mass in zip(rows, masses, strict=True):
        row.store(mass)
    signs = masses[0].view(I64) | masses[1].view(I64) | masses[2].view(I64)
    with ((signs.pick(range(BLOCK // 2)) | signs.pick(range(BLOCK // 2, BLOCK))) < 0).if_any():
        _return_to_arc_end(rows, masses)


def _return_to_arc_end(rows: list[Memory], masses: list[Vector]) -> None:
    """Where rounding carried the angle past the end of its arc, put the triplet on that end."""
    left, centre, right = masses
    lowest, highest = left.at_most(centre).at_most(right), left.at_least(centre).at_least(right)
    total = left + centre + right
    energy = left * left + centre * centre + right * right
    peak = ((total + (2.0 * energy - total * total).at_least(0.0).sqrt()) * 0.5).at_most(total)
    overshot = lowest < 0.0
    peak_unplaced, zero_unplaced = overshot, overshot
    for row, mass in zip(rows, masses, strict=True):
        is_peak = peak_unplaced & (mass >= highest)
        is_zero = zero_unplaced & (lowest >= mass)
        peak_unplaced, zero_unplaced = peak_unplaced & ~is_peak, zero_unplaced & ~is_zero
        mended = is_peak.select(peak, (~is_zero).select(total - peak, 0.0))
        row.store(overshot.select(mended, mass))


@vector_routine
def _move_at(c: Memory, rng: Memory, threshold: Memory, *offsets: int) -> None:
    """Make the moves in order, as a software pipeline.

    One move is a long chain of dependent instructions. Starting a block at every step keeps five in
    flight. A block has stored its result just before the next move loads the same chains.
    """
    generator, limit = Generator(rng), threshold.broadcast(BLOCK)
    waiting = [
        _move_block([c.at(offset).at(lane + k * LANES) for k in (-1, 0, 1)], generator, limit)
        for offset in offsets
        for lane in range(0, LANES, BLOCK)
    ]
    running: list[Iterator[None]] = []
    while waiting or running:
        running, waiting = running + waiting[:1], waiting[1:]
        running = [block for block in running if next(block, "finished") is None]
    generator.save()


@kernel
def bulk_moves(
    c: np.ndarray, rng: np.ndarray, threshold: np.ndarray, sites: np.ndarray, start: int
) -> int:
    """Move c[site, lane] at sites[start:] until an end site comes up; return that position."""
    stop = start
    while stop < len(sites) and 0 < sites[stop] < len(c) - 1:
        stop += 1
    step = start
    while step + BATCH <= stop:
        first, second = sites[step] * LANES, sites[step + 1] * LANES
        third, fourth = sites[step + 2] * LANES, sites[step + 3] * LANES
        _move_at(c, rng, threshold, first, second, third, fourth)
        step += BATCH
    for single in range(step, stop):
        _move_at(c, rng, threshold, sites[single] * LANES)
    return stop
