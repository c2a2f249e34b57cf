"""Runs of triplet moves, for `LANES` chains at once."""

import numpy as np

from . import LANES
from .jit import has_wide_registers, kernel
from .schedules import Moves, pipelined, staged
from .simd import Index, Memory, vector_routine
from .triplet import GuardedTriplets, SteepTriplets, Triplets

_SCHEDULE = pipelined if has_wide_registers() else staged


def arc_threshold(pinned: bool, margin: float = 0.0) -> np.ndarray:
    """The `excess` above which the peak stays on its site. Unpinned, it never does."""
    return np.array([margin if pinned else np.inf], np.float32)


@vector_routine
def move_neighbours(
    c: Memory,
    sites: Memory,
    rng: Memory,
    threshold: Memory,
    steep: Index | None,
    rates: Memory | None,
    *bounds: Index,
) -> None:
    def rows_at(step: Index) -> list[Memory]:
        centre = c.at(sites.at(step).number() * LANES)
        return [centre.at(k * LANES) for k in (-1, 0, 1)]

    triplets = SteepTriplets if steep else Triplets
    Moves(rows_at, rng, threshold, *bounds, triplets=triplets, rates=rates).follow(_SCHEDULE)


@vector_routine
def _move_listed(
    c: Memory,
    sites: Memory,
    rng: Memory,
    threshold: Memory,
    steep: Index | None,
    rates: Memory | None,
    *bounds: Index,
) -> None:
    def rows_at(step: Index) -> list[Memory]:
        return [c.at(sites.at(step * 3 + k).number() * LANES) for k in range(3)]

    triplets = SteepTriplets if steep else GuardedTriplets
    Moves(rows_at, rng, threshold, *bounds, triplets=triplets, rates=rates).follow(_SCHEDULE)


@kernel
def bulk_moves(
    c: np.ndarray,
    rng: np.ndarray,
    threshold: np.ndarray,
    sites: np.ndarray,
    start: int,
    steep: bool | None = None,
    rates: np.ndarray | None = None,
) -> int:
    """Move c[site, lane] at sites[start:] until an end site comes up; return that position.

    `steep` is True for `SteepTriplets`, and `rates` has gate limits. None compiles neither.
    """
    stop = start
    while stop < len(sites) and 0 < sites[stop] < len(c) - 1:
        stop += 1
    if stop > start:
        move_neighbours(c, sites, rng, threshold, steep, rates, start, stop, len(c), c.shape[1])
    return stop


@kernel
def listed_moves(
    c: np.ndarray,
    rng: np.ndarray,
    threshold: np.ndarray,
    triplets: np.ndarray,
    steep: bool | None,
    rates: np.ndarray | None = None,
) -> None:
    """Move each of triplets[move, 3] in turn: any three different sites."""
    moves = len(triplets)
    if moves:
        _move_listed(c, triplets, rng, threshold, steep, rates, 0, moves, len(c), c.shape[1])
