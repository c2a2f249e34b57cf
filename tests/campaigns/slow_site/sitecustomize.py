"""On PYTHONPATH, it makes saves slow and ranks idle, so that few cores can play many nodes.

SAVE_SECONDS and SLICE_SECONDS are added to each. A save never returns while the file STUCK exists
and holds the rank's number. With FIRST_START_ONLY, a requeued job runs at full speed, and so does
any once the file FAST exists. Each slice adds its CPU seconds to the file SLICES.
The rank LATE_RANK takes LATE_SECONDS to load the compiled module LATE_LIBRARY.
"""

import ctypes
import errno
import fcntl
import os
import sys
import time
from importlib.machinery import ExtensionFileLoader
from pathlib import Path

_replace, _thread_time, _readings = os.replace, time.thread_time, []
_is_slow = not (os.environ.get("FIRST_START_ONLY") and os.environ.get("SLURM_RESTART_COUNT"))


def _pause(key, share=1.0):
    if not Path(os.environ.get("FAST", "/")).is_file():
        time.sleep(share * float(os.environ.get(key, 0)))


def _rank():
    keys = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "SLURM_PROCID")
    return next(filter(None, map(os.environ.get, keys)), "0")


def _is_stuck():
    flag = Path(os.environ.get("STUCK", "/"))
    return flag.is_file() and flag.read_text() == _rank()


def _slow_replace(source, target):
    if str(target).endswith(".ckpt"):
        _pause("SAVE_SECONDS")
        while _is_stuck():
            time.sleep(1)
    _replace(source, target)


def _slow_clock():
    """A slice reads it at its start and at its end."""
    _pause("SLICE_SECONDS", 0.5)
    _readings.append(now := _thread_time())
    if len(_readings) == 2:
        with open(os.environ.get("SLICES", os.devnull), "a") as file:
            file.write(f"{now - _readings[0]}\n")
        _readings.clear()
    return now


def _no_flock(*_):
    raise OSError(errno.ENOSYS, "Function not implemented")


def _late_module(loader, spec, create=ExtensionFileLoader.create_module):
    module = create(loader, spec)
    if spec.name == os.environ["LATE_LIBRARY"]:
        # Like a real load, this lets no other thread run.
        ctypes.PyDLL(None).sleep(int(os.environ["LATE_SECONDS"]))
    return module


# The trial start of srun, which is no rank of the job, runs `python -c`.
if os.environ.get("LATE_RANK") == _rank() and "-c" not in sys.orig_argv:
    ExtensionFileLoader.create_module = _late_module
if os.environ.get("NO_FLOCK"):
    fcntl.flock = _no_flock
if _is_slow:
    os.replace, time.thread_time = _slow_replace, _slow_clock
