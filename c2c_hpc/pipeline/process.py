"""Set up a process that runs only c2c_hpc, and turn its failures into an exit code."""

import atexit
import gc
import os
import sys
import time
from collections.abc import Callable
from contextlib import nullcontext
from typing import NoReturn

from ..cluster import pulse, signals
from ..cluster.launch import launched_rank
from ..cluster.world import Failure, World
from ..errors import FAILED, FINISHED, STOPPED_EARLY
from ..log import fill_closed_streams, harmless_log

_THREAD_COUNTS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")
_OBJECTS_BETWEEN_COLLECTIONS = 10_000


def _prepare_environment() -> None:
    for library in _THREAD_COUNTS:
        os.environ[f"{library}_NUM_THREADS"] = "1"
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
    # Locking fails on Lustre and NFS, and no file is ever changed in place.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    # A bad personal setting would make the import of matplotlib fail.
    os.environ |= {"MATPLOTLIBRC": os.devnull, "MPLBACKEND": "agg"}


def _spare_the_collector() -> None:
    """Make Python's garbage collector run less often, and not at exit.

    It would spend a third of a short job looking for cycles among the libraries' objects. Much of
    that is at exit, where we have nothing left to close. `Function` turns the collection at exit
    back on, for the sake of a user's open files.
    """
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def announce(failure: Failure) -> None:
    prefix = "" if failure.exit_code == STOPPED_EARLY else "error: "
    print(f"c2c_hpc: {prefix}{failure.message}", file=sys.stderr, flush=True)


def abort_unless_shared(
    error: Exception, world: World, report: Callable[[Failure], None] = announce
) -> None:
    """Abort the whole job after an error that only this rank has seen.

    The other ranks know nothing of such an error, and would wait for this rank for ever.
    """
    if world.is_shared(error):
        return
    failure = Failure.of(error, world.rank)
    if type(error).__module__.startswith("mpi4py"):
        pulse.say(cut_off=True)
        # An abort would kill the others as they save. A supervisor ends the job sooner.
        time.sleep(pulse.patience() * (4 if pulse.is_supervised() else 1 / 3))
        message = f"rank {world.rank} lost contact with the others. Run the same command to resume."
        failure = Failure(message, STOPPED_EARLY)
    report(failure)
    pulse.say(code=failure.exit_code)
    world.abort(failure.exit_code)


def _exit_code(
    join: Callable[[], World], work: Callable[[World], None], report: Callable[[Failure], None]
) -> int:
    world = World()
    try:
        world = join()
        if pulse.is_supervised():
            world.connect()
        with pulse.stand_in():
            work(world)
        pulse.say(code=FINISHED)
        return FINISHED
    except SystemExit as leaving:
        pulse.say(code=leaving.code or FINISHED)
        raise
    except KeyboardInterrupt:  # only in commands that have nothing to save
        return FAILED
    except BrokenPipeError:  # likewise: the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except Exception as error:
        abort_unless_shared(error, world, report)
        failure = Failure.of(error, world.rank)
        if world.is_root:
            report(failure)
        pulse.say(code=failure.exit_code)
        world.barrier()
        return failure.exit_code


def run_process(
    join: Callable[[], World],
    work: Callable[[World], None],
    must_save: bool = True,
    report: Callable[[Failure], None] = announce,
) -> NoReturn:
    """Prepare this process, run `work` on the ranks that `join` returns, and exit.

    Call this before any heavy import, so that signals and thread counts are set in time.
    """
    if must_save:
        signals.listen()
    fill_closed_streams()
    pulse.start(launched_rank())
    _prepare_environment()
    _spare_the_collector()
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        with harmless_log() if must_save else nullcontext():
            sys.exit(_exit_code(join, work, report))
    finally:
        signals.ignore()
