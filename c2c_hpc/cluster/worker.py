"""One rank's work: run a task in short slices, save it, and report to rank 0."""

import time
from dataclasses import dataclass

from ..errors import STOPPED_EARLY, FunctionFailure, FunctionInterrupted, PointFailure
from ..points.point import Point
from ..schedules.base import Judgement
from ..storage.checkpoint import TaskState
from ..storage.store import Store
from ..tasks.loading import load_task
from ..tasks.saved import judge_saved
from ..tasks.simulation import Simulation
from . import pulse
from .planner import Job, Judge, Simulate
from .stopping import StopClock
from .watch import report_loss
from .watchdog import PATIENCES_TO_NAME, Watchdog
from .world import Failure, World, wait_until

_REPORT_SECONDS = 1.0


@dataclass(frozen=True)
class Advanced:
    rank: int
    job: Simulate
    state: TaskState
    finished: bool


@dataclass(frozen=True)
class Judged:
    rank: int
    point: int
    judgement: Judgement


@dataclass(frozen=True)
class Broken:
    """A report that a point must be given up: its chains are invalid, or a user's code failed."""

    rank: int
    point: int
    message: str


@dataclass(frozen=True)
class Stopping:
    reason: str


@dataclass(frozen=True)
class Farewell:
    """A rank's last message: it has saved what it could."""

    rank: int


@dataclass(frozen=True)
class Dismissal:
    """Rank 0's last message to another rank, which tells it to save and leave."""


Report = Advanced | Judged | Broken | Stopping | Failure | Farewell


class Worker:
    def __init__(
        self,
        rank: int,
        points: list[Point],
        store: Store,
        checkpoint_every: float,
        watchdog: Watchdog,
    ) -> None:
        self._rank, self._points, self._store = rank, points, store
        self._checkpoint_every, self.watchdog = checkpoint_every, watchdog
        self.job: Job | None = None
        self._simulation: Simulation | None = None
        self._saved_at = self._reported_at = 0.0

    def step(self) -> Report | None:
        """Do a short slice of the present work, and return a report for rank 0 if one is due.

        After a failure the task is dropped, because its state may be half updated.
        """
        if (job := self.job) is None:
            return None
        try:
            return self._judge(job) if isinstance(job, Judge) else self._simulate(job)
        except Exception as error:
            self.job = self._simulation = None
            return self._failure(job, error)
        finally:
            if self.job is None:
                pulse.note(task=None)

    def _failure(self, job: Job, error: Exception) -> Report:
        if isinstance(error, PointFailure):
            return Broken(self._rank, job.point, str(error))
        return Failure.of(error, self._rank)

    def halt(self) -> Report | None:
        """Save the running task and drop it."""
        job, simulation, self.job, self._simulation = self.job, self._simulation, None, None
        if simulation is None or not isinstance(job, Simulate):
            return None
        try:
            self._save(simulation)
        except Exception as error:
            return self._failure(job, error)
        finally:
            pulse.say(task=None)
        return Advanced(self._rank, job, simulation.state, False)

    def _judge(self, job: Judge) -> Judged:
        point, self.job = self._points[job.point], None
        return Judged(self._rank, job.point, judge_saved(point, self._store, job.states))

    def _save(self, simulation: Simulation) -> None:
        self._store.save(simulation.point, simulation.checkpoint())
        self._saved_at = time.monotonic()

    def _interrupted(
        self, job: Simulate, simulation: Simulation, stop: FunctionInterrupted
    ) -> Report:
        """Report an interrupted function of the user's. The task is kept, for `halt` to save."""
        task = job.label(self._points, simulation.state.swept)
        event = f"on {self.watchdog.place}, {stop.event}, in {task}"
        if stop.seconds >= PATIENCES_TO_NAME * pulse.patience():
            text, code = report_loss(self._store.incidents, event, [task])
            if code != STOPPED_EARLY:
                return Failure(text, code)
        print(f"warning: {event}.", flush=True)
        return Stopping(stop.reason)

    def _simulate(self, job: Simulate) -> Report | None:
        if self._simulation is None:
            point = self._points[job.point]
            pulse.note(task=job.label(self._points))
            saved = load_task(self._store, point, job.seed, job.saved) if job.saved else None
            self._simulation = Simulation(point, job.seed, saved)
            self._saved_at = time.monotonic()
        simulation = self._simulation
        try:
            finished, now = simulation.advance(job.goal), time.monotonic()
        except FunctionInterrupted as stop:
            return self._interrupted(job, simulation, stop)
        except FunctionFailure as failure:
            self._save(simulation)
            raise FunctionFailure(
                f"in seed {job.seed} of {simulation.point.name}, after {simulation.state.swept:_} "
                f"sweeps, {failure} The point is stopped there, and all its work is saved."
            ) from None
        if finished or now - self._saved_at >= self._checkpoint_every:
            self._save(simulation)
            pulse.note(task=job.label(self._points, simulation.state.swept))
        if finished:
            self.job = self._simulation = None
        elif now - self._reported_at < _REPORT_SECONDS:
            return None
        self._reported_at = now
        return Advanced(self._rank, job, simulation.state, finished)


def serve(world: World, worker: Worker, clock: StopClock) -> None:
    """Run the jobs that rank 0 sends. This is the loop of every other rank.

    A rank that must stop by itself, as after a signal, saves its task before it tells rank 0.
    """

    def report(message: Report | None) -> None:
        if message:
            world.send(0, message)

    # The only message that a busy rank can get is its dismissal.
    worker.watchdog.meanwhile = lambda: "the job is stopping" if world.has_message() else None
    try:
        while not (reason := clock.reason()):
            if world.has_message():
                if isinstance(message := world.receive(), Dismissal):
                    break
                worker.job = message
            if worker.job is None:
                wait_until(lambda: world.has_message() or clock.reason())
            if isinstance(outcome := worker.step(), Stopping):
                reason = outcome.reason
                break
            report(outcome)
    finally:  # also if MPI fails because another rank is gone
        halted = worker.halt()
    report(halted)
    if reason:
        report(Stopping(reason))
        while not isinstance(world.receive(), Dismissal):
            pass
    report(Farewell(world.rank))
    world.finish_sending()
