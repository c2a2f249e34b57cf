"""Two orders in which the generated code can do the steps of many moves. Both give the same bits.

One move is a long chain of dependent instructions, so a core needs several in flight. The 64 chains
are therefore cut into blocks, each of which fills one vector. With the 32 wide registers of AVX-512
the blocks fit in a software pipeline. With fewer or narrower ones that would spill, and three short
loops over the chains, which pass their values through memory, are faster.
"""

import platform
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import product
from types import SimpleNamespace

from . import LANES, STREAMS
from .random import Generator
from .rows import Rows
from .simd import F32, I32, Index, Memory, Vector, constants_on_stack, loop, loop_after
from .triplet import BLOCK, Triplets, return_to_arc_end

NARROW_BLOCK = 8
# On x86 the root of a negative square is a NaN with its sign bit set. The check for a negative
# mass then finds it, so only the rare mending that follows must guard against such a square.
_NAN_IS_NEGATIVE = platform.machine() == "x86_64"
_MOVES_PER_DRAW = 16
_LINE = 8
# On a longer chain the masses leave the second-level cache.
_CACHED_SITES = 768
# For each cache level. The first tracks too few misses to fetch from main memory itself.
_MOVES_AHEAD = {2: 6, 1: 1}


@dataclass(frozen=True)
class Moves:
    """The inputs for generating the code of the moves numbered from `start` up to `stop`.

    There must be at least one move. `rows_at` takes a move's number, and gives the places in memory
    of its three masses.
    """

    rows_at: Callable[[Index], list[Memory]]
    rng: Memory
    threshold: Memory
    start: Index
    stop: Index
    n_sites: Index
    # LANES, but unknown to the compiler, which would else unroll the loops and then spill.
    lanes: Index
    triplets: type[Triplets] = field(default=Triplets, kw_only=True)
    rates: Memory | None = field(default=None, kw_only=True)
    prefetching: bool = field(default=False, kw_only=True)

    def prefetch(self, step: Index, part: int, parts: int) -> None:
        """Start loading into the CPU's cache some of the masses that the moves after `step` need.

        The loads are cut into `parts`, because all at once they would queue. This call makes the
        one numbered `part`.
        """
        lines = list(product(range(3), range(0, LANES, _LINE)))
        share = len(lines) // parts
        for level, moves_ahead in _MOVES_AHEAD.items() if self.prefetching else ():
            coming = self.rows_at((step + moves_ahead).at_most(self.stop - 1))
            for row, lane in lines[part * share : (part + 1) * share]:
                coming[row].at(lane).prefetch(level)

    def follow(self, order: Callable[["Moves"], None]) -> None:
        """Generate the code of these moves in the given `order`, which is `pipelined` or `staged`.

        The code is generated twice, and only the version for long chains loads masses into the
        cache ahead of time. A test for that inside the loop would cost a tenth of the time.
        """
        for prefetching in self.n_sites.branches_on_above(_CACHED_SITES):
            with constants_on_stack(self.rng):
                order(replace(self, prefetching=prefetching))


def pipelined(run: Moves) -> None:
    generator, threshold = Generator(run.rng), run.threshold.broadcast(BLOCK)

    # The stages take about equally long, since the slowest sets the pace.
    def load(block: Triplets) -> None:
        block.load()
        block.measure_radius()

    def measure(block: Triplets) -> None:
        block.measure_arcs()
        block.find_reach()
        if run.rates:
            block.find_rate()

    def draw(block: Triplets) -> None:
        block.draw_angle(generator.words().view(I32), threshold)
        if run.rates:
            block.draw_gate(generator.words().view(I32))
        block.read_arc()

    def turn(block: Triplets) -> None:
        block.take_sine()
        block.restore_radius()

    def store(block: Triplets) -> None:
        with (block.store() < 0).if_any():
            return_to_arc_end(block.rows)

    stages = (load, measure, draw, turn, store)

    def advance(older: list[Triplets], newer: list[Triplets], move: Index | None = None) -> None:
        """Generate the code that finishes one move and begins the next, as on an assembly line.

        `older` and `newer` hold the two moves in blocks, each of as many chains as fill a vector.
        Each block is one stage behind the block before it. The older move stores a block's masses
        just before the newer one loads the same chains.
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
            run.triplets(Rows([row.at(lane) for row in rows], BLOCK), run.rates)
            for lane in range(0, LANES, BLOCK)
        ]

    def place(blocks: list[Triplets], step: Index) -> list[Triplets]:
        """Tell each of `blocks` where its masses lie for the move number `step`, and return them.

        Computing the addresses again takes fewer registers than keeping them.
        """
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
_ANGLE = {"left_sign": I32, "right_sign": I32, "rough_across": F32}


class StageLoops:
    """Generates the code for up to `most_lanes` moves that share no mass, as three short loops.

    Each loop does one stage of all the moves, a vector of triplets at a time.
    """

    def __init__(
        self, triplets: type[Triplets], threshold: Memory, rates: Memory | None, most_lanes: int
    ) -> None:
        self._triplets, self._rates = triplets, rates
        self._threshold = threshold.broadcast(NARROW_BLOCK)
        self._circle = dict.fromkeys(triplets.CIRCLE, F32) | _PEAK
        self._circle |= {"rate_bin": I32} if rates else {}
        self._angle = _ANGLE | ({"negative_if_idle": I32} if rates else {})
        self._totals = dict.fromkeys(("total", "radius_squared"), triplets.MASS)
        self._kept = {
            name: threshold.scratch(element, most_lanes)
            for name, element in (self._circle | self._totals | self._angle).items()
        }

    def move(
        self,
        blocks: Index,
        rows_of: Callable[[Index], Rows],
        words_of: Callable[[Index, int], Vector],
        before_loop: Callable[[int], None] = lambda _: None,
        in_loop: Callable[[Index, int], None] = lambda *_: None,
    ) -> None:
        """Generate three loops that find the triplets' circles, draw angles, and store new masses.

        Each loop runs over `blocks` vectors of triplets. Given a vector's number, `rows_of` gives
        its masses and `words_of` its random numbers: with 0 those for the angles, and with 1 those
        that decide whether a triplet with a rate moves.
        """

        def measure(block: Triplets, _turn: Index) -> None:
            block.load()
            block.measure_radius()
            block.measure_arcs()
            if self._rates:
                block.find_rate()

        def draw(block: Triplets, turn: Index) -> None:
            block.find_reach()
            block.draw_angle(words_of(turn, 0), self._threshold)
            block.take_sine()
            if self._rates:
                block.draw_gate(words_of(turn, 1))

        def store(block: Triplets, _turn: Index) -> None:
            block.read_arc()
            block.restore_radius(is_guarded=not _NAN_IS_NEGATIVE)
            seen.signs = seen.signs | block.store()

        stages: list[tuple[Iterable[str], Callable[[Triplets, Index], None], Iterable[str]]] = [
            ((), measure, self._circle | self._totals),
            (self._circle, draw, self._angle),
            (self._angle | self._totals, store, ()),
        ]
        bits = self._triplets.BITS
        no_signs = Vector.zeros(self._kept["total"], I32, NARROW_BLOCK).view(bits)
        seen = SimpleNamespace(signs=no_signs)

        def block_with(names: Iterable[str], turn: Index) -> Triplets:
            block = self._triplets(rows_of(turn), self._rates)
            for name in names:
                setattr(block, name, self._kept[name].at(turn * NARROW_BLOCK).load(NARROW_BLOCK))
            return block

        for number, (reads, work, writes) in enumerate(stages):
            before_loop(number)
            with loop(blocks, carried=[seen]) as turn:
                in_loop(turn, number)
                work(block := block_with(reads, turn), turn)
                for name in writes:
                    self._kept[name].at(turn * NARROW_BLOCK).store(getattr(block, name))
        with (seen.signs < 0).if_any():
            if _NAN_IS_NEGATIVE:
                with loop(blocks) as turn:
                    block = block_with(self._angle | self._totals, turn)
                    block.read_arc()
                    block.restore_radius()
                    block.store()
            with loop(blocks) as turn:
                return_to_arc_end(rows_of(turn))


def staged(run: Moves) -> None:
    loops, purposes = (
        StageLoops(run.triplets, run.threshold, run.rates, LANES),
        2 if run.rates else 1,
    )
    words = [run.rng.scratch(I32, _MOVES_PER_DRAW * LANES) for _ in range(purposes)]

    # Floats take half the registers, so their loops gain from being unrolled.
    blocks = (run.lanes.like(LANES) if run.triplets.MASS == F32 else run.lanes) // NARROW_BLOCK

    def move_all(step: Index, offset: Index) -> None:
        rows = run.rows_at(step)
        loops.move(
            blocks,
            lambda turn: Rows([row.at(turn * NARROW_BLOCK) for row in rows], NARROW_BLOCK),
            lambda turn, k: words[k].at(offset).at(turn * NARROW_BLOCK).load(NARROW_BLOCK),
            lambda number: run.prefetch(step, number, 3),
        )

    with loop((run.stop - run.start + (_MOVES_PER_DRAW - 1)) // _MOVES_PER_DRAW) as batch:
        first = run.start + batch * _MOVES_PER_DRAW
        moves, generator = (run.stop - first).at_most(_MOVES_PER_DRAW), Generator(run.rng)
        with loop(moves, carried=[generator]) as move:
            for lane, purpose in product(range(0, LANES, 2 * STREAMS), words):
                purpose.at(move * LANES + lane).store(generator.words().view(I32))
        generator.save()
        with loop(moves) as move:
            move_all(first + move, move * LANES)
