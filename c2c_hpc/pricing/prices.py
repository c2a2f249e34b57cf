"""The core time that a sweep still needs, point by point."""

import time
from bisect import bisect_left
from dataclasses import dataclass

from ..points.point import Point
from ..storage.checkpoint import TaskState
from ..studies.sweep import ParameterSweep
from .preview import Preview
from .speeds import Speed, Speeds

# Of more points than this, neighbours of the same size share their speed and relaxation time.
_MOST_PRICED = 1000
# After so many seconds, the relaxation times come from the quick estimate.
_PATIENCE = 3.0


@dataclass(frozen=True)
class Price:
    point: Point
    speed: Speed
    warmup: int
    relaxation: float
    # The length at which the point is next judged, or should meet its target, or else its cap.
    goal: int
    saved: dict[int, TaskState]
    has_stopped: bool = False
    # Whether earlier results have told how long its target will take.
    knows_target: bool = False

    def task_seconds(self, length: int, saved: TaskState | None = None) -> float:
        """The core-seconds to bring one task from `saved`, or its start, to `length` sweeps.

        `length` counts the measured sweeps, and the cost of the warm-up is added.
        """
        state, times = saved or TaskState(self.warmup), self.point.schedule.separate_times
        seconds = self.speed.warming * max(0, state.warmup - state.swept)
        seconds += self.speed.measuring * max(0, length - state.measured)
        times_left = len(times) - bisect_left(times, state.measured)
        return seconds + self.speed.timed_sample * times_left

    def tasks(self, length: int) -> list[float]:
        """The core-seconds that each unfinished task needs to reach `length` measured sweeps."""
        if self.has_stopped:
            return []
        begun = (self.task_seconds(length, state) for state in self.saved.values())
        new = [self.task_seconds(length)] * (self.point.seeds - len(self.saved))
        return [*filter(None, begun), *new] if self.saved else new

    def seconds(self, length: int) -> float:
        return sum(self.tasks(length))

    @property
    def planned(self) -> int:
        """The number of measured sweeps for which the point's cost is estimated.

        Normally this is the most that the point may run. It is `goal`, the length now aimed at, if
        earlier results show where the point stops. It is also `goal` with `sweeps: auto`, which
        seldom reaches `max_sweeps`.
        """
        schedule = self.point.schedule
        is_known = self.knows_target or self.has_stopped
        return self.goal if schedule.is_auto or is_known else schedule.cap


def _is_alike(point: Point, other: Point) -> bool:
    ours, theirs = (
        (
            one.study,
            one.N,
            one.dynamics,
            one.setup.rate,
            one.schedule,
            one.setup.left.name,
            one.setup.right.name,
        )
        for one in (point, other)
    )
    return ours == theirs


def prices(sweep: ParameterSweep, found: Preview, speeds: Speeds) -> list[Price]:
    points, every = sweep.points, -(-len(sweep.points) // _MOST_PRICED)
    priced: dict[int, tuple[Speed, int, float, int]] = {}
    models = [
        index
        for index, point in enumerate(points)
        if index % every == 0 or not _is_alike(point, points[index - 1])
    ]
    spent = 0.0
    # The longest chains cost most, so they come first, while there is time to be exact.
    for index in sorted(models, key=lambda index: -points[index].N):
        point = points[index]
        speed, pace, began = speeds.of(point), point.pace, time.monotonic()
        is_rough = spent > _PATIENCE
        relaxation = pace.rough if is_rough else pace.relaxation
        priced[index] = (
            speed,
            pace.warmup_sweeps(is_rough),
            relaxation,
            point.schedule.next_goal(point),
        )
        spent += time.monotonic() - began
    result, model = [], priced[0]
    for index, (point, saved) in enumerate(zip(points, found.states, strict=True)):
        model = priced.get(index, model)
        speed, warmup, relaxation, goal = model
        if begun := max((state.goal for state in saved.values()), default=0):
            # A point that has reached its goal and has not stopped goes on to the next.
            reached = min(state.measured for state in saved.values())
            goal = max(
                goal, min(begun, point.schedule.cap), point.schedule.next_goal(point, reached)
            )
        has_stopped, needed = index in found.stopped, found.needed.get(index)
        if has_stopped:
            goal = min(state.measured for state in saved.values())
        elif needed:
            goal = max(goal, point.schedule.next_goal(point, int(min(needed, point.schedule.cap))))
        result.append(
            Price(point, speed, warmup, relaxation, goal, saved, has_stopped, bool(needed))
        )
    return result
