"""From a point's checkpoints to its result."""

from collections.abc import Callable, Iterator

from ..analysis.blocks import Run
from ..analysis.findings import Findings
from ..analysis.samples import Samples
from ..chains.precision import (
    UsedPrecision,
    precision_attributes,
    precision_notes,
    used_precision,
)
from ..diagnostics.unfinished import partial_doubt
from ..points.analysing import analyse
from ..points.point import Point
from ..schedules.base import Judgement
from ..storage.checkpoint import Checkpoint, TaskState
from ..storage.store import Store
from .loading import load_task
from .restoring import saved_run


def mixed_cpus_note(cpus: set[str]) -> list[str]:
    if len(cpus) < 2:
        return []
    return [
        f"simulated on several CPU types ({', '.join(sorted(cpus))}). The numbers are as valid, "
        "but a run on one type need not repeat them bit for bit."
    ]


def judge_saved(point: Point, store: Store, states: dict[int, TaskState]) -> Judgement:
    """Judge from its checkpoints whether a point may stop."""
    seeds = sorted(states)
    samples = Samples(
        [states[seed].measured for seed in seeds],
        lambda: (saved_run(load_task(store, point, seed, states[seed])) for seed in seeds),
    )
    return point.schedule.judge(point, samples)


def analyse_saved(
    point: Point, load: Callable[[int], Checkpoint], states: dict[int, TaskState]
) -> Findings:
    """Compute a point's results from its checkpoints, which `load` reads by their seeds.

    The seeds in `states` that have measured anything are used, in the order of their numbers.
    """
    seeds = sorted(seed for seed, state in states.items() if state.measured)
    lengths = [states[seed].measured for seed in seeds]

    cpus: set[str] = set()
    used: dict[int, UsedPrecision] = {}

    def read() -> Iterator[Run]:
        for seed in seeds:
            checkpoint = load(seed)
            cpus.update(checkpoint.header["cpus"])
            used[seed] = used_precision(checkpoint.header.get("precisions", []), checkpoint.time)
            yield saved_run(checkpoint)

    result = analyse(point, Samples(lengths, read)) if seeds else Findings()
    is_at_cap = len(seeds) == point.seeds and min(lengths) >= point.schedule.cap
    complete = is_at_cap or (result.may_stop and lengths[0] == states[0].goal)
    result.attributes = point.attributes() | result.attributes
    result.attributes |= {
        "partial": not complete,
        "measured_sweeps": sum(lengths),
        "warmup_sweeps": max((state.warmup for state in states.values()), default=0)
        + result.attributes.get("discarded_sweeps", 0),
        "core_seconds": sum(state.seconds for state in states.values()),
        "cpus": sorted(cpus),
    }
    result.attributes |= precision_attributes(used.values())
    result.notes += mixed_cpus_note(cpus) + precision_notes(used.values())
    if point.schedule.has_stages:
        result.attributes["stopped_early"] = complete and not is_at_cap
    if not complete:
        result.attributes.pop("target_met", None)
        result.doubts.insert(
            0, partial_doubt(lengths, point.seeds, point.schedule.cap, point.schedule.has_stages)
        )
    return result
