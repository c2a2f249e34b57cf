"""From a point's checkpoints to its result."""

from collections.abc import Callable, Iterator

from ..analysis.blocks import Run
from ..analysis.findings import Findings
from ..analysis.samples import Samples
from ..storage.checkpoint import Checkpoint, TaskState
from ..storage.store import Store
from ..studies.analysing import analyse, judge
from ..studies.point import Point
from .accumulators import saved_run
from .loading import load_task
from .stages import target_met


def mixed_cpus_note(cpus: set[str]) -> list[str]:
    if len(cpus) < 2:
        return []
    return [
        f"simulated on several CPU types ({', '.join(sorted(cpus))}). The numbers are as valid, "
        "but a run on one type need not repeat them bit for bit."
    ]


def is_precise(point: Point, store: Store, states: dict[int, TaskState]) -> bool:
    """Whether the point has met its target error. It computes only what decides that."""
    seeds = sorted(states)
    samples = Samples(
        [states[seed].measured for seed in seeds],
        lambda: (saved_run(load_task(store, point, seed, states[seed])) for seed in seeds),
    )
    return target_met(point, judge(point, samples))


def analyse_saved(
    point: Point, load: Callable[[int], Checkpoint], states: dict[int, TaskState]
) -> Findings:
    """Use the seeds in `states` that have measured anything, in the order of their numbers."""
    seeds = sorted(seed for seed, state in states.items() if state.measured)
    lengths = [states[seed].measured for seed in seeds]

    cpus: set[str] = set()

    def read() -> Iterator[Run]:
        for seed in seeds:
            checkpoint = load(seed)
            cpus.update(checkpoint.header["cpus"])
            yield saved_run(checkpoint)

    result = analyse(point, Samples(lengths, read)) if seeds else Findings()
    in_step = len(seeds) == point.seeds and len(set(lengths)) == 1
    precise = in_step and lengths[0] == states[0].goal and target_met(point, result)
    complete = precise or (len(seeds) == point.seeds and min(lengths) >= point.schedule.cap)
    result.attributes = point.attributes() | result.attributes
    result.attributes |= {
        "partial": not complete,
        "measured_sweeps": sum(lengths),
        "warmup_sweeps": max((state.warmup for state in states.values()), default=0)
        + result.attributes.get("discarded_sweeps", 0),
        "core_seconds": sum(state.seconds for state in states.values()),
        "cpus": sorted(cpus),
    }
    result.notes += mixed_cpus_note(cpus)
    if not complete:
        share = sum(min(length, point.schedule.cap) for length in lengths) / (
            point.seeds * point.schedule.cap
        )
        result.warnings.insert(0, f"partial: {share:.0%} of its sweeps are measured.")
    elif point.schedule.target_error is not None:
        result.attributes["target_met"] = (
            precise and result.error_floor < point.schedule.target_error
        )
        if not precise:
            result.warnings.append(
                f"the cap of {point.schedule.cap:_} sweeps came before the target error of "
                f"{point.schedule.target_error:.3g}: the error is {result.relative_error:.3g}, "
                f"from {result.attributes['independent_samples']} samples. Raise `sweeps` to go on."
            )
    return result
