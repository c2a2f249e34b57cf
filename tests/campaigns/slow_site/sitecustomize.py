"""On PYTHONPATH, it makes saves slow and ranks idle, so that few cores can play many nodes.

SAVE_SECONDS and SLICE_SECONDS are added to each. A save never returns while the file STUCK exists
and holds the rank's number. With FIRST_START_ONLY, a requeued job runs at full speed.
"""

import os
import time
from pathlib import Path

_replace, _thread_time = os.replace, time.thread_time
_is_slow = not (os.environ.get("FIRST_START_ONLY") and os.environ.get("SLURM_RESTART_COUNT"))


def _is_stuck():
    keys = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "SLURM_PROCID")
    rank = next(filter(None, map(os.environ.get, keys)), "0")
    flag = Path(os.environ.get("STUCK", "/"))
    return flag.is_file() and flag.read_text() == rank


def _slow_replace(source, target):
    if str(target).endswith(".ckpt"):
        time.sleep(float(os.environ.get("SAVE_SECONDS", 0)))
        while _is_stuck():
            time.sleep(1)
    _replace(source, target)


def _slow_clock():
    time.sleep(float(os.environ.get("SLICE_SECONDS", 0)) / 2)  # a slice reads it twice
    return _thread_time()


if _is_slow:
    os.replace, time.thread_time = _slow_replace, _slow_clock
