"""Run mpirun or srun, and follow the ranks' heartbeats to know their state and the exit code.

All launchers pass SIGUSR1 on. Given another signal, or a log that cannot be written, they kill
their ranks with little or no time to save. So the supervisor shields the launcher from both.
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
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from ..errors import InputError
from . import signals
from .launchers import choose_launch
from .pulse import SUPERVISED_KEY
from .roll_call import RollCall
from .terminal import PROGRESS_KEY, on_terminal
from .watch import Action, LossWatch

_WITHHELD_SIGNALS = [
    *(number for number in signals.STOP_SIGNALS if number != signal.SIGUSR1),
    signal.SIGPIPE,
]
_STARTED_KEY = "C2C_OWN_RANK"
_PR_SET_PDEATHSIG = 1
_POLL_SECONDS, _LONGEST_TICK = 0.05, 1.0
_OUR_PROGRAMS = ("c2c_hpc", "c2c-hpc", "c2c_hpc.pipeline.rank")
_REDIRECTIONS = ("-o", "--output", "-outfile")
# A rank waits only 2 s for mpirun to see it leave. A busy mpirun would report an improper exit.
_OPEN_MPI = {"OMPI_MCA_orte_allowed_exit_without_sync": "1"}


def launcher() -> str | None:
    """The path of mpirun or mpiexec, or None if there is neither.

    One from an MPI wheel in this environment comes first, because mpi4py loads that wheel's
    library.
    """
    folders = [os.path.dirname(sys.executable), os.environ.get("PATH", "")]
    path = os.pathsep.join(folders)
    return shutil.which("mpirun", path=path) or shutil.which("mpiexec", path=path)


def _real_launcher(name: str) -> str:
    """The path of the launcher `name`, or of the program that it wraps.

    Intel's mpirun is a shell script that dies of SIGUSR1, around a program that does not.
    """
    if (path := shutil.which(name)) is None:
        raise InputError(f"there is no program {name}. Load your MPI module.")
    hydra = os.path.join(os.path.dirname(path), "mpiexec.hydra")
    with open(path, "rb") as file:
        is_script = file.read(2) == b"#!"
    is_wrapper = is_script and os.path.basename(path) == "mpirun" and os.path.exists(hydra)
    return hydra if is_wrapper else path


def _ranks_will_speak(command: Sequence[str]) -> bool:
    """Whether the ranks that this command starts will send heartbeats to the supervisor.

    They will not if they run a user's own script, or if the launcher sends their output to files.
    """
    for word in command:
        if os.path.basename(word) in _OUR_PROGRAMS:
            return True
        if word.startswith(_REDIRECTIONS) and not word.startswith("-oversubscribe"):
            break
    return False


def _launcher_signal_setup() -> Callable[[], None]:
    prctl = getattr(ctypes.CDLL(None), "prctl", None)

    def in_child() -> None:
        signal.pthread_sigmask(signal.SIG_BLOCK, _WITHHELD_SIGNALS)
        if prctl:  # if we are killed, the ranks save and leave
            prctl(_PR_SET_PDEATHSIG, int(signal.SIGUSR1))

    return in_child


def _kill_with_descendants(pid: int) -> None:
    """Kill the process `pid` and all its descendants.

    A hung rank would otherwise outlive its launcher, and might keep the output folder locked.
    """
    children: list[str] = []
    for listing in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(OSError):
            children += listing.read_text().split()
    with suppress(OSError):
        os.kill(pid, signal.SIGKILL)
    for child in children:
        _kill_with_descendants(int(child))


class _Relay:
    """Copies the launcher's standard output and error to ours, without the ranks' heartbeats."""

    def __init__(self, process: subprocess.Popen[bytes], roll: RollCall) -> None:
        self._selector = selectors.DefaultSelector()
        for pipe, read, log in (
            (process.stdout, roll.without_words, sys.stdout),
            (process.stderr, str, sys.stderr),
        ):
            assert pipe is not None
            decoder = codecs.getincrementaldecoder("utf-8")("replace")
            self._selector.register(pipe, selectors.EVENT_READ, (decoder, read, log))

    def copy(self) -> bool:
        """Copy the output that is waiting, and return whether either stream was ready."""
        events = self._selector.select(_POLL_SECONDS)
        for key, _ in events:
            decoder, read, log = key.data
            if data := os.read(key.fd, 1 << 16):
                log.write(read(decoder.decode(data)))
                log.flush()
            else:
                self._selector.unregister(key.fileobj)
        return bool(events)


@contextmanager
def _spare_reader(process: subprocess.Popen[bytes]) -> Iterator[None]:
    """Keep a shell ready to drain the output of the launcher `process`, in case we are killed.

    The ranks can then still save, since the launcher's output is not cut off.
    """
    assert process.stdout is not None
    assert process.stderr is not None
    with subprocess.Popen(
        ["/bin/sh", "-c", "read _ || { cat 0<&1 >/dev/null & exec cat 0<&2 >/dev/null; }"],
        stdin=subprocess.PIPE,
        stdout=process.stdout,
        stderr=process.stderr,
        preexec_fn=partial(signal.pthread_sigmask, signal.SIG_BLOCK, signals.STOP_SIGNALS),
    ) as shell:
        try:
            yield
        finally:
            shell.communicate(b"\n")


def supervise(command: Sequence[str], environment: Mapping[str, str] = os.environ) -> int:
    """Run a launcher's command and return the job's exit code. Call `signals.listen` first."""
    roll, will_speak = RollCall(), _ranks_will_speak(command)
    watch, is_srun = LossWatch(roll, will_speak), os.path.basename(command[0]) == "srun"
    ours = {
        PROGRESS_KEY: "bar" if on_terminal() else "lines",
        SUPERVISED_KEY: "1" if will_speak else "",
    }
    process = subprocess.Popen(
        [_real_launcher(command[0]), *command[1:]],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=ours | _OPEN_MPI | dict(environment),
        preexec_fn=_launcher_signal_setup(),
        # srun takes even blocked signals, and then kills its tasks.
        process_group=0 if is_srun else None,
    )
    with process, _spare_reader(process):
        relay, then = _Relay(process, roll), time.monotonic()
        while relay.copy() or process.poll() is None:
            roll.now += min((now := time.monotonic()) - then, _LONGEST_TICK)
            then, action = now, watch.next_action(signals.received())
            if action == Action.ASK:
                process.send_signal(signal.SIGUSR1)
            elif action == Action.KILL and process.poll() is None:
                if is_srun:  # srun's own child ends the step when srun dies
                    process.kill()
                else:
                    _kill_with_descendants(process.pid)
    return watch.exit_code(process.returncode)


def python_environment() -> dict[str, str]:
    """An environment in which a child Python imports this same copy of the package.

    That holds even if a notebook has put the package on sys.path by hand.
    """
    folder = Path(__file__).parents[2]
    if folder.name.endswith("-packages"):
        return dict(os.environ)
    search = filter(None, [str(folder), os.environ.get("PYTHONPATH")])
    return os.environ | {"PYTHONPATH": os.pathsep.join(search)}


def start_ranks(count: int, arguments: Sequence[str]) -> int:
    """Run Python with `arguments` on `count` ranks, and return the exit code."""
    if _STARTED_KEY in os.environ:  # else each copy would start more copies, without end
        raise InputError(f"{launcher()} starts processes that do not know each other. Use another.")
    launch = choose_launch(count, launcher(), python_environment() | {_STARTED_KEY: "1"})
    if launch is None:
        raise InputError(
            f"{count} ranks need mpirun, and there is none. Load your MPI module, or on a machine "
            "without one: pip install mpich"
        )
    if launch.note:
        print(f"note: {launch.note}", flush=True)
    return supervise([*launch.command, sys.executable, *arguments], launch.environment)
