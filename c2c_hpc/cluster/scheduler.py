"""Rank 0's loop, which hands out work to idle ranks until the sweep is finished or must stop."""

import math
import time
from collections.abc import Iterable

from ..errors import STOPPED_EARLY, RunError, StoppedEarly
from ..storage.store import Store
from .planner import Job, Planner, Simulate
from .progress import Progress
from .pulse import patience
from .roll_call import named
from .stopping import StopClock
from .watch import report_loss
from .watchdog import PATIENCES_TO_HANG, PATIENCES_TO_NAME
from .worker import Advanced, Broken, Dismissal, Farewell, Judged, Report, Stopping, Worker
from .world import Failure, SharedError, World, wait_until

# With more ranks than this, one that only dispatches costs little and answers at once.
MOST_RANKS_WITH_COMPUTING_ROOT = 32
# The wait for the ranks to save, in multiples of `patience()`. A busy file system makes saves slow.
_PATIENCES_TO_SAVE = 2


def computing_ranks(size: int) -> range:
    return range(0 if size <= MOST_RANKS_WITH_COMPUTING_ROOT else 1, size)


def stopped_early(reason: str) -> Failure:
    message = f"stopped early because {reason}. All work is saved: run the same command to resume."
    return Failure(message, STOPPED_EARLY)


def stop_if_due(world: World, clock: StopClock) -> None:
    """Stop all ranks if any must stop. All ranks call this together, when all work is saved."""
    if reason := next(filter(None, world.allgather(clock.reason())), None):
        raise SharedError(stopped_early(reason))


class Scheduler:
    def __init__(
        self, world: World, planner: Planner, worker: Worker, progress: Progress, store: Store
    ) -> None:
        self._world, self._planner, self._worker, self._progress = world, planner, worker, progress
        self._store, self._idle = store, list(computing_ranks(world.size))
        self._present = set(range(1, world.size))
        self._outcome: Failure | None = None
        # For each busy rank, the number of checks, a second apart, since its last report.
        self._silence: dict[int, int] = {}
        self._jobs: dict[int, Job] = {}
        self._next_check = 0.0

    def run(self, clock: StopClock) -> Failure | None:
        """Run the sweep. Returns None if it is finished, and else the reason why it is not."""
        self._worker.watchdog.meanwhile = self._serve_the_others
        try:
            while not self._planner.finished and self._outcome is None:
                if reason := clock.reason():
                    self._outcome = stopped_early(reason)
                    break
                self._dispatch()
                if self._worker.job is None:
                    wait_until(self._world.has_message, timeout=0.05)
                else:
                    self._handle_report(self._worker.step())
                self._read_messages()
                self._check_ranks_and_lock()
                self._progress.update()
        finally:  # also if MPI fails because another rank is gone
            self._handle_report(self._worker.halt())
        self._dismiss_all()
        return self._outcome

    def _serve_the_others(self) -> str | None:
        """Keep the other ranks busy during a long call of a user's function on rank 0.

        Returns the reason to stop, if there is one.
        """
        self._read_messages()
        if self._outcome is None:
            self._dispatch()
        self._check_ranks_and_lock()
        self._progress.update()
        return "the job is stopping" if self._outcome else None

    def _named(self, ranks: Iterable[int]) -> str:
        return named((rank, self._world.hosts[rank]) for rank in ranks)

    def _check_ranks_and_lock(self) -> None:
        """Once a second, look for silent ranks, and check that the job still holds its lock.

        Silence is counted in checks and not in seconds, so that no rank seems to hang after the
        whole job was suspended.
        """
        if time.monotonic() < self._next_check:
            return
        self._next_check = time.monotonic() + 1
        self._silence = {rank: checks + 1 for rank, checks in self._silence.items()}
        slow = [
            rank
            for rank, checks in self._silence.items()
            if checks > PATIENCES_TO_NAME * patience()
        ]
        self._progress.show_silent(self._named(slow))
        if max(self._silence.values(), default=0) > PATIENCES_TO_HANG * patience():
            self._outcome = self._outcome or stopped_early("a rank hangs")
        try:
            self._store.require_lock()
        except RunError as error:
            self._handle_report(Failure.of(error, 0))

    def _dispatch(self) -> None:
        while self._idle and (job := self._planner.next_job()):
            if rank := self._idle.pop():
                self._world.send(rank, job)
            else:
                self._worker.job = job
            self._jobs[rank], self._silence[rank] = job, 0

    def _read_messages(self) -> None:
        while self._world.has_message():
            self._handle_report(self._world.receive())

    def _heard(self, rank: int, is_done: bool) -> None:
        self._silence[rank] = 0
        if is_done:
            del self._silence[rank]
            self._idle.append(rank)

    def _handle_report(self, report: Report | None) -> None:
        match report:
            case Advanced(rank, job, state, finished):
                self._planner.advanced(job, state, finished)
                self._heard(rank, finished)
            case Judged(rank, point, judgement):
                self._planner.judged(point, judgement)
                self._heard(rank, True)
            case Broken(rank, point, message):
                if point not in self._planner.broken:
                    print(f"error: {message}", flush=True)
                self._planner.abandon(point, message)
                self._heard(rank, True)
            case Stopping(reason):
                self._outcome = self._outcome or stopped_early(reason)
            case Failure() if self._outcome is None or self._outcome.exit_code == STOPPED_EARLY:
                self._outcome = report
            case Farewell(rank):
                self._present.discard(rank)

    def _error_for_lost_ranks(self) -> RunError:
        """Record the ranks that ignored the order to leave, and return the error to raise."""
        jobs = [self._jobs[rank] for rank in sorted(self._present & self._silence.keys())]
        tasks = [job.label(self._planner.points) for job in jobs if isinstance(job, Simulate)]
        text = f"{self._named(self._present)} did not answer, and the others have saved"
        text, code = report_loss(self._store.incidents, text, tasks)
        if self._outcome and self._outcome.exit_code != STOPPED_EARLY:
            text, code = f"{self._outcome.message}\nAlso, {text}", self._outcome.exit_code
        return StoppedEarly(text) if code == STOPPED_EARLY else RunError(text)

    def _dismiss_all(self) -> None:
        """Tell the other ranks to save and leave, also after a failure. The wait is limited."""
        for rank in self._present:
            self._world.send(rank, Dismissal())
        for _ in range(math.ceil(_PATIENCES_TO_SAVE * patience())):
            wait_until(self._all_have_left, timeout=1)
        if self._present:
            raise self._error_for_lost_ranks()
        self._world.finish_sending()

    def _all_have_left(self) -> bool:
        self._read_messages()
        return not self._present
