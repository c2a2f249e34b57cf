"""Load a task's checkpoint, and bring one of an earlier format into today's shape."""

from dataclasses import replace

from ..points.point import Point
from ..storage.checkpoint import Checkpoint, TaskState
from ..storage.store import Store


def load_task(
    store: Store, point: Point, seed: int, expected: TaskState | None = None
) -> Checkpoint:
    saved = store.load(point, seed, expected)
    arrays = point.schedule.migrated(point, saved.seed, saved.format_version, saved.arrays)
    return replace(saved, arrays=arrays)
