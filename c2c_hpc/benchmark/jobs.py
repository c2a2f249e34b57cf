"""Run whole jobs as a user would, and measure their wall time, start-up time and memory."""

import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from ..cluster.supervisor import launcher
from ..errors import RunError


@dataclass(frozen=True)
class JobCost:
    seconds: float
    seconds_to_first_checkpoint: float
    megabytes: float


def _peak_megabytes(process: int) -> float:
    """The peak memory of the process with the ID `process`, in megabytes, or 0 if it is unknown.

    It is read from /proc, because the peak that getrusage gives for a child includes its parent's.
    """
    try:
        status = Path(f"/proc/{process}/status").read_text()
        return float(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    except (OSError, IndexError):
        return 0.0


def run_job(text: str, ranks: int = 1) -> JobCost:
    """Run the input file `text` as a job on `ranks` ranks, and return its time and memory.

    The memory is valid only with one rank, which then also writes the results and figures.
    """
    with tempfile.TemporaryDirectory() as name, tempfile.TemporaryFile() as log:
        folder = Path(name)
        (folder / "job.yaml").write_text(text)
        command = [sys.executable, "-m", "c2c_hpc", str(folder / "job.yaml"), "--output", name]
        prefix = [str(launcher()), "-n", str(ranks)] if ranks > 1 else []
        began, first, megabytes = time.monotonic(), 0.0, 0.0
        process = subprocess.Popen([*prefix, *command], stdout=log, stderr=log)
        while process.poll() is None:
            if not first and any(folder.glob("checkpoints/*/*/*.ckpt")):
                first = time.monotonic() - began
            megabytes = max(megabytes, _peak_megabytes(process.pid))
            time.sleep(0.05)
        if process.returncode:
            log.seek(0)
            raise RunError(f"a benchmark job failed:\n{log.read().decode(errors='replace')}")
        return JobCost(time.monotonic() - began, first, megabytes)
