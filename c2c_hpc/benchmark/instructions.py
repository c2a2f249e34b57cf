"""Count the move's vector instructions, and time how fast this core can issue such ones."""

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
    """A known length leaves out the copy of the code that prefetches."""
    move_listed(c, sites, rng, threshold, None, None, sites[0], len(sites), 160, c.shape[1])


def compiled_move() -> Any:
    """Compiled afresh and never run, because numba cannot show the assembly of cached code."""
    fresh = numba.njit(error_model="numpy")(_short_chain)
    arrays = (np.ones((3, LANES)), np.ones(STATE_WORDS, np.uint64), arc_threshold(True))
    fresh.compile(tuple(map(numba.typeof, (*arrays, np.ones(1, np.int64)))))
    return fresh


def move_assembly() -> str:
    fresh = compiled_move()
    return str(fresh.inspect_asm(fresh.signatures[0])).partition(".Lfunc_end0")[0]


def _loop_kind(stretch: str) -> tuple[str, int]:
    """Which loop of the staged schedule this is, and how many moves one turn of it serves."""
    for kind, (pattern, moves) in _LOOP_MARKS.items():
        if found := len(re.findall(pattern, stretch)):
            return kind, found * (moves if "%ymm" in stretch else moves // 2)
    return "", 0


def hot_instructions(assembly: str, is_pipelined: bool) -> dict[str, float]:
    """All instructions of the innermost loops, for 16 moves, in x86 or ARM assembly.

    The rare mending of an overshoot is told from the hot path by its comparisons of doubles.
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
    """x86 vector instructions for 16 moves, without copies."""
    counts = hot_instructions(assembly, has_wide_registers())
    return {
        name: count
        for name, count in counts.items()
        if name[0] in "vk" and not name.startswith(_COPIES)
    }


@vector_routine
def _multiply_and_add(values: Memory) -> None:
    """64 instructions in independent chains, half for the multipliers and half for the adders."""
    factor = values.at(_CHAINS * _WIDTH).load(_WIDTH)
    chains = [values.at(k * _WIDTH).load(_WIDTH) for k in range(_CHAINS)]
    for _ in range(8):
        chains = [chain * factor if k % 2 else chain + factor for k, chain in enumerate(chains)]
    for k, chain in enumerate(chains):
        values.at(k * _WIDTH).store(chain)


@vector_routine
def _roots_and_divisions(values: Memory) -> None:
    """The divider's work for four blocks of moves."""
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
    """Nanoseconds for one vector arithmetic instruction, at best."""
    return _routine_timer(_multiply_and_add, 8 * _CHAINS)


def divider_timer() -> Timer:
    """Nanoseconds a move for its three square roots and one division alone."""
    return _routine_timer(_roots_and_divisions, LANES)
