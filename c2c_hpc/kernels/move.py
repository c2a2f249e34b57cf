"""Runs of triplet moves, for 64 chains at once. Each lane of c[site, lane] is a chain."""

import numpy as np

from . import LANES
from .jit import has_wide_registers, lean_kernel
from .simd import F32, Index, Memory, vector_routine
from .stage_orders import Moves, pipelined, staged
from .triplet import AccurateTriplets, SingleTriplets, Triplets

_ORDER = pipelined if has_wide_registers() else staged


def arc_threshold(pinned: bool, margin: float = 0.0) -> np.ndarray:
    """The value of `triplet.excess` above which a move must stay on its present arc.

    The excess is positive when a triplet's circle is broken into three arcs. Unpinned moves may
    take any arc, so their threshold is infinite.
    """
    return np.array([margin if pinned else np.inf], np.float32)


@vector_routine
def move_listed(
    c: Memory,
    triplets: Memory,
    rng: Memory,
    threshold: Memory,
    accurate: Index | None,
    rates: Memory | None,
    *bounds: Index,
) -> None:
    def rows_at(step: Index) -> list[Memory]:
        return [c.at(triplets.at(step * 3 + k).number() * LANES) for k in range(3)]

    kind = SingleTriplets if c.element == F32 else AccurateTriplets if accurate else Triplets
    Moves(rows_at, rng, threshold, *bounds, triplets=kind, rates=rates).follow(_ORDER)


@lean_kernel
def listed_moves(
    c: np.ndarray,
    rng: np.ndarray,
    threshold: np.ndarray,
    triplets: np.ndarray,
    count: int,
    accurate: bool | None,
    rates: np.ndarray | None,
) -> None:
    """Move the first `count` of the `triplets` in c[site, lane].

    Each is any three sites. `accurate` is True for `AccurateTriplets`, and `rates` is a table from
    `rate_table.gate_limits`. If either is None, its code is not compiled.
    """
    if count:
        move_listed(c, triplets, rng, threshold, accurate, rates, 0, count, len(c), c.shape[1])
