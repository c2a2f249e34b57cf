"""Load a task's checkpoint, and bring one of an earlier format into today's shape."""

from dataclasses import replace

import numpy as np

from ..storage.checkpoint import Checkpoint, TaskState
from ..storage.store import Store
from ..studies.parts import Parts
from ..studies.point import Point
from ..studies.schedules import Timed

_FIRST_WITH_JOINED_PARTS = 4


def _with_joined_parts(point: Point, saved: Checkpoint) -> Checkpoint:
    """A small ensemble had sums for up to 31 parts, which are now added into eight."""
    ensemble = Parts.of(point.setup, point.seeds)
    parts = ensemble.released_parts(saved.seed)
    if ensemble.rows == 1 or len(set(parts)) == len(parts):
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
    if isinstance(point.schedule, Timed) and saved.format_version < _FIRST_WITH_JOINED_PARTS:
        return _with_joined_parts(point, saved)
    return saved
