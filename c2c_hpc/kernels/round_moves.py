"""The vector code for `rounds.py`: draw picks, and move at once some picks that share no site.

A pick is two 32-bit numbers: its site, and the index of its first random number in `words`.
"""

from . import STREAMS
from .random import Generator, uniform
from .rows import Rows, ScatteredRows, SingleChainRows
from .simd import (
    F64,
    I32,
    Index,
    Memory,
    Vector,
    concatenate,
    constants_on_stack,
    loop,
    vector_routine,
)
from .stage_orders import NARROW_BLOCK, StageLoops
from .triplet import AccurateTriplets, Triplets

# Blocks that go through each of the three loops together.
_TURN = 16
_ALTERNATING = [k // 2 + k % 2 * STREAMS for k in range(2 * STREAMS)]
# A block's number is divided by multiplying, with this factor for precision.
_RECIPROCAL = 1 << 20


@vector_routine
def draw_picks(
    rng: Memory,
    n_sites: Index,
    lanes: Index,
    picks: Memory,
    first: Index,
    count: Index,
    words: Memory,
    gates: Memory,
    rates: Memory | None,
) -> None:
    """Draw `count` picks into `picks` from index `first` on, and random numbers for their moves.

    `words` gets the numbers that choose the new masses. With `rates`, `gates` gets those that
    decide whether a triplet moves at all. Each array needs room for 15 entries more.
    """
    generator, size, picks = Generator(rng), n_sites.repeated(STREAMS), picks.as_halves()
    offsets = size.counting() * lanes.repeated(STREAMS)
    with loop((count + (STREAMS - 1)) // STREAMS, carried=[generator]) as turn:
        number = first + turn * STREAMS
        sites = (uniform(generator.words()) * size.to(F64)).to(I32).at_most(size - 1)
        places = offsets + (number * lanes).repeated(STREAMS)
        picks.at(number * 2).store(sites.pick(_ALTERNATING, places))
    with loop((count * lanes + (2 * STREAMS - 1)) // (2 * STREAMS), carried=[generator]) as turn:
        for purpose in (words, gates) if rates else (words,):
            purpose.at(first * lanes + turn * (2 * STREAMS)).store(generator.words().view(I32))
    generator.save()


@vector_routine
def move_round(
    c: Memory,
    lanes: Index,
    picks: Memory,
    count: Index,
    words: Memory,
    gates: Memory,
    threshold: Memory,
    accurate: Index | None,
    rates: Memory | None,
) -> None:
    """Make the moves of `count` picks that share no site, in each of the `lanes` chains.

    `lanes` is 1, 2, 4 or a multiple of 8. Whole vectors are moved, so the entries of `picks` after
    `count` that fill up the last vector are moved too.
    """
    triplets, picks = AccurateTriplets if accurate else Triplets, picks.as_halves()
    loops = StageLoops(triplets, threshold, rates, _TURN * NARROW_BLOCK)
    blocks, per_pick = ((n + (NARROW_BLOCK - 1)) // NARROW_BLOCK for n in (count * lanes, lanes))

    def move(piece: int) -> None:
        slots = NARROW_BLOCK // piece
        stride = lanes if slots == 1 else piece
        reciprocal = (per_pick + (_RECIPROCAL - 1)) // per_pick

        def pieces(block: Index) -> list[tuple[Memory, Index | int]]:
            """List the picks that share the vector number `block`, each with its first chain."""
            if slots > 1:
                return [(picks.at(block * (2 * slots)).at(2 * k), 0) for k in range(slots)]
            number = block * reciprocal // _RECIPROCAL
            return [(picks.at(number * 2), (block - number * per_pick) * NARROW_BLOCK)]

        def lefts(block: Index) -> list[Memory]:
            return [c.at((pick.number() - 1) * stride + lane) for pick, lane in pieces(block)]

        def rows_of(block: Index) -> Rows:
            kind = SingleChainRows if piece == 1 else ScatteredRows
            return kind(lefts(block), stride, NARROW_BLOCK)

        def prefetch(block: Index, row: int) -> None:
            """Start loading into the CPU's cache some masses that the loop will move next.

            `row` selects one of a triplet's three sites. Fewer than 4 chains fit in the cache, and
            need none of this.
            """
            for left in lefts((block + _TURN).at_most(blocks - 1)) if slots <= 2 else ():
                left.at(stride * row).prefetch(2)

        def words_of(block: Index, purpose: int) -> Vector:
            places = [pick.at(1).number() + lane for pick, lane in pieces(block)]
            return concatenate([(words, gates)[purpose].at(one).load(piece) for one in places])

        with loop((blocks + (_TURN - 1)) // _TURN) as turn:
            start = turn * _TURN
            loops.move(
                (blocks - start).at_most(_TURN),
                lambda block: rows_of(start + block),
                lambda block, purpose: words_of(start + block, purpose),
                in_loop=lambda block, number: prefetch(start + block, number),
            )

    with constants_on_stack(c):
        for piece in lanes.at_most(NARROW_BLOCK).cases((1, 2, 4, NARROW_BLOCK)):
            move(piece)
