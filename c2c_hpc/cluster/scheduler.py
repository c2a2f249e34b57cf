"""Rank 0's loop: hand out jobs on demand until the sweep is finished or must stop."""

import time

from ..errors import STOPPED_EARLY
from .planner import Planner
from .progress import Progress
from .stopping import StopClock
from .worker import Advanced, Broken, Dismissal, Farewell, Judged, Report, Stopping, Worker
from .world import Failure, SharedError, World, wait_until

# With more ranks than this, one that only dispatches costs little and answers at once.
MOST_RANKS_WITH_COMPUTING_ROOT = 32
_SAVING_PATIENCE_SECONDS = 120.0


def computing_ranks(size: int) -> range:
    return range(0 if size <= MOST_RANKS_WITH_COMPUTING_ROOT else 1, size)


def stopped_early(reason: str) -> Failure:
    message = f"stopped early because {reason}. All work is saved: run the same command to resume."
    return Failure(message, STOPPED_EARLY)


def stop_if_due(world: World, clock: StopClock) -> None:
    """For all ranks together, between steps that need no saving."""
    if reason := next(filter(None, world.allgather(clock.reason())), None):
        raise SharedError(stopped_early(reason))


class Scheduler:
    def __init__(self, world: World, planner: Planner, worker: Worker, progress: Progress) -> None:
        self._world, self._planner, self._worker, self._progress = world, planner, worker, progress
        self._idle = list(computing_ranks(world.size))
        self._present = set(range(1, world.size))
        self._outcome: Failure | None = None

    def run(self, clock: StopClock) -> Failure | None:
        """None if the sweep is finished, else why it is not."""
        while not self._planner.finished and self._outcome is None:
            if reason := clock.reason():
                self._outcome = stopped_early(reason)
                break
            self._dispatch()
            if self._worker.job is None:
                wait_until(self._world.has_message, timeout=0.05)
            else:
                self._take(self._worker.step())
            self._read_messages()
            self._progress.update()
        self._dismiss_all()
        return self._outcome

    def _dispatch(self) -> None:
        while self._idle and (job := self._planner.next_job()):
            if rank := self._idle.pop():
                self._world.send(rank, job)
            else:
                self._worker.job = job

    def _read_messages(self) -> None:
        while self._world.has_message():
            self._take(self._world.receive())

    def _take(self, report: Report | None) -> None:
        match report:
            case Advanced(rank, job, state, finished):
                self._planner.advanced(job, state, finished)
                self._idle += [rank] * finished
            case Judged(rank, point, precise):
                self._planner.judged(point, precise)
                self._idle.append(rank)
            case Broken(rank, point, message):
                if point not in self._planner.broken:
                    print(f"error: {message}", flush=True)
                self._planner.abandon(point, message)
                self._idle.append(rank)
            case Stopping(reason):
                self._outcome = self._outcome or stopped_early(reason)
            case Failure() if self._outcome is None or self._outcome.exit_code == STOPPED_EARLY:
                self._outcome = report
            case Farewell(rank):
                self._present.discard(rank)

    def _dismiss_all(self) -> None:
        """After a failure too the other ranks save first, but not for ever."""
        self._take(self._worker.halt())
        for rank in self._present:
            self._world.send(rank, Dismissal())
        deadline = time.monotonic() + _SAVING_PATIENCE_SECONDS
        while self._present:
            wait_until(self._world.has_message, timeout=1)
            self._read_messages()
            if (
                self._outcome
                and self._outcome.exit_code != STOPPED_EARLY
                and time.monotonic() > deadline
            ):
                raise TimeoutError(
                    f"ranks {sorted(self._present)} do not answer after: {self._outcome.message}"
                )
        self._world.finish_sending()
