"""The triplet move, for `LANES` chains at once. `plain.move` is its readable twin.

With total = 3 mu and radius = 3 r / 2, the new masses are (total - along) / 3 plus one each of
`along`, `across` and `-across`, where along = radius cos(angle) and
across = radius sin(angle) / sqrt(3). Only `across` passes through single precision. `along` follows
from it in double precision, so mass and energy are conserved to rounding.
"""

import math

import numpy as np

from . import LANES
from .jit import kernel
from .random import Generator
from .simd import F32, F64, I32, I64, Memory, Vector, loop_after, vector_routine

# Chains that one step of the generator serves, with 32 bits each.
BLOCK = 16
_BLOCKS = LANES // BLOCK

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


class _Block:
    """The move of `BLOCK` chains, in five stages."""

    def __init__(self, site: Memory, generator: Generator, threshold: Vector) -> None:
        self.site, self._generator, self._threshold = site, generator, threshold

    def _rows(self) -> list[Memory]:
        return [self.site.at(k * LANES) for k in (-1, 0, 1)]

    def load(self) -> None:
        left, centre, right = (row.load(BLOCK) for row in self._rows())
        fall_left, fall_right, fall_both = left - centre, centre - right, left - right
        self.total = left + centre + right
        self.radius_squared = fall_left.times_plus(fall_both, fall_right * fall_right)
        self.negative_unless_left_peak = _sign_words(fall_left.view(I64) | fall_both.view(I64))
        self.negative_if_right_peak = _sign_words(fall_right.view(I64) & fall_both.view(I64))

    def measure_circle(self) -> None:
        self.radius = self.radius_squared.to(F32).sqrt()
        self.excess = excess(self.total.to(F32), self.radius)

    def draw_angle(self) -> None:
        # Three times a uniform word: the integer part picks the arc and the fraction the angle.
        word = self._generator.words().view(I32)
        stays, arc = self.excess > self._threshold, word >> 1
        self.peak_left = (
            stays.select(self.negative_unless_left_peak, arc - 2 * _THIRD_OF_31_BITS) >= 0
        )
        self.peak_right = stays.select(self.negative_if_right_peak, arc - _THIRD_OF_31_BITS) < 0
        angle = half_width(self.excess, 2.0**-31) * (word * 3).to(F32)
        sinc = (angle * angle).polynomial([term / math.sqrt(3) for term in SINC])
        self.rough_across = self.radius * angle * sinc

    def restore_radius(self) -> None:
        self.across = self.rough_across.to(F64)
        self.along = (self.across * -3.0).times_plus(self.across, self.radius_squared).sqrt()

    def store(self) -> None:
        rest = self.total - self.along
        left = rest.times_plus(1 / 3, self.peak_left.select(self.along, self.across))
        right = rest.times_plus(1 / 3, self.peak_right.select(self.along, -self.across))
        masses = [left, self.total - left - right, right]
        for row, mass in zip(self._rows(), masses, strict=True):
            row.store(mass)
        signs = masses[0].view(I64) | masses[1].view(I64) | masses[2].view(I64)
        with ((signs.pick(range(BLOCK // 2)) | signs.pick(range(BLOCK // 2, BLOCK))) < 0).if_any():
            _return_to_arc_end(self._rows())


_STAGES = (
    _Block.load,
    _Block.measure_circle,
    _Block.draw_angle,
    _Block.restore_radius,
    _Block.store,
)


def _return_to_arc_end(rows: list[Memory]) -> None:
    """Where rounding carried the angle past the end of its arc, put the triplet on that end."""
    left, centre, right = masses = [row.load(BLOCK) for row in rows]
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


def _advance_pipeline(older: list[_Block], newer: list[_Block]) -> None:
    """Finish one move and begin the next, with each block one stage behind its predecessor.

    A block of the older move stores its result just before the newer loads the same chains.
    """
    for step in range(_BLOCKS):
        for age, stage in reversed(list(enumerate(_STAGES))):
            if blocks := newer if step >= age else older:
                stage(blocks[step - age])


@vector_routine
def _move_run(
    c: Memory, rng: Memory, threshold: Memory, sites: Memory, start: int, stop: int
) -> None:
    """Make the moves at sites[start:stop], at least one, as a software pipeline.

    One move is a long chain of dependent instructions, so the core needs several in flight.
    """
    generator, limit = Generator(rng), threshold.broadcast(BLOCK)

    def blocks_at(step: int) -> list[_Block]:
        site = c.at_row(sites.at(step), LANES)
        return [_Block(site.at(lane), generator, limit) for lane in range(0, LANES, BLOCK)]

    running = blocks_at(start)
    _advance_pipeline([], running)
    with loop_after(c, start, stop, carried=[generator, *running]) as step:
        following = blocks_at(step)
        _advance_pipeline(running, following)
        for block, successor in zip(running, following, strict=True):
            vars(block).update(vars(successor))
    _advance_pipeline(running, [])
    generator.save()


@kernel
def bulk_moves(
    c: np.ndarray, rng: np.ndarray, threshold: np.ndarray, sites: np.ndarray, start: int
) -> int:
    """Move c[site, lane] at sites[start:] until an end site comes up; return that position."""
    stop = start
    while stop < len(sites) and 0 < sites[stop] < len(c) - 1:
        stop += 1
    if stop > start:
        _move_run(c, rng, threshold, sites, start, stop)
    return stop
