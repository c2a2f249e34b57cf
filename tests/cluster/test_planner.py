import math

import pytest

from c2c_hpc.cluster.planner import Judge, Planner, Simulate
from c2c_hpc.cluster.progress import progress_line, progress_state
from c2c_hpc.cluster.scheduler import computing_ranks
from c2c_hpc.pipeline.load import load_sweep
from c2c_hpc.schedules.base import Judgement
from c2c_hpc.storage.checkpoint import TaskState

from ..harness import sweep_of
from ..jobs import CHECKOUT


def drain(planner):
    return list(iter(planner.next_job, None))


def test_longest_remaining_task_goes_first():
    points = sweep_of(
        "kind: closed, N: [10, 40, 20], at: {a: 1, h: 2}, seeds: 2, sweeps: 1000, warmup: 0"
    ).points
    saved = [{1: TaskState(0, 1000, 1000)}, {0: TaskState(0, 990, 1000)}, {}]
    assert [(job.point, job.seed) for job in drain(Planner(points, saved))] == [
        (1, 1),
        (2, 0),
        (2, 1),
        (0, 0),
        (1, 0),
    ]


def test_a_point_climbs_its_stages_until_it_is_precise():
    points = sweep_of("kind: onsager, method: uncorrelated, at: {a: 1, h: 2}, seeds: 2").points
    planner, goals = Planner(points, [{}]), []
    while not planner.finished:
        for job in drain(planner):
            if isinstance(job, Judge):
                goals.append(job.states[0].measured)
                planner.judged(0, Judgement(len(goals) == 4))
            else:
                planner.advanced(job, TaskState(0, job.goal, job.goal), True)
    assert goals == [8192, 12288, 16384, 24576]
    assert (planner.fraction_done, planner.tasks_done) == (1, 2)


@pytest.mark.parametrize(
    ("growth", "line"),
    [
        (3.9, "25.0% done, 0 of 2 tasks finished, about 0:03:00 left"),
        (0.5, "at most 66.7% done, 0 of 2 tasks finished, at least 0:00:30 left"),
        (math.inf, "10.0% done, 0 of 2 tasks finished, about 0:09:00 left"),
    ],
)
def test_the_progress_follows_what_a_target_should_need_and_not_the_cap(growth, line):
    study = "kind: onsager, method: uncorrelated, at: {a: 1, h: 2}, seeds: 2, sweeps: 81920"
    planner = Planner(sweep_of(study).points, [{}])
    for job in drain(planner):
        planner.advanced(job, TaskState(0, job.goal, job.goal), True)
    assert drain(planner) == [Judge(0, planner.states[0])]
    planner.judged(0, Judgement(False, growth))
    assert progress_line(progress_state(planner, planner.work_done / 60)) == line
    assert {job.goal for job in drain(planner)} == {12288}


def test_a_restart_finishes_the_stage_that_any_seed_had_begun():
    points = sweep_of("kind: onsager, method: uncorrelated, at: {a: 1, h: 2}, seeds: 2").points
    saved = {0: TaskState(0, 8192, 8192), 1: TaskState(0, 9000, 12288)}
    planner = Planner(points, [dict(saved)])
    assert drain(planner) == [Simulate(0, seed, 12288, saved[seed]) for seed in (0, 1)]


def test_rank_zero_computes_only_when_ranks_are_few():
    assert (computing_ranks(1), computing_ranks(2), computing_ranks(256)) == (
        range(1),
        range(2),
        range(1, 256),
    )


def test_the_production_sweep_has_several_tasks_a_rank():
    assert (
        sum(point.seeds for point in load_sweep(CHECKOUT / "inputs" / "sweep.yaml").points)
        > 8 * 256
    )
