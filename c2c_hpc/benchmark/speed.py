"""Nanoseconds of CPU time for one move: of whole tasks, and of the scalar baselines."""

import os
import shutil
import subprocess
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..storage.store import Store
from ..studies.base import Point
from ..studies.sweep import parse_sweep
from ..tasks.simulation import Simulation

Timer = Callable[[], float]

RESERVOIRS = {
    "hot": "left: {beta: 0.1, m: -1}, right: {beta: 0, m: -1}",
    "cold": "left: {beta: 5, m: 10}, right: {beta: 4, m: 9}",
}
ROUND_SECONDS = 0.4
_MOVES_PER_ROUND = 250_000_000
SCALAR_MOVES_PER_ROUND = 8_000_000


def input_text(n_sites: int, climate: str = "hot", settings: str = "") -> str:
    return f"studies:\n  bench: {{kind: ness, N: {n_sites}, {RESERVOIRS[climate]}, {settings}}}\n"


def case(n_sites: int, climate: str = "hot", settings: str = "") -> Point:
    return parse_sweep(input_text(n_sites, climate, settings), Path("bench")).points[0]


def finished_task(point: Point, seed: int = 0) -> Simulation:
    simulation = Simulation(point, seed)
    while not simulation.advance(point.cap):
        pass
    return simulation


def task_timer(point: Point, store: Store) -> Timer:
    """A whole task: set-up, reservoirs, profiles, currents, peaks and the final checkpoint."""
    point = replace(point, warmup=0, sweeps=max(64, _MOVES_PER_ROUND // point.moves_per_sweep))
    finished_task(replace(point, sweeps=1))

    def timer() -> float:
        began = time.process_time()
        store.save(point, finished_task(point).checkpoint())
        return (time.process_time() - began) * 1e9 / (point.sweeps * point.moves_per_sweep)

    return timer


def compile_baseline(source: Path | None, folder: Path) -> Path | None:
    """None without a C compiler, or outside a checkout if no source is named."""
    if source is not None and not source.is_file():
        raise InputError(f"--baseline: there is no file {source}.")
    source = source or Path(__file__).parents[2] / "tests" / "literal_chain.c"
    compiler = shutil.which(os.environ.get("CC", "cc"))
    if compiler is None or not source.is_file():
        return None
    program = folder / "literal_chain"
    flags = ["-O3", "-march=native", "-ffast-math"]
    subprocess.run([compiler, *flags, source.absolute(), "-o", program, "-lm"], check=True)
    return program


def baseline_timer(program: Path, point: Point) -> Timer:
    ends = [value for state in point.states.values() for value in (state.beta, state.m)]
    arguments = [point.N, *ends, int(point.pinned), 0, SCALAR_MOVES_PER_ROUND // point.N, 1, 1]

    def timer() -> float:
        done = subprocess.run(
            [program, *map(str, arguments)], capture_output=True, text=True, check=True
        )
        return float(done.stderr.split()[0])

    return timer


def race(timers: dict[str, Timer], seconds: float) -> dict[str, np.ndarray]:
    """Each timer's readings, taken in turns."""
    rounds = [
        [timer() for timer in timers.values()]
        for _ in range(max(1, round(seconds / ROUND_SECONDS)))
    ]
    return dict(zip(timers, np.transpose(rounds), strict=True))


def ratio_text(slow: np.ndarray, fast: np.ndarray) -> str:
    """The median over the rounds, and the range."""
    ratios = slow / fast
    return f"{np.median(ratios):.3g} ({ratios.min():.3g} to {ratios.max():.3g})"
