"""Count the vector instructions of a move, and time how fast this core can run them."""

import re
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from ..kernels import LANES, STATE_WORDS
from ..kernels.arrays import aligned_zeros
from ..kernels.jit import has_wide_registers
from ..kernels.move import arc_threshold, move_listed
from ..kernels.simd import F32, F64, Memory, vector_routine
from ..kernels.triplet import BLOCK
from .speed import Timer

_COPIES = ("vmov", "vbroadcast", "vpbroadcast", "kmov", "vzeroupper")
_BRANCH = r"(?m)^(?:\.LBB\w+:|\s+(?:j\w+|b\.\w+|b|[ct]bn?z)\s.*)$"
# An instruction that marks each loop, and the moves that it serves in a 256-bit register.
_LOOP_MARKS = {
    "generator": (r"vpsllq\s+\$17|shl\s.*2d, #17", 8),
    "circle": (r"div(ps|\s+v)", 8),
    "store": (r"sqrtpd|fsqrt\s+v\S+2d", 4),
    "angle": (r"sqrtps|fsqrt\s+v", 8),
}
_REPEATS, _CHAINS = 200_000, 8
# Doubles in a register.
_WIDTH = 8 if has_wide_registers() else 4


def _short_chain(c: np.ndarray, rng: np.ndarray, threshold: np.ndarray, sites: np.ndarray) -> None:
    """Make the moves at `sites` on a chain of 160 sites, so that we can read the compiled code.

    The length is a constant so that the compiler drops the second version of the loop, which
    prefetches memory for long chains.
    """
    move_listed(c, sites, rng, threshold, None, None, sites[0], len(sites), 160, c.shape[1])


def compiled_move() -> Any:
    """Compile the move afresh, because numba cannot show the assembly of cached code."""
    fresh = numba.njit(error_model="numpy")(_short_chain)
    arrays = (np.ones((3, LANES)), np.ones(STATE_WORDS, np.uint64), arc_threshold(True))
    fresh.compile(tuple(map(numba.typeof, (*arrays, np.ones(1, np.int64)))))
    return fresh


def move_assembly() -> str:
    fresh = compiled_move()
    return str(fresh.inspect_asm(fresh.signatures[0])).partition(".Lfunc_end0")[0]


def _loop_kind(stretch: str) -> tuple[str, int]:
    """Recognise which stage of the move a `stretch` of assembly code computes.

    Returns the stage's name and the number of moves that one run of the stretch works on, or ("",
    0) if it is no such stage.
    """
    for kind, (pattern, moves) in _LOOP_MARKS.items():
        if found := len(re.findall(pattern, stretch)):
            return kind, found * (moves if "%ymm" in stretch else moves // 2)
    return "", 0


def hot_instructions(assembly: str, is_pipelined: bool) -> dict[str, float]:
    """Count how often the innermost loops of `assembly` run each instruction in 16 moves.

    The assembly may be x86 or ARM. The code that corrects a rare out-of-range result is not
    counted. It is recognised by its comparisons of doubles.
    """
    loops: dict[object, tuple[int, list[str]]] = {}
    for number, stretch in enumerate(re.split(_BRANCH, assembly)):
        names = re.findall(r"(?m)^\s+([a-z][\w.]*)\s", stretch)
        if re.search(r"minpd|fcm\w+\s+v\S+2d", stretch):
            continue
        if is_pipelined and any(name.startswith("v") for name in names):
            loops[number] = (2 * LANES, names)  # the loop, and once more to fill and drain it
        elif not is_pipelined:
            kind, moves = _loop_kind(stretch)
            # An unrolled loop has a remainder that never runs.
            if moves > loops.get(kind, (0,))[0]:
                loops[kind] = (moves, names)
    counts: dict[str, float] = defaultdict(float)
    for moves, names in loops.values():
        for name in names:
            counts[name] += BLOCK / moves
    return dict(counts)


def arithmetic_per_block(assembly: str) -> dict[str, float]:
    """Count each x86 vector instruction that `assembly` runs in 16 moves, except mere copies."""
    counts = hot_instructions(assembly, has_wide_registers())
    return {
        name: count
        for name, count in counts.items()
        if name[0] in "vk" and not name.startswith(_COPIES)
    }


@vector_routine
def _multiply_and_add(values: Memory) -> None:
    """Run 32 vector multiplications and 32 additions, to time the core's peak arithmetic."""
    factor = values.at(_CHAINS * _WIDTH).load(_WIDTH)
    chains = [values.at(k * _WIDTH).load(_WIDTH) for k in range(_CHAINS)]
    for _ in range(8):
        chains = [chain * factor if k % 2 else chain + factor for k, chain in enumerate(chains)]
    for k, chain in enumerate(chains):
        values.at(k * _WIDTH).store(chain)


@vector_routine
def _roots_and_divisions(values: Memory) -> None:
    """Do only the square roots and divisions of 64 moves, to time them."""
    for block in range(LANES // BLOCK):
        double = values.at(block * BLOCK).load(BLOCK)
        single = double.to(F32)
        results = single.sqrt() + (single + 1.0).sqrt() + single / (single + 2.0)
        values.at(block * BLOCK).store((double + 0.5).sqrt() + results.to(F64))


def _routine_timer(routine: Callable[..., None], operations: int) -> Timer:
    @numba.njit
    def repeat(values: np.ndarray) -> None:
        for _ in range(_REPEATS):
            for row in range(len(values)):
                routine(values[row])

    values = aligned_zeros((4, 2 * LANES))
    values[...] = 1.0
    repeat(values)

    def timer() -> float:
        began = time.process_time()
        repeat(values)
        return (time.process_time() - began) * 1e9 / (_REPEATS * len(values) * operations)

    return timer


def issue_timer() -> Timer:
    """Make a timer that returns the nanoseconds of one vector instruction, at the core's peak."""
    return _routine_timer(_multiply_and_add, 8 * _CHAINS)


def divider_timer() -> Timer:
    """Make a timer that returns the nanoseconds of a move's three square roots and one division."""
    return _routine_timer(_roots_and_divisions, LANES)
