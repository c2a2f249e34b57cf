"""Analyse the checkpoints, and write results.h5."""

import platform
import time
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from typing import Any

from .. import __version__
from ..analysis.findings import Findings
from ..cluster.planner import SavedStates
from ..cluster.scheduler import stop_if_due
from ..cluster.stopping import StopClock
from ..cluster.world import World
from ..points.point import Point
from ..storage.store import Store
from ..storage.writer import Group, ResultsWriter
from ..studies.sweep import ParameterSweep, twin_note
from ..tasks.saved import mixed_cpus_note
from .keeping import make_way
from .survey import analyse_intact

_LIBRARIES = ("numpy", "scipy", "numba", "h5py", "mpi4py", "matplotlib")


def result_group(path: str, result: Findings) -> Group:
    return Group(
        path,
        result.attributes | result.warning_attributes() | {"notes": result.notes},
        result.datasets | result.stored_resamples(),
        result.dimensions,
    )


def _cpus(results: list[Findings]) -> set[str]:
    return {cpu for result in results for cpu in result.attributes["cpus"]}


def _provenance(world: World, sweep: ParameterSweep, results: list[Findings]) -> dict[str, Any]:
    from ..kernels.jit import cpu_type

    return {
        "program": f"c2c_hpc {__version__}",
        "date": time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime()),
        "base_seed": sweep.base_seed,
        "core_hours": sum(result.attributes["core_seconds"] for result in results) / 3600,
        "host": platform.node(),
        "cpu": ", ".join(sorted(_cpus(results))),
        "analysis_cpu": cpu_type(),
        "ranks": world.size,
        "mpi": world.library,
        "python": platform.python_version(),
        "libraries": ", ".join(f"{name} {version(name)}" for name in _LIBRARIES),
        "input": sweep.document.text,
    } | sweep.sources()


def fit_groups(sweep: ParameterSweep, analysed: list[tuple[Point, Findings]]) -> list[Group]:
    groups: list[Group] = []
    for name, study in sweep.studies.items():
        own = [(point, result) for point, result in analysed if point.study == name]
        measured = [pair for pair in own if pair[1].attributes["measured_sweeps"]]
        found = study.cross_check(measured)
        for point, result in measured:
            if point.name in found:
                doubted = replace(result, doubts=[*result.doubts, found[point.name]])
                groups.append(Group(point.name, doubted.warning_attributes(), {}))
        for path, fit in study.combine(measured).items():
            fit.attributes["partial"] = any(result.attributes["partial"] for _, result in own)
            groups.append(result_group(f"{name}/{path}", fit))
    return groups


def reduce(
    world: World,
    sweep: ParameterSweep,
    store: Store,
    saved: SavedStates,
    clock: StopClock,
    command: str,
) -> None:
    """Analyse the saved tasks, and write results.h5.

    This goes in rounds. In each, a rank analyses one point and writes it, so that no rank holds the
    datasets of more than one point.
    """
    writer = ResultsWriter(world, store.results, sweep.serial_hdf5)
    if world.is_root:
        print(f"writing {store.results} with {writer.how}")
    saved, how = world.broadcast(saved), {"command": command, "hdf5": writer.how}
    analysed: list[tuple[Point, Findings]] = []

    def analyse(index: int) -> Findings | None:
        if index >= len(saved):
            return None
        point = sweep.points[index]
        result = analyse_intact(sweep, store, point, saved[index])
        if twin := sweep.twins.get(point.name):
            result.notes.append(twin_note(point.study, twin.study))
        return result

    with writer.session(partial(make_way, store)):
        for first in range(0, len(sweep.points), world.size):
            stop_if_due(world, clock)
            index = first + world.rank
            result = world.on_each(partial(analyse, index))
            writer.write(result_group(sweep.points[index].name, result) if result else None)
            summaries = world.gather(result and replace(result, datasets={}, deviations={}))
            analysed += zip(sweep.points[first:], filter(None, summaries), strict=False)

        def whole_sweep() -> list[Group]:
            results = [result for _, result in analysed]
            for note in mixed_cpus_note(_cpus(results)):
                print(f"note: {note}")
            is_partial = any(result.attributes["partial"] for result in results)
            return [
                *fit_groups(sweep, analysed),
                Group("provenance", _provenance(world, sweep, results) | how, {}),
                Group("/", {"partial": is_partial, "studies": list(sweep.studies)}, {}),
            ]

        for group in world.on_root(whole_sweep):
            writer.write(group if world.is_root else None)
