"""`bench`: this machine's speed, as ratios from one run."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
from llvmlite import binding

from ..benchmark import instructions, replay
from ..benchmark.jobs import launcher, run_job
from ..benchmark.scalar import scalar_timer
from ..benchmark.speed import (
    RESERVOIRS,
    Timer,
    baseline_timer,
    case,
    compile_baseline,
    finished_task,
    input_text,
    race,
    ratio_text,
    task_timer,
)
from ..cluster.progress import clock_text
from ..cluster.world import World
from ..config.sweep import DEFAULT_CHECKPOINT_SECONDS, Sweep, load_sweep
from ..errors import InputError
from ..kernels.jit import cpu_name
from ..kernels.move import BLOCK
from ..storage.store import Store
from ..studies.base import Point

_AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}


class _Bench:
    def __init__(self, options: argparse.Namespace, folder: Path) -> None:
        self.options, self.store = options, Store(folder)
        self.program = compile_baseline(options.baseline, folder)
        self.rival = "scalar C" if self.program else "scalar numba"

    def baseline(self, point: Point) -> Timer:
        return baseline_timer(self.program, point) if self.program else scalar_timer(point)

    def race(self, **timers: Timer) -> dict[str, np.ndarray]:
        return race(timers, self.options.seconds)

    def speed(self, n_sites: int, climate: str, dynamics: str) -> None:
        point = case(n_sites, climate, f"dynamics: {dynamics}")
        times = self.race(ours=task_timer(point, self.store), rival=self.baseline(point))
        print(
            f"{cpu_name()}, N = {n_sites}, {climate}, {dynamics}: "
            f"{np.median(times['ours']):.2f} ns a move; "
            f"{self.rival} {np.median(times['rival']):.1f} ns; speed-up "
            f"{ratio_text(times['rival'], times['ours'])}"
        )

    def other_code(self) -> None:
        if self.program:
            times = self.race(loop=scalar_timer(case(160)), rival=self.baseline(case(160)))
            print(
                f"plain scalar numba loop: {np.median(times['loop']):.1f} ns a move; speed-up "
                f"{ratio_text(times['rival'], times['loop'])}"
            )
        if not binding.get_host_cpu_features().get("avx512f") or "NUMBA_CPU_NAME" in os.environ:
            return
        print("compiled for AVX2 only, as ", end="", flush=True)
        source = ["--baseline", str(self.options.baseline)] if self.options.baseline else []
        command = [
            sys.executable,
            "-m",
            "c2c_hpc",
            "bench",
            "--quick",
            "--seconds",
            str(self.options.seconds),
            *source,
        ]
        print(
            subprocess.run(
                command, env=os.environ | _AVX2, capture_output=True, text=True, check=True
            ).stdout.splitlines()[-1]
        )
        count = sum(instructions.arithmetic_per_block(instructions.move_assembly()).values())
        point = case(160)
        times = self.race(
            issue=instructions.issue_timer(),
            divider=instructions.divider_timer(),
            ours=task_timer(point, self.store),
            rival=self.baseline(point),
        )
        bounds = {
            f"{count:.0f} vector instructions for {BLOCK} moves": times["issue"] * count / BLOCK,
            "square roots and division alone": times["divider"],
        }
        for name, bound in bounds.items():
            print(
                f"bound from {name}: {np.median(bound):.2f} ns a move; speed-up "
                f"{ratio_text(times['rival'], bound)}; "
                f"a task takes {np.median(times['ours'] / bound):.2f} times that"
            )

    def measurements(self) -> None:
        settings = {
            "plain": "",
            "correlations": "correlations: true",
            "conditional_currents": "conditional_currents: true",
        }
        times = self.race(
            **{
                name: task_timer(case(320, "hot", text), self.store)
                for name, text in settings.items()
            }
        )
        for name in list(settings)[1:]:
            print(
                f"cost of {name} at N = 320: "
                f"{ratio_text(times[name], times['plain'])} times the run without"
            )
        point = case(320, "hot", "correlations: true, warmup: 0, sweeps: 512")
        simulation = finished_task(point)

        def save() -> float:
            began = time.perf_counter()
            self.store.save(point, simulation.checkpoint())
            return time.perf_counter() - began

        seconds = np.median(self.race(save=save)["save"])
        print(
            f"checkpoint at N = 320 with correlations: {seconds * 1e3:.1f} ms, "
            f"{seconds / DEFAULT_CHECKPOINT_SECONDS:.4%} of the default interval"
        )

    def one_rank(self) -> float:
        job = run_job(
            input_text(320, "hot", "correlations: true, warmup: 0, sweeps: 512, seeds: 32")
        )
        print(
            "start-up: the first checkpoint is written after "
            f"{job.seconds_to_first_checkpoint:.2f} s"
        )
        print(f"memory at N = 320 with correlations, figures included: {job.megabytes:.0f} MB")
        return job.seconds_to_first_checkpoint

    def two_ranks(self) -> None:
        if launcher() is None:
            print("two ranks: not measured, because there is no mpirun")
            return
        text = input_text(160, "hot", "seeds: 16, warmup: 0, sweeps: 3e5")
        one, two = run_job(text).seconds, run_job(text, 2).seconds
        print(f"two ranks: {one / two:.2f} times one, whole job ({one:.1f} s and {two:.1f} s)")

    def growth(self) -> None:
        pairs = {
            "N = 320 to 3200": [
                input_text(n, "hot", "seeds: 4, warmup: 0, sweeps: 2e4") for n in (320, 3200)
            ],
            "the same with correlations": [
                input_text(n, "hot", "seeds: 4, warmup: 0, sweeps: 2e3, correlations: true")
                for n in (320, 3200)
            ],
            "sweeps 5e4 to 5e5": [
                input_text(160, "hot", f"seeds: 4, warmup: 0, sweeps: {n}") for n in ("5e4", "5e5")
            ],
            "1e3 to 1e4 tasks": [
                input_text(20, "hot", "seeds: 100, warmup: 0, sweeps: 512").replace(
                    "m: -1}, right", f"m: {{start: -1, stop: -0.5, count: {n}}}}}, right"
                )
                for n in (10, 100)
            ],
        }
        for name, texts in pairs.items():
            small, large = map(run_job, texts)
            print(
                f"ten times the size, {name}: time "
                f"x{large.seconds / small.seconds:.1f} ({large.seconds:.0f} s), "
                f"memory x{large.megabytes / small.megabytes:.2f} ({large.megabytes:.0f} MB)"
            )

    def many_ranks(self, sweep: Sweep, start_up: float) -> None:
        costs = replay.measure_costs(sweep, Store(self.store.root / "replay"), start_up)
        for ranks in (256, 1024, 4096):
            wall, after, efficiency = replay.model_job(sweep, costs, ranks)
            print(
                f"modelled, {ranks} ranks: {clock_text(wall)}, of which {after:.0f} s "
                f"post-processing; efficiency {efficiency:.1%}"
            )


def main(options: argparse.Namespace, _world: World) -> None:
    if not 0 < options.seconds <= 600:
        raise InputError("--seconds: give a number above 0 and up to 600.")
    sweep = load_sweep(options.replay) if options.replay else None
    with tempfile.TemporaryDirectory() as folder:
        bench = _Bench(options, Path(folder))
        if not bench.program:
            print(
                "No C compiler or no --baseline file was found, so the "
                "baseline is a scalar numba loop."
            )
        print("One core. Ratios are medians over alternating rounds, with their range.")
        cases = list(product((160, 320), RESERVOIRS, ("pinned", "unpinned")))
        for arguments in cases[:1] if options.quick else cases:
            bench.speed(*arguments)
        if not options.quick:
            bench.other_code()
            bench.measurements()
        start_up = bench.one_rank() if sweep or not options.quick else 0.0
        if options.full:
            bench.two_ranks()
            bench.growth()
        if sweep:
            bench.many_ranks(sweep, start_up)
