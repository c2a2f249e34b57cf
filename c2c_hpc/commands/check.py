"""`check`: validate an input file and estimate its cost. It writes nothing."""

import argparse

from ..cluster.planner import Planner
from ..cluster.progress import clock_text
from ..cluster.world import World
from ..config.sweep import load_sweep
from ..studies.base import Point

# A bare move on a current core with AVX-512. Measuring it here would write numba's cache.
NANOSECONDS_PER_MOVE = 1.8
_IDLE_RANK_BYTES = 280e6
# Analysis holds the pooled units and a few working copies beside one checkpoint.
_ANALYSIS_COPIES = 4


def _task_bytes(point: Point) -> int:
    return 8 * (
        point.moves_per_sweep + sum(sums.width * sums.blocks for sums in point.sums().values())
    )


def _size_text(size: float) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:.3g} MB"


def main(options: argparse.Namespace, _world: World) -> None:
    sweep = load_sweep(options.input)
    planner = Planner(sweep.points, [{} for _ in sweep.points])
    seconds = [
        planner.task_work(k, 0, point.cap) * NANOSECONDS_PER_MOVE / 1e9
        for k, point in enumerate(sweep.points)
    ]
    print(f"{options.input} is valid. Output folder: {sweep.output}\n")
    print(
        f"{'point':<24}{'N':>6}{'seeds':>7}{'sweeps':>10}{'warm-up':>10}{'core-hours':>12} "
        " settings and states"
    )
    for point, task_seconds in zip(sweep.points, seconds, strict=True):
        warmup = point.warmup_sweeps(point.relaxation())
        what = " ".join([point.options().get("method", point.kind), point.dynamics])
        states = " ".join(f"{key} {state}" for key, state in point.states.items())
        print(
            f"{point.name:<24}{point.N:>6}{point.seeds:>7}{point.cap:>10.3g}{warmup:>10.3g}"
            f"{task_seconds * point.seeds / 3600:>12.3g}  {what} {states}"
        )
    bound = "at most " if any(point.target_error for point in sweep.points) else ""
    print(f"\npoints: {len(sweep.points)}\ntasks: {planner.tasks}")
    print(
        f"core-hours: {bound}{planner.total_work * NANOSECONDS_PER_MOVE / 3.6e12:.3g} "
        f"(at {NANOSECONDS_PER_MOVE} ns a move; `bench` measures this machine)"
    )
    print(f"longest task: {clock_text(max(seconds))}")
    largest = max(map(_task_bytes, sweep.points))
    print(f"memory: about {_size_text(_IDLE_RANK_BYTES + (1 + _ANALYSIS_COPIES) * largest)} a rank")
    print(
        "disk: up to "
        f"{_size_text(sum(_task_bytes(point) * (point.seeds + 1) for point in sweep.points))}"
    )
