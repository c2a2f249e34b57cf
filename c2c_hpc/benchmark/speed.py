"""Timers that give the nanoseconds of CPU time for one move, in our tasks and in baseline codes."""

import os
import platform
import shutil
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import yaml
from llvmlite import binding

from ..errors import InputError
from ..kernels import LANES
from ..pipeline.load import sweep_of_dict
from ..points.cost import moves_per_sweep
from ..points.point import Point
from ..stepping import Chains
from ..storage.store import Store
from ..studies.sweep import parse_sweep
from ..tasks.simulation import Simulation, finished_task

Timer = Callable[[], float]

RESERVOIRS = {
    "hot": "left: {beta: 0.1, m: -1}, right: {beta: 0, m: -1}",
    "cold": "left: {beta: 5, m: 10}, right: {beta: 4, m: 9}",
}
TRANSIENT = f"kind: transient, {RESERVOIRS['hot']}, start: {{a: 1, h: 2}}"
RING = "kind: closed, at: {a: 1, h: 2}, warmup: 0"
# Half a second: rivals meet the same noise, and a task's set-up does not outweigh its share.
_MOVES_PER_ROUND = 250_000_000
SCALAR_MOVES_PER_ROUND = 8_000_000
_SOURCES = Path(__file__).parent


def input_text(n_sites: int, climate: str = "hot", settings: str = "") -> str:
    return f"studies:\n  bench: {{kind: ness, N: {n_sites}, {RESERVOIRS[climate]}, {settings}}}\n"


def case(n_sites: int, climate: str = "hot", settings: str = "") -> Point:
    return parse_sweep(input_text(n_sites, climate, settings), Path("bench")).points[0]


def task_timer(point: Point, store: Store) -> Timer:
    """Make a timer that runs a whole task of `point`, and returns the nanoseconds per move.

    The time includes the set-up, the measurements and the final checkpoint.
    """
    sweeps = max(64, int(_MOVES_PER_ROUND / point.setup.cost / moves_per_sweep(point)))
    point = replace(point, schedule=point.schedule.rehearsal(sweeps))
    finished_task(replace(point, schedule=point.schedule.rehearsal(1)))

    def timer() -> float:
        began = time.process_time()
        store.save(point, finished_task(point).checkpoint())
        return (time.process_time() - began) * 1e9 / (sweeps * moves_per_sweep(point))

    return timer


def _compile(source: Path, flags: list[str], folder: Path) -> Path | None:
    """Compile the C file `source` into `folder`. Returns the program, or None with no compiler."""
    if (compiler := shutil.which(os.environ.get("CC", "cc"))) is None:
        return None
    program = folder / f"{source.stem}.out"
    command = [compiler, "-O3", *flags, str(source.absolute()), "-o", str(program), "-lm"]
    if (done := subprocess.run(command, capture_output=True, check=False)).returncode:
        raise InputError(f"{source} does not compile:\n{done.stderr.decode(errors='replace')}")
    return program


def compile_baseline(source: Path | None, folder: Path) -> Path | None:
    """Compile `source`, or else the paper's algorithm in scalar C. None if there is no compiler."""
    if source is not None and not source.is_file():
        raise InputError(f"--baseline: there is no file {source}.")
    return _compile(
        source or _SOURCES / "literal_chain.c", ["-march=native", "-ffast-math"], folder
    )


def vector_c_timer(folder: Path) -> Timer | None:
    """Make a timer of the move in hand-written AVX2 C. None without AVX2 or a C compiler."""
    flags = ["-mavx2", "-mfma", "-funroll-loops"]
    has_avx2 = binding.get_host_cpu_features().get("avx2")
    program = _compile(_SOURCES / "staged_avx2.c", flags, folder) if has_avx2 else None
    return _program_timer(program, [_MOVES_PER_ROUND // (160 * LANES)]) if program else None


def single_c_timer(folder: Path) -> Timer | None:
    """Make a timer of the move in hand-written C in single precision.

    The C code uses the same vector registers as ours. Returns None without AVX2 or a C compiler.
    """
    from ..kernels.jit import has_wide_registers

    flags = ["-march=native"] if has_wide_registers() else ["-mavx2", "-mfma"]
    has_avx2 = binding.get_host_cpu_features().get("avx2")
    source = _SOURCES / "single.c"
    program = _compile(source, [*flags, "-funroll-loops"], folder) if has_avx2 else None
    return _program_timer(program, [_MOVES_PER_ROUND // (160 * LANES)]) if program else None


def rounds_c_timer(folder: Path, n_sites: int, chains: int) -> Timer | None:
    """Make a timer of rounds.c, a C version of our sweep loop for a small number of chains.

    Returns None if there is no C compiler.
    """
    flags = ["-march=native", "-fno-math-errno", "-fno-trapping-math", f"-DCHAINS={chains}"]
    if platform.machine() == "x86_64":
        flags.append("-mprefer-vector-width=512")
    program = _compile(_SOURCES / "rounds.c", flags, folder)
    sweeps = _MOVES_PER_ROUND // (4 * n_sites * chains)
    return _program_timer(program, [n_sites, sweeps]) if program else None


def bulk_timer() -> Timer:
    """Make a timer of our move alone, without ends or measurements, on 160 sites as in C."""
    from ..kernels.move import arc_threshold, listed_moves

    (chains,), repeats = Simulation(case(160), 0).chain_sets, 100
    sites = np.random.default_rng(0).integers(1, 159, _MOVES_PER_ROUND // LANES // repeats)
    triplets = (sites[:, None] + [-1, 0, 1]).ravel()
    arguments = (chains.c[0], chains.rng[0], arc_threshold(True), triplets, len(sites), None, None)
    listed_moves(*arguments)

    def timer() -> float:
        began = time.process_time()
        for _ in range(repeats):
            listed_moves(*arguments)
        return (time.process_time() - began) * 1e9 / (repeats * len(sites) * LANES)

    return timer


def running_timer(study: str, watches_escapes: bool = True) -> Timer:
    """Make a timer that advances a running task of `study`, and returns the nanoseconds per move.

    The time includes the measurements, but not the set-up.
    """
    (point,) = sweep_of_dict(yaml.safe_load(f"studies: {{bench: {{{study}}}}}")).points
    if not watches_escapes:
        point = replace(point, setups=(replace(point.setup, escape_mass=None),))
    task, sweeps = Simulation(point, 0), max(8, _MOVES_PER_ROUND // moves_per_sweep(point))

    def timer() -> float:
        before = task.state
        while not task.advance(before.measured + sweeps):
            pass
        return (task.state.seconds - before.seconds) * 1e9 / (sweeps * moves_per_sweep(point))

    timer()
    return timer


def stepping_timer(n_sites: int, sweeps: int) -> Timer:
    """Make a timer of `Chains.advance(sweeps)` on eight seeds, in nanoseconds per move."""
    ends = yaml.safe_load(f"{{{RESERVOIRS['hot']}}}")
    chains = Chains(N=n_sites, start={"a": 1, "h": 2}, **ends)
    moves = sweeps * chains.masses.size
    calls = max(1, _MOVES_PER_ROUND // moves)

    def timer() -> float:
        began = time.thread_time()
        for _ in range(calls):
            chains.advance(sweeps)
        return (time.thread_time() - began) * 1e9 / (calls * moves)

    timer()
    return timer


def _program_timer(program: Path, arguments: list[float]) -> Timer:
    def timer() -> float:
        done = subprocess.run(
            [program, *map(str, arguments)], capture_output=True, text=True, check=True
        )
        return float(done.stderr.split()[0])

    return timer


def baseline_timer(program: Path, point: Point) -> Timer:
    ends = [value for state in point.identity.states.values() for value in (state.beta, state.m)]
    arguments = [
        point.N,
        *ends,
        int(point.setup.pinned),
        0,
        SCALAR_MOVES_PER_ROUND // point.N,
        1,
        1,
    ]
    return _program_timer(program, arguments)


@contextmanager
def _on_one_core() -> Iterator[None]:
    """Pin this process to one core for a while, so that the programs it times run there too."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def race(timers: dict[str, Timer], seconds: float) -> dict[str, np.ndarray]:
    """Call the `timers` in turns, for about `seconds` each, and return their readings by name."""
    rounds: list[list[float]] = []
    end = time.perf_counter() + seconds * len(timers)
    with _on_one_core():
        while not rounds or time.perf_counter() < end:
            rounds.append([timer() for timer in timers.values()])
    return dict(zip(timers, np.transpose(rounds), strict=True))


def ratio_text(slow: np.ndarray, fast: np.ndarray) -> str:
    """The median of `slow / fast` as text, with its smallest and largest value."""
    ratios = slow / fast
    return f"{np.median(ratios):.3g} ({ratios.min():.3g} to {ratios.max():.3g})"
