"""The currents that a configuration carries over the next move, averaged over its outcomes.

A move at site k displaces P = (c_{k+1} - c_{k-1}, c_{k+1}^2 - c_{k-1}^2). Its mean outcome is zero,
unless a pinned peak sits at an end of the triplet. The sum of -P over k leaves only the end sites.
"""

import math
from types import SimpleNamespace

import numpy as np

from . import LANES
from .jit import has_wide_registers, kernel
from .simd import F32, Index, Memory, Vector, constants_on_stack, loop, vector_routine
from .triplet import SINC, excess, half_width

# The floats in a register.
WIDTH = 16 if has_wide_registers() else 8
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(5))


class Outcomes:
    """Generates code that sums over triplets the expected value of P after a move.

    P = (c_3 - c_1, c_3^2 - c_1^2) for a triplet (c_1, c_2, c_3), and the second sum is three times
    its true value. Call `add` for each triplet in a `simd.loop` that is given `carried`, and then
    `finish` for the sums.

    A triplet's arithmetic is spread over three calls of `add`, so that the CPU has three
    independent triplets to work on at once.
    """

    def __init__(self, threshold: Memory, width: int) -> None:
        self._threshold, zero = threshold, Vector.zeros(threshold, F32, width)
        self._sums = SimpleNamespace(mass=zero, energy=zero)
        self._circle = SimpleNamespace(total=zero, radius=zero, side=zero)
        self._arc = SimpleNamespace(total=zero, radius=zero, side=zero, excess=zero)
        self.carried = [self._sums, self._circle, self._arc]

    def _add_arc(self) -> None:
        arc, sums = self._arc, self._sums
        width = half_width(arc.excess)
        is_pinned = arc.excess > self._threshold.broadcast(width.width)
        mass = is_pinned.select(arc.side, 0.0) * (arc.radius * (width * width).polynomial(SINC))
        reach = arc.radius.times_plus((width * width).polynomial(_COSINE), 2.0 * arc.total)
        sums.mass, sums.energy = sums.mass + mass, sums.energy + mass * reach

    def _advance(self) -> None:
        self._add_arc()
        vars(self._arc).update(vars(self._circle))
        self._arc.excess = excess(self._arc.total, self._arc.radius)

    def add(
        self, left: Vector, centre: Vector, right: Vector, counts: Vector | None = None
    ) -> None:
        self._advance()
        circle, fall_right = self._circle, centre - right
        circle.total = left + centre + right
        circle.radius = (left - centre).times_plus(left - right, fall_right * fall_right).sqrt()
        at_an_end = left.at_least(right) > centre
        side = (right > left).select(left.like(1.0), -1.0)
        circle.side = (at_an_end & counts if counts else at_an_end).select(side, 0.0)

    def finish(self) -> tuple[Vector, Vector]:
        self._advance()
        self._add_arc()
        return self._sums.mass, self._sums.energy


def _store(outcomes: Outcomes, out: Memory) -> None:
    for row, values in enumerate(outcomes.finish()):
        out.at(row * LANES).store(values)


@vector_routine
def _outcomes_by_chain(
    c: Memory, n_sites: Index, lane: Index, threshold: Memory, out: Memory
) -> None:
    def row(site: Index | int) -> Vector:
        return c.at(lane).at(site * LANES).load(WIDTH).to(F32)

    with constants_on_stack(c):
        outcomes, last = Outcomes(threshold, WIDTH), SimpleNamespace(left=row(0), centre=row(1))
        with loop(n_sites - 2, carried=[*outcomes.carried, last]) as site:
            right = row(site + 2)
            outcomes.add(last.left, last.centre, right)
            last.left, last.centre = last.centre, right
        _store(outcomes, out.at(lane))


@vector_routine
def _outcomes_of_few(
    single: Memory, chains: Index, triplets: Index, threshold: Memory, out: Memory
) -> None:
    """Store in `out` the sums of `Outcomes` over all triplets, for fewer than 64 chains.

    The masses single[site, chain] are read as one flat array, a vector at a time. The last read
    goes somewhat past the array's end.
    """
    with constants_on_stack(single):
        outcomes = Outcomes(threshold, WIDTH)
        with loop((triplets + (WIDTH - 1)) // WIDTH, carried=outcomes.carried) as turn:
            remaining = (triplets - turn * WIDTH).repeated(WIDTH)
            left, centre, right = (
                single.at(turn * WIDTH + chains * k).load(WIDTH) for k in range(3)
            )
            outcomes.add(left, centre, right, remaining.counting() < remaining)
        _store(outcomes, out)


@kernel
def add_mean_current(c: np.ndarray, chains: int, sums: np.ndarray, threshold: np.ndarray) -> None:
    """Add to `sums` the currents (j_a, j_h) that each chain is expected to carry next.

    They are averaged over the N - 1 bonds.
    """
    n_sites, lanes = c.shape[1:]
    sums[0] += chains
    for group in range(len(c)):
        masses, outcome = c[group], np.zeros((2, LANES), np.float32)
        active = min(LANES, chains - group * LANES)
        if lanes == LANES:
            for lane in range(0, active, WIDTH):
                _outcomes_by_chain(masses, n_sites, lane, threshold, outcome)
        else:
            single = np.zeros(n_sites * chains + WIDTH, np.float32)
            for site in range(n_sites):
                for lane in range(chains):
                    single[np.uint64(site * chains + lane)] = masses[site, lane]
            _outcomes_of_few(single, chains, (n_sites - 2) * chains, threshold, outcome)
            for lane in range(1, WIDTH):
                for k in range(2):
                    outcome[k, 0], outcome[k, lane] = outcome[k, 0] + outcome[k, lane], 0
        mass = energy = 0.0
        for lane in range(active):
            first, second = masses[0, lane], masses[1, lane]
            next_to_last, last = masses[n_sites - 2, lane], masses[n_sites - 1, lane]
            mass += outcome[0, lane] + (first + second - next_to_last - last)
            energy += outcome[1, lane] / 3 + (first**2 + second**2 - next_to_last**2 - last**2)
        sums[1] += mass / (n_sites - 1)
        sums[2] += energy / (n_sites - 1)
