"""Load a task's checkpoint, and bring one of an earlier format into today's shape."""

from dataclasses import replace

import numpy as np

from ..storage.checkpoint import Checkpoint, TaskState
from ..storage.store import Store
from ..studies.base import Point, TimedPoint

_FIRST_WITH_JOINED_PARTS = 4


def _with_joined_parts(point: TimedPoint, saved: Checkpoint) -> Checkpoint:
    """A small ensemble had sums for up to 31 parts, which are now added into eight."""
    parts = point.released_parts(saved.seed)
    if parts is None or len(set(parts)) == len(parts):
        return saved
    _, firsts = np.unique(parts, return_index=True)
    joined = {
        name: np.add.reduceat(sums, firsts, axis=1)
        for name, sums in saved.arrays.items()
        if name in (*point.sums(), "totals") and sums.shape[1:2] == (len(parts),)
    }
    return replace(saved, arrays=saved.arrays | joined)


def load_task(
    store: Store, point: Point, seed: int, expected: TaskState | None = None
) -> Checkpoint:
    saved = store.load(point, seed, expected)
    if isinstance(point, TimedPoint) and saved.format_version < _FIRST_WITH_JOINED_PARTS:
        return _with_joined_parts(point, saved)
    return saved
