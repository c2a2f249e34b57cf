"""Start MPI, and refuse a launcher that does not belong to the library."""

import os
import sys
import time
import warnings
from typing import NoReturn

from ..errors import InputError
from .world import World

# Each launcher's variables for size and rank. SLURM_NTASKS is no sign: every batch script has it.
_OPEN_MPI_SIZE = "OMPI_COMM_WORLD_SIZE"
_RANK_BY_SIZE = {
    _OPEN_MPI_SIZE: "OMPI_COMM_WORLD_RANK",
    "PMI_SIZE": "PMI_RANK",
    "SLURM_STEP_NUM_TASKS": "SLURM_PROCID",
}


def _refuse(size_key: str, library: str) -> NoReturn:
    if os.environ.get(_RANK_BY_SIZE[size_key], "0") != "0":
        time.sleep(2)  # let the first copy speak before the launcher ends them all
        sys.exit(InputError.exit_code)
    raise InputError(
        f"the launcher does not match the MPI library: it set {size_key}={os.environ[size_key]}, "
        f"but the processes cannot reach each other with {library}. Use the mpirun that belongs to "
        "mpi4py's library, or `srun --mpi=pmix` for Open MPI and `srun --mpi=pmi2` for MPICH."
    )


def _start_mpi(size_key: str | None) -> World:
    try:
        import mpi4py

        mpi4py.rc(initialize=False, finalize=True)
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        return World()
    vendor, version = MPI.get_vendor()
    library = f"{vendor} {'.'.join(map(str, version))}"
    speaks_pmix = "--with-pmix" in MPI.Get_library_version()
    if size_key == _OPEN_MPI_SIZE and vendor == "MPICH" and not speaks_pmix:
        _refuse(size_key, library)  # it would abort inside MPI_Init
    with warnings.catch_warnings(action="ignore"):  # every rank would warn of a mismatch
        MPI.Init_thread(MPI.THREAD_FUNNELED)
    return World(MPI.COMM_WORLD, library)


def join_world() -> World:
    """With no MPI library, a world of one."""
    size_key = next((key for key in _RANK_BY_SIZE if os.environ.get(key, "").isdecimal()), None)
    world = _start_mpi(size_key)
    if size_key and int(os.environ[size_key]) > 1 and world.size == 1:
        _refuse(size_key, world.library)
    return world
