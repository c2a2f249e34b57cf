"""Count the move's vector instructions, and time how fast this core can issue such ones."""

import re
import time
from collections import Counter
from collections.abc import Callable

import numba
import numpy as np

from ..kernels import LANES, STATE_WORDS
from ..kernels.arrays import aligned_zeros
from ..kernels.move import arc_threshold, bulk_moves
from ..kernels.simd import F32, F64, Memory, vector_routine
from ..kernels.triplet import BLOCK
from .speed import Timer

_COPIES = ("vmov", "vbroadcast", "vpbroadcast", "kmov", "vzeroupper")
_REPEATS, _CHAINS, _WIDTH = 200_000, 8, 8


def move_assembly() -> str:
    """Compiled afresh, because numba cannot show the assembly of cached code."""
    fresh = numba.njit(error_model="numpy")(bulk_moves.py_func)  # type: ignore[attr-defined]
    fresh(
        np.ones((3, LANES)),
        np.ones(STATE_WORDS, np.uint64),
        arc_threshold(True),
        np.ones(1, np.int64),
        0,
    )
    return str(fresh.inspect_asm(fresh.signatures[0])).partition(".Lfunc_end0")[0]


def arithmetic_per_block(assembly: str) -> dict[str, float]:
    """x86 vector instructions for 16 moves, without copies and the rare mending of an overshoot.

    The mending is told from the hot path by its calls to min, which nothing else makes.
    """
    stretches = re.split(r"(?m)^(?:\.LBB\w+:|\s+j\w+\s.*)$", assembly)
    hot = "\n".join(stretch for stretch in stretches if "minpd" not in stretch)
    counts = Counter(
        name for name in re.findall(r"(?m)^\s+([vk]\w+)\s", hot) if not name.startswith(_COPIES)
    )
    blocks = 2 * LANES // BLOCK  # the loop, and once more to fill and drain the pipeline
    return {name: count / blocks for name, count in counts.items()}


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
    """Nanoseconds for one 512-bit arithmetic instruction, at best."""
    return _routine_timer(_multiply_and_add, 8 * _CHAINS)


def divider_timer() -> Timer:
    """Nanoseconds a move for its three square roots and one division alone."""
    return _routine_timer(_roots_and_divisions, LANES)
