"""Runs of triplet moves, for `LANES` chains at once."""

from collections.abc import Callable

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


def _neighbours_routine(triplets: type[Triplets]) -> Callable[..., None]:
    def emit(c: Memory, sites: Memory, rng: Memory, threshold: Memory, *bounds: Index) -> None:
        def rows_at(step: Index) -> list[Memory]:
            centre = c.at(sites.at(step).number() * LANES)
            return [centre.at(k * LANES) for k in (-1, 0, 1)]

        Moves(rows_at, rng, threshold, *bounds, triplets=triplets).follow(_SCHEDULE)

    return vector_routine(emit)


def _listed_routine(triplets: type[Triplets]) -> Callable[..., None]:
    def emit(c: Memory, sites: Memory, rng: Memory, threshold: Memory, *bounds: Index) -> None:
        def rows_at(step: Index) -> list[Memory]:
            return [c.at(sites.at(step * 3 + k).number() * LANES) for k in range(3)]

        Moves(rows_at, rng, threshold, *bounds, triplets=triplets).follow(_SCHEDULE)

    return vector_routine(emit)


move_neighbours, _move_steep_neighbours = map(_neighbours_routine, (Triplets, SteepTriplets))
_move_listed, _move_steep = map(_listed_routine, (GuardedTriplets, SteepTriplets))


@kernel
def bulk_moves(
    c: np.ndarray,
    rng: np.ndarray,
    threshold: np.ndarray,
    sites: np.ndarray,
    start: int,
    steep: bool | None = None,
) -> int:
    """Move c[site, lane] at sites[start:] until an end site comes up; return that position.

    `steep` is True for `SteepTriplets`, or None, for which numba does not compile them.
    """
    stop = start
    while stop < len(sites) and 0 < sites[stop] < len(c) - 1:
        stop += 1
    if stop > start:
        if steep is None:
            move_neighbours(c, sites, rng, threshold, start, stop, len(c), c.shape[1])
        else:
            _move_steep_neighbours(c, sites, rng, threshold, start, stop, len(c), c.shape[1])
    return stop


@kernel
def listed_moves(
    c: np.ndarray, rng: np.ndarray, threshold: np.ndarray, triplets: np.ndarray, steep: bool | None
) -> None:
    """Move each of triplets[move, 3] in turn: any three different sites."""
    if len(triplets) == 0:
        return
    if steep is None:
        _move_listed(c, triplets, rng, threshold, 0, len(triplets), len(c), c.shape[1])
    else:
        _move_steep(c, triplets, rng, threshold, 0, len(triplets), len(c), c.shape[1])
