"""When to stop: a signal, the walltime, a limit on CPU time, or the end of the Slurm job."""

import math
import os
import re
import resource
import subprocess
import time
from dataclasses import dataclass

from . import pulse, signals
from .allocation import slurm_job

_SHORTEST_MARGIN, _LONGEST_MARGIN = 2.0, 120.0
_SQUEUE_SECONDS = 5.0


def _ask_slurm(job: str) -> float | None:
    """The seconds that the job has left according to `squeue`, or None if it does not answer."""
    try:
        command = ["squeue", "-h", "-j", job, "-o", "%L"]
        answer = subprocess.run(command, capture_output=True, timeout=_SQUEUE_SECONDS, check=True)
    except (OSError, subprocess.SubprocessError):
        return None
    if not (left := re.match(rb"\s*(?:(\d+)-)?(?:(\d+):)?(\d+):(\d+)", answer.stdout)):
        return math.inf if b"UNLIMITED" in answer.stdout else None
    return sum(
        int(part) * unit for part, unit in zip(left.groups(b"0"), (86400, 3600, 60, 1), strict=True)
    )


def slurm_seconds_left() -> float:
    """The seconds until the Slurm job ends, or infinity if no end is known.

    SLURM_JOB_END_TIME misses a changed time limit, so it is used only if `squeue` does not answer.
    """
    job, end = slurm_job(), os.environ.get("SLURM_JOB_END_TIME", "")
    if not job:
        return math.inf
    if (left := _ask_slurm(job)) is not None:
        return left
    return int(end) - time.time() if end.isdecimal() and int(end) > time.time() else math.inf


def _margin(seconds: float) -> float:
    """The seconds to reserve for saving and leaving: a tenth of the time, within bounds."""
    return min(max(seconds / 10, _SHORTEST_MARGIN), _LONGEST_MARGIN, seconds / 2)


def _cpu_deadline() -> float:
    """The CPU time at which to stop, a margin before the process's limit.

    We cannot wait for SIGXCPU: `ulimit -t` makes the soft and the hard limit equal, and then
    SIGKILL comes with no warning.
    """
    limit = resource.getrlimit(resource.RLIMIT_CPU)[0]
    return math.inf if limit == resource.RLIM_INFINITY else limit - _margin(limit)


@dataclass
class StopClock:
    """One rank's deadlines: `cpu` on time.process_time(), the others on time.monotonic()."""

    cpu: float = math.inf
    wall: float = math.inf
    slurm: float = math.inf
    slurm_margin: float = 0.0

    @classmethod
    def for_worker(cls, seconds_left: float) -> "StopClock":
        """The clock of a rank other than 0. It is a little late, in case rank 0 is stuck.

        Normally rank 0 reaches the walltime first, and stops the others.
        """
        return cls(_cpu_deadline(), time.monotonic() + seconds_left + _SHORTEST_MARGIN)

    @classmethod
    def until(cls, started: float, walltime: float | None) -> "StopClock":
        wall = math.inf if walltime is None else started + walltime - _margin(walltime)
        return cls(_cpu_deadline(), wall)

    @classmethod
    def for_job(cls, started: float, walltime: float | None) -> "StopClock":
        """Rank 0's clock, which also knows the end of the Slurm job."""
        clock, left = cls.until(started, walltime), slurm_seconds_left()
        clock.slurm, clock.slurm_margin = time.monotonic() + left - _margin(left), _margin(left)
        return clock

    def _slurm_job_ends(self) -> bool:
        if time.monotonic() >= self.slurm and self.slurm_margin:
            left = _ask_slurm(slurm_job()) or 0.0
            if left > self.slurm_margin + _SHORTEST_MARGIN:  # the limit was raised
                self.slurm = time.monotonic() + left - self.slurm_margin
            else:
                self.slurm_margin = 0.0
        return time.monotonic() >= self.slurm

    def reason(self) -> str | None:
        if names := signals.received():
            # A supervisor passes every signal on as SIGUSR1, and has named the real one.
            is_passed_on = names[0] == "SIGUSR1" and pulse.is_supervised()
            return "it was asked to stop" if is_passed_on else f"{names[0]} was received"
        if time.monotonic() >= self.wall:
            return "the walltime is nearly used up"
        if self.cpu < math.inf and time.process_time() >= self.cpu:
            return "the limit on CPU time is nearly used up"
        return "the Slurm job is about to end" if self._slurm_job_ends() else None
