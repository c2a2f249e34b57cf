"""Fill a cold kernel cache from one process, so that the ranks need only load from it."""

import hashlib
import pickle
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ..studies.base import Point
from ..studies.simulation import Simulation


def fill_cache(points: list[Point]) -> None:
    """A child process compiles, so that no rank keeps the compiler's memory.

    If it fails, nothing is lost: each rank then compiles what it needs.
    """
    from ..kernels.jit import cache_folder

    if (folder := cache_folder()) is None:
        return
    purposes = {f"{point.kind} {point.dynamics} {point.options()}": point for point in points}
    markers = {
        Path(folder, hashlib.sha256(purpose.encode()).hexdigest()[:16] + ".filled"): point
        for purpose, point in purposes.items()
    }
    if missing := {marker: point for marker, point in markers.items() if not marker.exists()}:
        print("compiling the kernels for this CPU")
        with suppress(OSError):
            subprocess.run(
                [sys.executable, "-m", __name__],
                input=pickle.dumps(missing),
                capture_output=True,
                check=False,
            )


def _rehearse(missing: dict[Path, Point]) -> None:
    for marker, point in missing.items():
        Simulation(replace(point, N=min(point.N, 32), chains=1, warmup=0), 0).advance(point.quantum)
        marker.touch()


if __name__ == "__main__":
    _rehearse(pickle.load(sys.stdin.buffer))
