"""Two orders in which to run the stages of a run of moves. Both give the same bits.

One move is a long chain of dependent instructions, so a core needs several in flight. With the 32
wide registers of AVX-512 they fit in a software pipeline. With fewer or narrower ones that would
spill, and three short loops over the chains, which pass their values through memory, are faster.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from . import LANES, STREAMS
from .random import Generator
from .simd import F32, F64, I32, I64, Index, Memory, Vector, constants_on_stack, loop, loop_after
from .triplet import BLOCK, Triplets, return_to_arc_end

_NARROW_BLOCK = 8
_MOVES_PER_DRAW = 16
_LINE = 8
# On a longer chain the masses leave the second-level cache.
_CACHED_SITES = 768
# For each cache level. The first tracks too few misses to fetch from main memory itself.
_MOVES_AHEAD = {2: 6, 1: 1}


@dataclass(frozen=True)
class Moves:
    """The moves from `start` to `stop`, at least one. `rows_at` gives a move's three rows."""

    rows_at: Callable[[Index], list[Memory]]
    rng: Memory
    threshold: Memory
    start: Index
    stop: Index
    n_sites: Index
    # LANES, but unknown to the compiler, which would else unroll the loops and then spill.
    lanes: Index
    triplets: type[Triplets] = field(default=Triplets, kw_only=True)
    prefetching: bool = field(default=False, kw_only=True)

    def prefetch(self, step: Index, part: int, parts: int) -> None:
        """One part of the masses of coming moves. All at once, the requests would queue."""
        lines = list(product(range(3), range(0, LANES, _LINE)))
        share = len(lines) // parts
        for level, moves_ahead in _MOVES_AHEAD.items() if self.prefetching else ():
            coming = self.rows_at((step + moves_ahead).at_most(self.stop - 1))
            for row, lane in lines[part * share : (part + 1) * share]:
                coming[row].at(lane).prefetch(level)

    def follow(self, schedule: Callable[["Moves"], None]) -> None:
        """Long chains get their own copy of the code: a test inside the loop costs a tenth."""
        for prefetching in self.n_sites.branches_on_above(_CACHED_SITES):
            with constants_on_stack(self.rng):
                schedule(replace(self, prefetching=prefetching))


def pipelined(run: Moves) -> None:
    generator, threshold = Generator(run.rng), run.threshold.broadcast(BLOCK)

    def draw(block: Triplets) -> None:
        block.draw_angle(generator.words().view(I32), threshold)
        block.read_arc()

    def store(block: Triplets) -> None:
        with (block.store() < 0).if_any():
            return_to_arc_end(block.rows, BLOCK)

    kind = run.triplets
    stages = (kind.load, kind.measure_circle, draw, kind.restore_radius, store)

    def advance(older: list[Triplets], newer: list[Triplets], move: Index | None = None) -> None:
        """Finish one move and begin the next, with each block one stage behind its predecessor.

        A block of the older move stores its result just before the newer loads the same chains.
        """
        for step in range(LANES // BLOCK):
            if move is not None:
                run.prefetch(move, step, LANES // BLOCK)
            for age, stage in reversed(list(enumerate(stages))):
                if blocks := newer if step >= age else older:
                    stage(blocks[step - age])

    def blocks_at(step: Index) -> list[Triplets]:
        rows = run.rows_at(step)
        return [
            run.triplets([row.at(lane) for row in rows], BLOCK) for lane in range(0, LANES, BLOCK)
        ]

    def place(blocks: list[Triplets], step: Index) -> list[Triplets]:
        """Their rows are found again, which takes fewer registers than keeping them."""
        for block, placed in zip(blocks, blocks_at(step), strict=True):
            block.rows = placed.rows
        return blocks

    running = blocks_at(run.start)
    advance([], running)
    with loop_after(run.start, run.stop, carried=[generator, *running]) as step:
        following = blocks_at(step)
        advance(place(running, step - 1), following, step)
        for block, successor in zip(running, following, strict=True):
            vars(block).update(vars(successor))
    advance(place(running, run.stop - 1), [])
    generator.save()


# What passes from one loop to a later one.
_PEAK = {"negative_unless_left_peak": I32, "negative_if_right_peak": I32}
_TOTALS = {"total": F64, "radius_squared": F64}
_ANGLE = {"left_sign": I32, "right_sign": I32, "rough_across": F32}


class _Loops:
    """One move of all chains, as three loops."""

    def __init__(self, run: Moves) -> None:
        self._run, self._threshold = run, run.threshold.broadcast(_NARROW_BLOCK)
        self.signs = Vector.zeros(run.rng, I64, _NARROW_BLOCK // 2)
        self._circle = dict.fromkeys(run.triplets.CIRCLE, F32) | _PEAK
        self._kept = {
            name: run.rng.scratch(element, LANES)
            for name, element in (self._circle | _TOTALS | _ANGLE).items()
        }

    def _loop(
        self,
        rows: list[Memory],
        reads: Iterable[str],
        work: Callable[[Triplets, Index], Any],
        writes: Iterable[str],
    ) -> None:
        with loop(self._run.lanes // _NARROW_BLOCK, carried=[self]) as turn:
            lane = turn * _NARROW_BLOCK
            block = self._run.triplets([row.at(lane) for row in rows], _NARROW_BLOCK)
            for name in reads:
                setattr(block, name, self._kept[name].at(lane).load(_NARROW_BLOCK))
            work(block, lane)
            for name in writes:
                self._kept[name].at(lane).store(getattr(block, name))

    def move(self, step: Index, words: Memory) -> None:
        def measure(block: Triplets, _lane: Index) -> None:
            block.load()
            block.measure_circle()

        def draw(block: Triplets, lane: Index) -> None:
            block.draw_angle(words.at(lane).load(_NARROW_BLOCK), self._threshold)

        def store(block: Triplets, _lane: Index) -> None:
            block.read_arc()
            block.restore_radius()
            self.signs = self.signs | block.store()

        rows = self._run.rows_at(step)
        self.signs = Vector.zeros(words, I64, _NARROW_BLOCK // 2)
        self._run.prefetch(step, 0, 3)
        self._loop(rows, (), measure, self._circle | _TOTALS)
        self._run.prefetch(step, 1, 3)
        self._loop(rows, self._circle, draw, _ANGLE)
        self._run.prefetch(step, 2, 3)
        self._loop(rows, _ANGLE | _TOTALS, store, ())
        with (self.signs < 0).if_any(), loop(self._run.lanes // _NARROW_BLOCK) as block:
            return_to_arc_end([row.at(block * _NARROW_BLOCK) for row in rows], _NARROW_BLOCK)


def staged(run: Moves) -> None:
    loops, words = _Loops(run), run.rng.scratch(I32, _MOVES_PER_DRAW * LANES)
    with loop((run.stop - run.start + (_MOVES_PER_DRAW - 1)) // _MOVES_PER_DRAW) as batch:
        first = run.start + batch * _MOVES_PER_DRAW
        moves, generator = (run.stop - first).at_most(_MOVES_PER_DRAW), Generator(run.rng)
        with loop(moves, carried=[generator]) as move:
            for lane in range(0, LANES, 2 * STREAMS):
                words.at(move * LANES + lane).store(generator.words().view(I32))
        generator.save()
        with loop(moves) as move:
            loops.move(first + move, words.at(move * LANES))
