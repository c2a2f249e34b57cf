"""Start MPI, and refuse a launcher that does not belong to the library."""

import os
import sys
import time
import warnings
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple, NoReturn

from ..errors import InputError
from . import pulse, signals
from .allocation import number_in
from .world import World


class _Launcher(NamedTuple):
    """The environment variables in which a launcher states the number of ranks and our rank.

    `size_key` is empty for a launcher that does not state the number.
    """

    size_key: str
    rank_key: str

    @property
    def size(self) -> int:
        return number_in(self.size_key)

    @property
    def rank(self) -> int:
        return number_in(self.rank_key)

    @property
    def is_present(self) -> bool:
        return any(os.environ.get(key, "").isdecimal() for key in self)


# The innermost launcher comes first. SLURM_NTASKS is no sign: every batch script has it.
_OPEN_MPI = _Launcher("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK")
_LAUNCHERS = (
    _OPEN_MPI,
    _Launcher("PMI_SIZE", "PMI_RANK"),
    _Launcher("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    _Launcher("PALS_LOCAL_SIZE", "PALS_RANKID"),
    _Launcher("", "ALPS_APP_PE"),
    _Launcher("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
    _Launcher("", "PMIX_RANK"),
)


def _typed_in_srun_shell() -> bool:
    """Whether our command was typed into the shell of `srun --pty bash`.

    That shell has the variables of a Slurm step, but no other task of the step runs our command.
    """
    started_by_mpirun = _OPEN_MPI.is_present or "MPI_LOCALNRANKS" in os.environ
    task = number_in("SLURM_TASK_PID")
    if "SLURM_PTY_PORT" not in os.environ or started_by_mpirun or task == os.getpid():
        return False
    with suppress(OSError):  # a step that is started from that shell has no terminal
        return os.readlink(f"/proc/{task}/fd/0").startswith("/dev/pts/")
    return number_in("SLURM_PROCID") == 0


def _launcher() -> _Launcher | None:
    return next((launcher for launcher in _LAUNCHERS if launcher.is_present), None)


def is_one_of_many() -> bool:
    """Whether a launcher has started this process together with others."""
    launcher = None if _typed_in_srun_shell() else _launcher()
    return launcher is not None and (launcher.size > 1 or launcher.rank > 0)


def launched_rank() -> int:
    """This process's rank according to the launcher, which is known before MPI has started."""
    return launcher.rank if (launcher := _launcher()) else 0


def _refuse(launcher: _Launcher, library: str) -> NoReturn:
    if launcher.rank > 0 and launcher.size > 1:
        time.sleep(2)  # let the first copy speak before the launcher ends them all
        sys.exit(InputError.exit_code)
    key = launcher.size_key if launcher.size > 1 else launcher.rank_key
    raise InputError(
        f"the launcher does not match the MPI library: it set {key}={os.environ.get(key)}, "
        f"but the processes cannot reach each other with {library}. Use the mpirun that belongs to "
        "mpi4py's library, or `srun --mpi=pmix` for Open MPI and `srun --mpi=pmi2` for MPICH."
    )


@cache
def _own_communicator() -> Any:
    """A copy of COMM_WORLD, so that our messages never mix with those of a calling script."""
    from mpi4py import MPI

    return MPI.COMM_WORLD.Dup()


def _start_mpi(launcher: _Launcher | None) -> World:
    try:
        import mpi4py

        mpi4py.rc(initialize=False, finalize=True)
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        return World()
    vendor, version = MPI.get_vendor()
    library = f"{vendor} {'.'.join(map(str, version))}"
    speaks_pmix = "--with-pmix" in MPI.Get_library_version()
    if launcher == _OPEN_MPI and vendor == "MPICH" and not speaks_pmix:
        _refuse(launcher, library)  # it would abort inside MPI_Init
    with warnings.catch_warnings(action="ignore"):  # every rank would warn of a mismatch
        if not MPI.Is_initialized():
            MPI.Init_thread(MPI.THREAD_FUNNELED)
    return World(_own_communicator(), library)


def join_world() -> World:
    """Start MPI and return the job's ranks. With no MPI library, this process is the only one."""
    if _typed_in_srun_shell():  # MPI would wait for the step's other tasks
        return World(library="without MPI")
    launcher, has_company = _launcher(), is_one_of_many()
    with signals.handlers_kept():
        world = _start_mpi(launcher)
    if launcher and has_company and world.size == 1:
        _refuse(launcher, world.library)
    pulse.say(joined=True)
    return world
