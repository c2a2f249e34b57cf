"""Model a sweep on many ranks: measure each cost, then run the real planner in virtual time."""

import heapq
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from ..cluster.planner import Job, Planner, Simulate
from ..cluster.scheduler import computing_ranks
from ..cluster.world import LONGEST_SLEEP, World
from ..pipeline.reduce import fit_groups, result_group
from ..points.point import Point
from ..report import outputs
from ..results.reading import open_results
from ..schedules.base import Judgement
from ..storage.checkpoint import TaskState
from ..storage.store import Store
from ..storage.writer import Group, ResultsWriter
from ..studies.sweep import ParameterSweep
from ..tasks.saved import analyse_saved
from ..tasks.simulation import finished_task

T = TypeVar("T")

# Enough to fill all the time blocks, on which the cost of the analysis depends.
_REHEARSAL_SWEEPS = 512
# The other seeds are copies of all but the first of these, and cost as much to save and analyse.
_REAL_SEEDS = 5


@dataclass(frozen=True)
class Costs:
    """The measured seconds of each step of a job.

    `sweep`, `save`, `analyse` and `write` have an entry for each point.
    """

    start_up: float
    sweep: list[float]
    save: list[float]
    analyse: list[float]
    write: list[float]
    outputs: list[float]
    serial: float


def _timed(work: Callable[..., T], *arguments: object) -> tuple[T, float]:
    began = time.perf_counter()
    return work(*arguments), time.perf_counter() - began


def _shortened(point: Point) -> Point:
    """A short version of `point` that costs as much to analyse as the full one."""
    return replace(point, schedule=point.schedule.rehearsal(_REHEARSAL_SWEEPS))


def measure_costs(sweep: ParameterSweep, store: Store, start_up: float) -> Costs:
    """Time each step of a job, by running every point briefly and then writing all results."""
    sweep_cost, save, analyse, write, analysed = [], [], [], [], []
    store.root.mkdir(parents=True)
    with ResultsWriter(World(), store.results).session(lambda _: None) as writer:
        for full in sweep.points:
            point = _shortened(full)
            states, saves = {}, []
            real = [
                finished_task(point, k).checkpoint() for k in range(min(point.seeds, _REAL_SEEDS))
            ]
            for seed in range(point.seeds):
                checkpoint = replace(real[seed and 1 + (seed - 1) % (len(real) - 1)], seed=seed)
                states[seed] = checkpoint.state
                saves.append(_timed(store.save, point, checkpoint)[1])
            sweep_cost.append(
                float(np.median([state.seconds / state.swept for state in states.values()]))
            )
            save.append(float(np.mean(saves)))
            result, seconds = _timed(analyse_saved, point, partial(store.load, point), states)
            analyse.append(seconds)
            write.append(_timed(writer.write, result_group(point.name, result))[1])
            analysed.append((point, replace(result, datasets={}, deviations={})))
        fits, fitting = _timed(fit_groups, sweep, analysed)
        about = [
            Group("provenance", {"program": "", "input": ""}, {}),
            Group("/", {"partial": False, "studies": list(sweep.studies)}, {}),
        ]
        for group in (*fits, *about):
            writer.write(group)
    results, opening = _timed(open_results, store.root)
    written, seconds_each = zip(
        *(_timed(job) for job in outputs.plan(results, store.root)), strict=True
    )
    finishing = _timed(outputs.finish, results, store.root, list(written))[1]
    return Costs(
        start_up,
        sweep_cost,
        save,
        analyse,
        write,
        list(seconds_each),
        fitting + opening + finishing,
    )


def _simulation_seconds(
    points: list[Point], costs: Costs, ranks: int, checkpoint_every: float
) -> tuple[float, float]:
    """Replay the scheduling on `ranks` ranks. Returns the wall seconds and useful core-seconds.

    A point with a target is assumed to run for its largest allowed number of sweeps.
    """
    planner = Planner(points, [{} for _ in points])
    warmup = [point.pace.warmup_sweeps() for point in points]
    running: list[tuple[float, int, Job]] = []
    now = useful = 0.0
    handed_out = 0
    while not planner.finished:
        began = time.perf_counter()
        if len(running) < len(computing_ranks(ranks)) and (job := planner.next_job()):
            now += time.perf_counter() - began
            seconds = costs.analyse[job.point]
            if isinstance(job, Simulate):
                done = planner.states[job.point].get(job.seed, TaskState(0)).swept
                computing = costs.sweep[job.point] * (warmup[job.point] + job.goal - done)
                seconds = computing + costs.save[job.point] * (1 + computing // checkpoint_every)
                useful += computing
            handed_out += 1
            # At worst both the worker and rank 0 are asleep when a message comes.
            heapq.heappush(running, (now + seconds + 2 * LONGEST_SLEEP, handed_out, job))
            continue
        ended, _, job = heapq.heappop(running)
        if isinstance(job, Simulate):
            planner.advanced(
                job, TaskState(warmup[job.point], warmup[job.point] + job.goal, job.goal), True
            )
        else:
            planner.judged(job.point, Judgement(may_stop=False))
        now = max(now, ended) + time.perf_counter() - began
    return now, useful


def model_job(sweep: ParameterSweep, costs: Costs, ranks: int) -> tuple[float, float, float]:
    """Model a job on `ranks` ranks: (wall seconds, seconds of post-processing, efficiency).

    The points are assumed to be written to results.h5 one after another.
    """
    simulating, useful = _simulation_seconds(sweep.points, costs, ranks, sweep.checkpoint_every)
    rounds = sum(
        max(costs.analyse[first : first + ranks]) for first in range(0, len(costs.analyse), ranks)
    )
    drawing = max(sum(costs.outputs[rank::ranks]) for rank in range(ranks))
    after = rounds + sum(costs.write) + drawing + costs.serial
    wall = costs.start_up + simulating + after
    return wall, after, useful / (ranks * wall)
