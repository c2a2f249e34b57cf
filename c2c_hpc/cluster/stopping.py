"""When to stop: a signal, the walltime, or the end of the Slurm job."""

import os
import re
import subprocess
import time
from dataclasses import dataclass

from . import signals

_SHORTEST_MARGIN, _LONGEST_MARGIN = 2.0, 120.0


def slurm_seconds_left() -> float | None:
    job = os.environ.get("SLURM_JOB_ID", "")
    if not job.isdecimal():
        return None
    if (end := os.environ.get("SLURM_JOB_END_TIME", "")).isdecimal():
        return int(end) - time.time()
    try:
        command = ["squeue", "-h", "-j", job, "-o", "%L"]
        answer = subprocess.run(
            command, capture_output=True, text=True, timeout=20, check=True
        ).stdout
    except (OSError, subprocess.SubprocessError):
        return None
    if not (left := re.match(r"\s*(?:(\d+)-)?(?:(\d+):)?(\d+):(\d+)", answer)):
        return None  # UNLIMITED, or not known yet
    return sum(
        int(part) * unit for part, unit in zip(left.groups("0"), (86400, 3600, 60, 1), strict=True)
    )


def _with_margin(start: float, seconds: float) -> float:
    """Leave a tenth of the time, within bounds, for saving and leaving."""
    return start + seconds - min(max(seconds / 10, _SHORTEST_MARGIN), _LONGEST_MARGIN, seconds / 2)


@dataclass(frozen=True)
class StopClock:
    """Deadlines on time.monotonic(), by their reasons. Only rank 0 has any."""

    deadlines: dict[str, float]

    @classmethod
    def for_job(cls, started: float, walltime: float | None) -> "StopClock":
        deadlines = {}
        if walltime is not None:
            deadlines["the walltime is nearly used up"] = _with_margin(started, walltime)
        if (left := slurm_seconds_left()) is not None:
            deadlines["the Slurm job is about to end"] = _with_margin(time.monotonic(), left)
        return cls(deadlines)

    def reason(self) -> str | None:
        if name := signals.received():
            return f"{name} was received"
        return next((why for why, when in self.deadlines.items() if time.monotonic() >= when), None)
