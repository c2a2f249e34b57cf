"""Run an MPI launcher so that every request to stop reaches its ranks as SIGUSR1.

All launchers pass that signal on. Given another one, or a log that cannot be written, they kill
their ranks with little or no time to save. So the launcher gets neither.
"""

import codecs
import ctypes
import os
import selectors
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from ..errors import FAILED, STOPPED_EARLY, InputError
from . import signals
from .cores import usable_cores
from .terminal import PROGRESS_KEY, on_terminal

_WITHHELD = [
    *(number for number in signals.STOP_SIGNALS if number != signal.SIGUSR1),
    signal.SIGPIPE,
]
# How launchers report that SIGUSR1 came before the ranks could catch it.
_KILLED_WHILE_STARTING = (-signal.SIGUSR1, signal.SIGUSR1, 128 + signal.SIGUSR1)
_STARTED_KEY = "C2C_OWN_RANK"
_PR_SET_PDEATHSIG = 1
# After this long, another Ctrl-C ends a job that does not stop.
_PATIENCE_SECONDS = 10.0
_POLL_SECONDS = 0.05
_THIS_NODE_ONLY = {
    "HYDRA_LAUNCHER": "fork",
    "HYDRA_RMK": "user",
    "I_MPI_HYDRA_BOOTSTRAP": "fork",
    "OMPI_MCA_ras": "^slurm",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "PRTE_MCA_ras": "^slurm",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
}


def launcher() -> str | None:
    """An MPI wheel in this environment wins, because mpi4py loads its library."""
    folders = [os.path.dirname(sys.executable), os.environ.get("PATH", "")]
    return shutil.which("mpirun", path=os.pathsep.join(folders))


def _real_launcher(name: str) -> str:
    """Intel's mpirun is a shell script that dies of SIGUSR1, around a program that does not."""
    if (path := shutil.which(name)) is None:
        raise InputError(f"there is no program {name}. Load your MPI module.")
    hydra = os.path.join(os.path.dirname(path), "mpiexec.hydra")
    with open(path, "rb") as file:
        is_script = file.read(2) == b"#!"
    is_wrapper = is_script and os.path.basename(path) == "mpirun" and os.path.exists(hydra)
    return hydra if is_wrapper else path


def _shield() -> Callable[[], None]:
    prctl = getattr(ctypes.CDLL(None), "prctl", None)

    def in_child() -> None:
        signal.pthread_sigmask(signal.SIG_BLOCK, _WITHHELD)
        if prctl:  # if we are killed, the ranks save and leave
            prctl(_PR_SET_PDEATHSIG, int(signal.SIGUSR1))

    return in_child


class _Relay:
    """Copies the launcher's two streams to ours."""

    def __init__(self, process: subprocess.Popen[bytes]) -> None:
        self._selector = selectors.DefaultSelector()
        for pipe, log in ((process.stdout, sys.stdout), (process.stderr, sys.stderr)):
            assert pipe is not None
            decoder = codecs.getincrementaldecoder("utf-8")("replace")
            self._selector.register(pipe, selectors.EVENT_READ, (decoder, log))

    def copy(self) -> bool:
        """Whether there was anything."""
        events = self._selector.select(_POLL_SECONDS)
        for key, _ in events:
            decoder, log = key.data
            if data := os.read(key.fd, 1 << 16):
                log.write(decoder.decode(data))
                log.flush()
            else:
                self._selector.unregister(key.fileobj)
        return bool(events)


def supervise(command: Sequence[str], environment: Mapping[str, str] = os.environ) -> int:
    """The launcher's exit code. The caller must be listening for signals."""
    asked_at, requests = None, 0
    with subprocess.Popen(
        [_real_launcher(command[0]), *command[1:]],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env={PROGRESS_KEY: "bar" if on_terminal() else "lines", **environment},
        preexec_fn=_shield(),
    ) as process:
        relay = _Relay(process)
        while relay.copy() or process.poll() is None:
            fresh, requests = signals.received()[requests:], len(signals.received())
            if fresh and asked_at is None:
                process.send_signal(signal.SIGUSR1)
                asked_at = time.monotonic()
                print(f"c2c_hpc: {fresh[0]}: asking the ranks to save.", file=sys.stderr)
            elif asked_at and "SIGINT" in fresh and time.monotonic() > asked_at + _PATIENCE_SECONDS:
                process.kill()
    if signals.received() and process.returncode in _KILLED_WHILE_STARTING:
        return STOPPED_EARLY
    return process.returncode if process.returncode >= 0 else FAILED


def python_environment() -> dict[str, str]:
    """In it another Python finds this very package, even if a notebook put it on sys.path."""
    folder = Path(__file__).parents[2]
    if folder.name.endswith("-packages"):
        return dict(os.environ)
    search = filter(None, [str(folder), os.environ.get("PYTHONPATH")])
    return os.environ | {"PYTHONPATH": os.pathsep.join(search)}


def start_ranks(count: int, arguments: Sequence[str]) -> int:
    """Run Python with `arguments` on `count` ranks, and return the exit code."""
    if (program := launcher()) is None:
        raise InputError(
            f"{count} ranks need mpirun, and there is none. Load your MPI module, or on a machine "
            "without one: pip install mpich"
        )
    if _STARTED_KEY in os.environ:  # else each copy would start more copies, without end
        raise InputError(f"{program} starts processes that do not know each other. Use another.")
    environment = python_environment() | {_STARTED_KEY: "1"}
    if count <= usable_cores() or os.environ.get("SLURM_JOB_NUM_NODES", "1") == "1":
        # Inside an `srun` shell, a launcher that asks Slurm for another step waits for ever.
        inherited = {key for key in environment if key.startswith(("PMI_", "PMIX_"))}
        environment = _THIS_NODE_ONLY | {k: v for k, v in environment.items() if k not in inherited}
    return supervise([program, "-n", str(count), sys.executable, *arguments], environment)
