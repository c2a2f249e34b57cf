"""Decide which work a rank gets next. This module does no I/O, so a benchmark can replay it."""

import heapq
from dataclasses import dataclass

from ..points.cost import cost_factor, moves_per_sweep
from ..points.point import Point
from ..schedules.base import Judgement
from ..storage.checkpoint import TaskState

# The saved tasks of each point, by seed.
SavedStates = list[dict[int, TaskState]]


@dataclass(frozen=True)
class Simulate:
    """An order to run one task to `goal` measured sweeps. `saved` is its checkpoint's state."""

    point: int
    seed: int
    goal: int
    saved: TaskState | None = None

    def label(self, points: list[Point], swept: int | None = None) -> str:
        """Name the task for a message, as in `seed 2 of <point> from sweep 1000`.

        The sweep is `swept` if that is given, and else that of the task's checkpoint.
        """
        swept = swept or (self.saved.swept if self.saved else 0)
        return f"seed {self.seed} of {points[self.point].name} from sweep {swept}"


@dataclass(frozen=True)
class Judge:
    """An order to decide whether a point with `sweeps: auto` or a `target_error` may stop."""

    point: int
    states: dict[int, TaskState]


Job = Simulate | Judge


class Planner:
    """Hands out the work for the ranks, longest task first, and counts how much is left.

    Work is counted in moves, weighted by each point's `cost_factor`. A point counts up to its
    present goal, or up to the length that its errors so far forecast. A forecast never decides
    where a point stops.
    """

    def __init__(self, points: list[Point], saved: SavedStates) -> None:
        self.points, self.states = points, [dict(states) for states in saved]
        self.settled: set[int] = set()
        # The points that were given up, each with the reason.
        self.broken: dict[int, str] = {}
        self._cost = [moves_per_sweep(point) * cost_factor(point) for point in points]
        self._warmup = [point.pace.warmup_sweeps(roughly=True) for point in points]
        # The lengths at which points should meet their targets, by their errors so far.
        self.forecasts: dict[int, int] = {}
        self._goal = [0] * len(points)
        self._unfinished = [0] * len(points)
        self._queue: list[tuple[float, int, int]] = []
        # For each point: the work that is left, and its total work from the start.
        self._left, self._total = [0.0] * len(points), [0.0] * len(points)
        self.work_done = 0.0
        self.tasks = sum(point.seeds for point in points)
        for index, point in enumerate(points):
            begun = max((state.goal for state in self.states[index].values()), default=0)
            self._start_stage(
                index, min(max(begun, point.schedule.next_goal(point)), point.schedule.cap)
            )

    def task_work(self, index: int, seed: int, goal: int) -> float:
        state = self.states[index].get(seed) or TaskState(self._warmup[index])
        return self._cost[index] * max(0, state.warmup + goal - state.swept)

    def _expected_length(self, index: int) -> int:
        return max(self._goal[index], self.forecasts.get(index, 0))

    def _count_work(self, index: int) -> None:
        seeds, length = self.points[index].seeds, self._expected_length(index)
        self._left[index] = sum(self.task_work(index, seed, length) for seed in range(seeds))
        self._total[index] = self._cost[index] * seeds * (self._warmup[index] + length)

    def forecast(self, index: int, length: int) -> None:
        self.forecasts[index] = min(length, self.points[index].schedule.cap)
        self._count_work(index)

    def _start_stage(self, index: int, goal: int) -> None:
        self._goal[index] = goal
        self._count_work(index)
        for seed in range(self.points[index].seeds):
            if work := self.task_work(index, seed, goal):
                heapq.heappush(self._queue, (-work, index, seed))
                self._unfinished[index] += 1
        self._end_stage_if_done(index)

    def _is_last_stage(self, index: int) -> bool:
        return self._goal[index] >= self.points[index].schedule.cap

    def _end_stage_if_done(self, index: int) -> None:
        if self._unfinished[index] or index in self.broken:
            return
        if self._is_last_stage(index):
            self.settle(index)
        else:  # a judgement is quick and may release more work, so it goes first
            heapq.heappush(self._queue, (-float("inf"), index, -1))

    def settle(self, index: int) -> None:
        self.settled.add(index)
        self.forecasts.pop(index, None)
        self._count_work(index)
        self._left[index] = 0.0

    def abandon(self, index: int, reason: str) -> None:
        self.broken.setdefault(index, reason)
        self._queue = sorted(entry for entry in self._queue if entry[1] != index)
        self.settle(index)

    @property
    def finished(self) -> bool:
        return len(self.settled) == len(self.points)

    @property
    def tasks_done(self) -> int:
        return sum(map(self._tasks_done_of, range(len(self.points))))

    def _tasks_done_of(self, index: int) -> int:
        point = self.points[index]
        if index in self.settled:
            return point.seeds
        return point.seeds - self._unfinished[index] if self._is_last_stage(index) else 0

    @property
    def work_left(self) -> float:
        return max(0.0, sum(self._left))

    @property
    def may_need_more(self) -> bool:
        """Whether some point may need more sweeps than its present goal, by an unknown amount."""
        open_ended = set(range(len(self.points))) - self.settled - self.forecasts.keys()
        return not all(map(self._is_last_stage, open_ended))

    @property
    def fraction_done(self) -> float:
        return 1.0 if self.finished else min(max(1 - self.work_left / sum(self._total), 0), 0.999)

    def next_job(self) -> Job | None:
        if not self._queue:
            return None
        _, index, seed = heapq.heappop(self._queue)
        return (
            Judge(index, self.states[index])
            if seed < 0
            else Simulate(index, seed, self._goal[index], self.states[index].get(seed))
        )

    def advanced(self, job: Simulate, state: TaskState, finished: bool) -> None:
        before = self.task_work(job.point, job.seed, job.goal)
        self.states[job.point][job.seed] = state
        done = before - self.task_work(job.point, job.seed, job.goal)
        self._left[job.point] -= done
        self.work_done += done
        if finished:
            self._unfinished[job.point] -= 1
            self._end_stage_if_done(job.point)

    def judged(self, index: int, judgement: Judgement) -> None:
        if judgement.may_stop:
            self.settle(index)
            return
        point, length = self.points[index], self._goal[index]
        self.forecasts.pop(index, None)
        if judgement.growth > 1:
            needed = min(judgement.growth * length, point.schedule.cap)
            self.forecast(index, point.schedule.next_goal(point, int(needed)))
        self._start_stage(index, point.schedule.next_goal(point, length))
