"""Time whole tasks against another release, and that release against itself as a control."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import cycle, product
from pathlib import Path

import numpy as np

from ..errors import InputError, RunError
from ..kernels.jit import cpu_name
from .speed import RESERVOIRS, RING, TRANSIENT, race

# A tenth of a second: a machine's noise is slower, and a task's set-up is still small.
_MOVES = 100_000_000
# One process may be some percent slower than another of the same code, so several take turns.
_PROCESSES = 3
_HOT, _COLD = (f"kind: ness, {RESERVOIRS[climate]}, warmup: 0" for climate in ("hot", "cold"))
_STATE = "kind: onsager, at: {a: 1, h: 1.8}"
# A median's standard error, in units of the interquartile range over the root of the count.
_MEDIAN_ERROR = 0.93
# Each case has its keys, N, and a cost. It runs for _MOVES / (N x cost) sweeps.
CASES = {
    "hot, N = 40": (_HOT, 40, 64),
    "cold, N = 40": (_COLD, 40, 64),
    "hot, N = 10": (_HOT, 10, 128),
    "hot, N = 160": (_HOT, 160, 64),
    "cold, N = 160": (_COLD, 160, 64),
    "unpinned, N = 320": (f"{_HOT}, dynamics: unpinned", 320, 64),
    "N = 32 000": (_HOT, 32_000, 16),
    "correlations": (f"{_HOT}, correlations: true", 160, 64),
    "conditional currents": (f"{_HOT}, conditional_currents: true", 160, 64),
    "one chain, N = 2000": (f"{_HOT}, chains: 1", 2000, 4),
    "8 chains, N = 160": (f"{_HOT}, chains: 8", 160, 16),
    "ring, N = 160": (RING, 160, 64),
    "triplets from anywhere": (f"{RING}, moves: anywhere", 160, 64),
    "transient": (TRANSIENT, 160, 64),
    "gradient": (f"{_STATE}, warmup: 0", 80, 128),
    "Green-Kubo": (f"{_STATE}, method: green_kubo", 64, 128),
    "uncorrelated": (f"{_STATE}, method: uncorrelated", 3, 256),
}


@contextmanager
def _server(package: Path, folder: Path) -> Iterator[subprocess.Popen[str]]:
    """Start a process that times tasks with the code in `package`, and saves them in `folder`."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("task_server.py")), str(folder)]
    environment, pipe = os.environ | {"PYTHONPATH": str(package)}, subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=environment) as server:
        if hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(server.pid, {min(os.sched_getaffinity(0))})
        yield server


def _seconds(servers: Iterator[subprocess.Popen[str]], study: str) -> float:
    server = next(servers)
    assert server.stdin
    assert server.stdout
    print(study, file=server.stdin, flush=True)
    if not (answer := server.stdout.readline()):
        raise RunError(f"a version could not run {study}. Its message is above.")
    return float(answer)


def _ratio_text(times: np.ndarray, others: np.ndarray) -> str:
    """The median of `times / others` as text, with its standard error."""
    ratios = times / others
    lower, median, upper = np.quantile(ratios, [0.25, 0.5, 0.75])
    return f"{median:.3f} +- {_MEDIAN_ERROR * (upper - lower) / np.sqrt(len(ratios)):.3f}"


def against_release(release: Path, seconds: float, folder: Path) -> None:
    if not (release / "c2c_hpc" / "tasks" / "simulation.py").is_file():
        raise InputError(f"--release: {release} is not a checkout of release 1.2.0 or a later one.")
    packages = {"ours": Path(__file__).parents[2], "release": release, "control": release}
    print(f"{cpu_name()}: our time over the release's, and the release's over its own.")
    with ExitStack() as stack:
        servers = {
            name: cycle(
                [
                    stack.enter_context(_server(package.absolute(), folder / name))
                    for _ in range(_PROCESSES)
                ]
            )
            for name, package in packages.items()
        }
        for name, (keys, n_sites, cost) in CASES.items():
            length = "times" if keys == TRANSIENT else "sweeps"
            study = f"{keys}, N: {n_sites}, {length}: {_MOVES // (n_sites * cost)}"
            timers = {key: partial(_seconds, server, study) for key, server in servers.items()}
            for timer, _ in product(timers.values(), range(_PROCESSES)):  # to load the kernels
                timer()
            times = race(dict(timers), seconds)
            ratios = (_ratio_text(times[key], times["release"]) for key in ("ours", "control"))
            print(f"  {name}: {'; '.join(ratios)}", flush=True)
