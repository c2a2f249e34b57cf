"""From checkpoints to results.h5, and from that to the tables, figures and report."""

import platform
import shlex
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from typing import Any

from .. import __version__
from ..cluster.memory import release_memory
from ..cluster.planner import SavedStates
from ..cluster.scheduler import stopped_early
from ..cluster.stopping import StopClock
from ..cluster.world import SharedError, World
from ..config.sweep import Sweep, twin_note
from ..errors import RunError
from ..paths import as_text
from ..storage.atomic import remove_leftovers
from ..storage.lock import FolderLock
from ..storage.reader import read_results
from ..storage.store import Store
from ..storage.writer import Group, ResultsWriter
from ..studies.base import Point
from ..studies.result import Result
from ..studies.saved import analyse_saved, mixed_cpus_note
from .keeping import make_way

_LIBRARIES = ("numpy", "scipy", "numba", "h5py", "mpi4py", "matplotlib")


def _stop_if_due(world: World, clock: StopClock) -> None:
    if reason := next(filter(None, world.allgather(clock.reason())), None):
        raise SharedError(stopped_early(reason))


def result_group(path: str, result: Result) -> Group:
    return Group(
        path,
        result.attributes | {"warnings": result.warnings, "notes": result.notes},
        result.datasets,
    )


def _cpus(results: list[Result]) -> set[str]:
    return {cpu for result in results for cpu in result.attributes["cpus"]}


def _provenance(world: World, sweep: Sweep, how: str, results: list[Result]) -> dict[str, Any]:
    from ..kernels.jit import cpu_type

    return {
        "program": f"c2c_hpc {__version__}",
        "date": time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime()),
        "command": as_text(shlex.join(["c2c-hpc", *sys.argv[1:]])),
        "base_seed": sweep.base_seed,
        "core_hours": sum(result.attributes["core_seconds"] for result in results) / 3600,
        "host": platform.node(),
        "cpu": ", ".join(sorted(_cpus(results))),
        "analysis_cpu": cpu_type(),
        "ranks": world.size,
        "mpi": world.library,
        "hdf5": how,
        "python": platform.python_version(),
        "libraries": ", ".join(f"{name} {version(name)}" for name in _LIBRARIES),
        "input": sweep.document.text,
    }


def fit_groups(sweep: Sweep, analysed: list[tuple[Point, Result]]) -> list[Group]:
    groups = []
    for name, study in sweep.studies.items():
        own = [(point, result) for point, result in analysed if point.study == name]
        measured = [pair for pair in own if pair[1].attributes["measured_sweeps"]]
        for path, fit in study.combine(measured).items():
            fit.attributes["partial"] = any(result.attributes["partial"] for _, result in own)
            groups.append(result_group(f"{name}/{path}", fit))
    return groups


def reduce(world: World, sweep: Sweep, store: Store, saved: SavedStates, clock: StopClock) -> None:
    """In rounds: each rank analyses one point and writes it, so none holds more than that."""
    writer = ResultsWriter(world, store.results, sweep.serial_hdf5)
    if world.is_root:
        print(f"writing {store.results} with {writer.how}")
    saved = world.broadcast(saved)
    analysed: list[tuple[Point, Result]] = []

    def analyse(index: int) -> Result | None:
        if index >= len(saved):
            return None
        point = sweep.points[index]
        result = analyse_saved(point, store, saved[index])
        if twin := sweep.twins.get(point.name):
            result.notes.append(twin_note(point.study, twin.study))
        return result

    with writer.session(partial(make_way, store)):
        for first in range(0, len(sweep.points), world.size):
            _stop_if_due(world, clock)
            index = first + world.rank
            result = world.on_each(partial(analyse, index))
            writer.write(result_group(sweep.points[index].name, result) if result else None)
            summaries = world.gather(result and replace(result, datasets={}))
            analysed += zip(sweep.points[first:], filter(None, summaries), strict=False)

        def whole_sweep() -> list[Group]:
            results = [result for _, result in analysed]
            for note in mixed_cpus_note(_cpus(results)):
                print(f"note: {note}")
            is_partial = any(result.attributes["partial"] for result in results)
            return [
                *fit_groups(sweep, analysed),
                Group("provenance", _provenance(world, sweep, writer.how, results), {}),
                Group("/", {"partial": is_partial, "studies": list(sweep.studies)}, {}),
            ]

        for group in world.on_root(whole_sweep):
            writer.write(group if world.is_root else None)


def publish(world: World, store: Store, clock: StopClock, figures: bool) -> None:
    """Write all that derives from results.h5, the ranks sharing out the figures and tables."""
    from ..report import outputs

    results = world.on_root(lambda: read_results(store.results))
    written: dict[int, outputs.Written] = {}

    def do_share() -> None:
        for number, job in enumerate(outputs.plan(results, store.root, figures)):
            if number % world.size == world.rank and not clock.reason():
                release_memory()
                written[number] = job()

    world.on_each(do_share)
    _stop_if_due(world, clock)
    for share in world.gather(written):
        written |= share
    everything = [written[number] for number in sorted(written)]
    world.on_root(lambda: print(outputs.finish(results, store.root, everything)))


@contextmanager
def writing_results(world: World, store: Store) -> Iterator[None]:
    """Take turns with any `analyze`, so that an older state never replaces a newer one."""
    lock = FolderLock(store.control, "results")

    def wait_for_turn() -> None:
        try:
            while not lock.try_acquire():
                time.sleep(1)
        except OSError as error:
            raise RunError(
                f"cannot write to {store.root}: {error.strerror}. What was saved is intact."
            ) from None
        for folder in (store.root, store.root / "tables", store.root / "figures"):
            remove_leftovers(folder)

    try:
        world.on_root(wait_for_turn)
        yield
    finally:
        lock.release()
