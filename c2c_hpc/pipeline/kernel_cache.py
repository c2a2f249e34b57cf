"""Compile the missing kernels in one process, so that the ranks need only load them."""

import hashlib
import json
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ..cluster.supervisor import python_environment
from ..cluster.world import wait_until
from ..kernels import LANES
from ..points.cost import kernels_of, rehearsal
from ..points.point import Point
from ..tasks.simulation import finished_task

# Enough for a period of a rehearsal's cycles, and for a sample of each measurement.
_SWEEPS = 256


def _contents(folder: Path) -> dict[str, str]:
    """A checksum of each compiled kernel in numba's cache folder, by file name."""
    found = {}
    for path in folder.glob("*/*.nbc"):
        with suppress(OSError):
            found[path.name] = hashlib.sha256(path.read_bytes()).hexdigest()
    return found


def _is_filled(marker: Path, contents: dict[str, str]) -> bool:
    """Whether all the cache files that a marker lists are still intact.

    A marker is written once a point's kernels are compiled, and lists the files in the cache then.
    """
    try:
        listed = dict(json.loads(marker.read_bytes()))
    except (OSError, ValueError, TypeError):
        return False
    return bool(listed) and listed.items() <= contents.items()


def fill_cache(points: list[Point], must_stop: Callable[[], object]) -> None:
    """Compile the kernels that these points need and the cache lacks.

    A child process compiles, so that no rank keeps the compiler's memory. If it fails, nothing is
    lost: each rank then compiles what it needs.
    """
    from ..kernels.jit import cache_folder

    if (folder := cache_folder()) is None or must_stop():
        return
    by_kernels = {kernels_of(point): replace(point, measure=(), correlate=()) for point in points}
    markers = {
        Path(folder, hashlib.sha256(kernels.encode()).hexdigest()[:16] + ".filled"): point
        for kernels, point in by_kernels.items()
    }
    contents = _contents(Path(folder))
    missing = {path: point for path, point in markers.items() if not _is_filled(path, contents)}
    if not missing:
        return
    print(f"compiling the kernels for this CPU, on {os.uname().nodename}")
    with suppress(OSError), tempfile.TemporaryFile(dir=folder) as order:
        pickle.dump(missing, order)
        order.seek(0)
        command, silent = [sys.executable, "-m", __name__], subprocess.DEVNULL
        with subprocess.Popen(
            command, stdin=order, stdout=silent, stderr=silent, env=python_environment()
        ) as child:
            wait_until(lambda: child.poll() is not None or must_stop())
            child.kill()


def load_kernels(point: Point) -> None:
    """Run a tiny task like the point's, which compiles or loads all the kernels that it needs."""
    chains = LANES if point.setup.lanes == LANES else 1
    finished_task(rehearsal(point, 32, chains, point.schedule.rehearsal(_SWEEPS, times=1)))


def _rehearse(missing: dict[Path, Point]) -> None:
    for marker, point in missing.items():
        load_kernels(point)
        marker.write_text(json.dumps(_contents(marker.parent)))


if __name__ == "__main__":
    _rehearse(pickle.load(sys.stdin.buffer))
