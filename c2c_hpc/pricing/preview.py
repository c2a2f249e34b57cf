"""Preview for `check` what `run` would find in the output folder, or refuse. Nothing is written."""

import math
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..cluster.planner import SavedStates
from ..errors import InputError
from ..pipeline.survey import verified, verified_header
from ..points.point import Point
from ..results.reading import read_results
from ..storage.checkpoint import DamagedCheckpoint, TaskState
from ..storage.lock import HEARTBEAT_SECONDS, FolderLock
from ..storage.store import Store
from ..studies.sweep import ParameterSweep

# The seconds for reading headers, and then as many for whole checkpoints.
_PATIENCE = 3.0


@dataclass
class Preview:
    states: SavedStates
    # The points that have stopped before their cap, by their places in the sweep.
    stopped: set[int] = field(default_factory=set)
    # The sweeps that a point's targets should need, if its results already have their errors.
    needed: dict[int, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def _refuse_unwritable(root: Path) -> None:
    existing = next(
        path for path in (root.absolute(), *root.absolute().parents) if os.path.lexists(path)
    )
    if not existing.is_dir():
        cause = f"{existing} is not a folder"
    elif not os.access(existing, os.W_OK | os.X_OK):
        cause = f"{existing} may not be written to"
    else:
        return
    raise InputError(f"cannot write to the output folder {root}: {cause}. Choose another --output.")


def _in_turns(points: list[Point], seeds: list[list[int]]) -> Iterator[tuple[int, int, bool]]:
    """The saved tasks in the order to read them, as (point, seed, whether first of its study).

    Each study's first task comes first, then each other point's first, and so on. An edit of the
    input concerns a whole study, so little is missed if the time for reading runs out.
    """
    studies: set[str] = set()
    tasks = []
    for index, (point, saved) in enumerate(zip(points, seeds, strict=True)):
        for turn, seed in enumerate(saved):
            tasks.append((turn + (point.study in studies), index, seed))
            studies.add(point.study)
    return ((index, seed, turn == 0) for turn, index, seed in sorted(tasks))


def _fill_in(points: list[Point], seeds: list[list[int]], states: SavedStates) -> None:
    """Guess the `states` of saved tasks that were not read, from earlier ones of their study."""
    last: dict[str, TaskState] = {}
    for point, saved, known in zip(points, seeds, states, strict=True):
        for seed in (seed for seed in saved if seed < point.seeds):
            if state := known.get(seed, last.get(point.study)):
                known[seed] = last[point.study] = state


def _read_tasks(sweep: ParameterSweep, store: Store, found: Preview) -> None:
    seeds = [store.saved_seeds(point) for point in sweep.points]
    tasks, unread = list(_in_turns(sweep.points, seeds)), {}
    for read in (verified_header, verified):
        deadline, unread[read] = time.monotonic() + _PATIENCE, 0
        for index, seed, is_first in tasks:
            point, states = sweep.points[index], found.states[index]
            if time.monotonic() > deadline and not is_first:
                unread[read] += 1
                continue
            try:
                state, doubts = read(sweep, store, point, seed)
            except DamagedCheckpoint as damage:
                states.pop(seed, None)
                found.warnings.append(f"{damage}. The run will recompute it.")
            else:
                found.warnings += doubts
                if seed < point.seeds:
                    states[seed] = state
    if unread[verified_header]:
        _fill_in(sweep.points, seeds, found.states)
    if unread[verified]:
        found.notes.append(
            f"{unread[verified]:_} of the {len(tasks):_} checkpoints were not read in full. "
            "The run verifies them all."
        )


def _sweeps_for_targets(point: Point, attrs: Mapping[str, Any]) -> float | None:
    """The sweeps per seed that `point` needs for its `target_error`, or None if that is unknown.

    This scales the errors in `attrs`, the attributes of its earlier results. An error falls as one
    over the root of the sweeps of all seeds.
    """
    target, reached = point.schedule.target_error, attrs.get("reached_error", {})
    if isinstance(target, Mapping):
        ratios = [reached.get(name, math.inf) / error for name, error in target.items()]
    elif target and isinstance(attrs.get("target_error"), float):
        ratios = [error / target for error in reached.values()]
    else:
        return None
    needed = attrs["measured_sweeps"] / point.seeds * max(ratios, default=math.inf) ** 2
    return float(needed) if math.isfinite(needed) else None


def _read_results(sweep: ParameterSweep, store: Store, found: Preview) -> None:
    """Note in `found` which points of results.h5 stopped early, and what sweeps the others need.

    A point counts as stopped only if its seeds, its saved sweeps and its `target_error` are still
    those that results.h5 records.
    """
    staged = {k: point for k, point in enumerate(sweep.points) if point.schedule.has_stages}
    if not any(found.states[index] for index in staged):
        return
    with suppress(InputError):
        stored = {
            (name, one.attrs["key"], one.attrs["dynamics"]): one.attrs
            for name, study in read_results(store.results).items()
            for one in study
        }
        for index, point in staged.items():
            attrs = stored.get((point.study, point.key, point.dynamics), {})
            work = sum(state.measured for state in found.states[index].values())
            now = (True, point.seeds, work, point.schedule.target_error)
            keys = ("stopped_early", "seeds", "measured_sweeps", "target_error")
            if tuple(map(attrs.get, keys)) == now:
                found.stopped.add(index)
            elif attrs and (needed := _sweeps_for_targets(point, attrs)):
                found.needed[index] = needed


def preview(sweep: ParameterSweep) -> Preview:
    store, found = Store(sweep.output), Preview([{} for _ in sweep.points])
    _refuse_unwritable(store.root)
    if not store.checkpoints.is_dir():
        return found
    _refuse_unwritable(store.control)
    if FolderLock(store.control, "job").is_held(patience=4 * HEARTBEAT_SECONDS):
        found.warnings.append(
            "another job is running in the output folder. A run will be refused until it has ended."
        )
    _read_tasks(sweep, store, found)
    _read_results(sweep, store, found)
    found.warnings = list(dict.fromkeys(found.warnings))
    return found
