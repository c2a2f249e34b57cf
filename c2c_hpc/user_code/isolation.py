"""Run a user's code in a copy of this process, where it can do the run no harm.

On masses that it was not written for, a function may loop for ever or fill the memory, and compiled
code may write beyond the end of an array.
"""

import faulthandler
import gc
import mmap
import os
import resource
import signal
import sys
import warnings
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

import numpy as np

from ..whose_code import is_users
from .calling import UsersError, call, this_thread

# The time that the copy gets, and the memory that it may add.
SECONDS, _MORE_BYTES = 5.0, 2 << 30


def _confine(seconds: float) -> None:
    """Silence this process, detach it from the job's signals, and limit its time and memory."""
    this_thread.watcher = None
    gc.freeze()  # the job's garbage may own files, which are not this process's to close
    signal.set_wakeup_fd(-1)
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    faulthandler.disable()
    warnings.simplefilter("ignore")
    sys.stdout = sys.stderr = Path(os.devnull).open("w")  # noqa: SIM115
    for stream in (1, 2):
        os.dup2(sys.stdout.fileno(), stream)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    most = int(Path("/proc/self/statm").read_text().split()[5]) * mmap.PAGESIZE + _MORE_BYTES
    with suppress(ValueError):  # the limit is already lower
        resource.setrlimit(resource.RLIMIT_DATA, (most, most))


def check_compiled_indices() -> None:
    """Make the user's numba functions raise when they index beyond an array.

    This recompiles them, so call it only in a forked copy of the process.
    """
    from numba.core.caching import NullCache
    from numba.core.dispatcher import Dispatcher

    os.environ["NUMBA_BOUNDSCHECK"] = "1"
    gc.unfreeze()
    compiled = [one for one in gc.get_objects() if issubclass(type(one), Dispatcher)]
    gc.freeze()
    compiled = [one for one in compiled if is_users(one.py_func.__code__.co_filename)]
    # Those without a signature are cleared first, since the others compile at once and call them.
    for one in sorted(compiled, key=lambda one: not one._can_compile):
        one._cache = NullCache()
        if one._can_compile:
            one._reset_overloads()
        else:
            one.recompile()


def _fill_and_exit(
    found: np.ndarray, rows: Iterable[np.ndarray | float], seconds: float
) -> NoReturn:
    try:
        _confine(seconds)
        for index, row in enumerate(rows):
            found[index] = row
    finally:
        os._exit(0)


def _has_crashed(label: str, child: int) -> bool:
    """Wait for the forked process `child`, and return whether it crashed.

    If the job must stop meanwhile, the child is killed.
    """
    try:
        _, status = call(label, os.waitpid, child, 0)
    except UsersError:  # the process ignores its children's ends, so this one's is not known
        return True
    except BaseException:
        with suppress(OSError):
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
        raise
    return os.waitstatus_to_exitcode(status) not in (0, -signal.SIGALRM)


def computed_apart(
    label: str, rows: Iterable[np.ndarray | float], shape: tuple[int, ...], patience: float = 1
) -> np.ndarray:
    """Run the generator `rows` in a forked copy of this process, and return its rows as an array.

    The rows that it does not reach are NaN, whether it raises or its time runs out. After a crash
    all are NaN, since code that reads beyond an array may have given arbitrary numbers before. The
    copy gets `patience` times the usual seconds.
    """
    unknown = np.full(shape, np.nan)
    found = np.frombuffer(mmap.mmap(-1, unknown.nbytes)).reshape(shape)
    found[...] = unknown
    try:
        # Python warns that the copy may wait for a thread that it lacks. Its alarm ends that wait.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            child = os.fork()
    except OSError:
        return unknown
    if child == 0:
        _fill_and_exit(found, rows, patience * SECONDS)
    return unknown if _has_crashed(label, child) else found.copy()
