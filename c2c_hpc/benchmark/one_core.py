"""Time one core, and compare it with scalar code and with the limits of the hardware."""

import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..kernels.jit import cpu_name
from ..kernels.triplet import BLOCK
from ..points.point import Point
from ..storage.store import Store
from ..studies.sweep import DEFAULT_CHECKPOINT_SECONDS
from ..tasks.simulation import finished_task
from ..user_code.function import Function
from ..user_code.measurement import Measurement
from ..wording import counted
from . import instructions
from .scalar import scalar_timer
from .speed import (
    RESERVOIRS,
    RING,
    TRANSIENT,
    Timer,
    baseline_timer,
    bulk_timer,
    case,
    compile_baseline,
    race,
    ratio_text,
    running_timer,
    stepping_timer,
    task_timer,
    vector_c_timer,
)

_LONG_CHAINS = (320, 32_000, 100_000)
_OPEN_CHAIN = f"kind: ness, {RESERVOIRS['hot']}, warmup: 0"
_ENDLESS_TRANSIENT = f"{TRANSIENT}, N: 160, times: 1e12"
_AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}


class OneCore:
    """The benchmarks of one core. Most methods time one case, and print the result."""

    def __init__(self, baseline: Path | None, seconds: float, folder: Path) -> None:
        self.source, self.seconds, self.store = baseline, seconds, Store(folder)
        self.program = compile_baseline(baseline, folder)
        self.rival = "scalar C" if self.program else "scalar numba"

    def baseline(self, point: Point) -> Timer:
        return baseline_timer(self.program, point) if self.program else scalar_timer(point)

    def race(self, **timers: Timer) -> dict[str, np.ndarray]:
        return race(timers, self.seconds)

    def speed(self, n_sites: int, climate: str, dynamics: str) -> None:
        point = case(n_sites, climate, f"dynamics: {dynamics}")
        times = self.race(ours=task_timer(point, self.store), rival=self.baseline(point))
        print(
            f"{cpu_name()}, N = {n_sites}, {climate}, {dynamics}: "
            f"{np.median(times['ours']):.2f} ns a move; "
            f"{self.rival} {np.median(times['rival']):.1f} ns; speed-up "
            f"{ratio_text(times['rival'], times['ours'])}"
        )

    def vector_c(self) -> None:
        if (rival := vector_c_timer(self.store.root)) is None:
            return
        ours = {"the bulk move": bulk_timer()}
        ours |= {f"a whole task at N = {n}": task_timer(case(n), self.store) for n in (160, 320)}
        times = self.race(rival=rival, **ours)
        print(f"{cpu_name()} against the AVX2 C, at {np.median(times['rival']):.2f} ns a move:")
        for name in ours:
            print(f"  {name} takes {ratio_text(times[name], times['rival'])} times as long")

    def long_chains(self) -> None:
        kinds = {"open": _OPEN_CHAIN, "ring": RING}
        for name, study in (kinds | {"anywhere": f"{RING}, moves: anywhere"}).items():
            times = self.race(**{str(n): running_timer(f"{study}, N: {n}") for n in _LONG_CHAINS})
            shortest, *longer = times
            ratios = ", ".join(f"N = {n} {ratio_text(times[n], times[shortest])}" for n in longer)
            print(f"{name}, over {np.median(times[shortest]):.2f} ns at N = {shortest}: {ratios}")

    def transient(self) -> None:
        times = self.race(
            ness=running_timer(f"{_OPEN_CHAIN}, N: 160"),
            transient=running_timer(_ENDLESS_TRANSIENT),
        )
        print(
            f"a transient at N = 160: {ratio_text(times['transient'], times['ness'])} times `ness`"
        )

    def escapes(self) -> None:
        ends = "left: {beta: -0.025, m: -1, cutoff: 20}, right: same, start: {a: 1, h: 2}"
        for n_sites, chains in ((16, 64), (160, 64), (16, 16), (160, 16), (16, 1), (160, 1)):
            study = f"kind: transient, {ends}, times: 1e12, N: {n_sites}, chains: {chains}"
            times = self.race(watched=running_timer(study), plain=running_timer(study, False))
            print(
                f"watching for escapes at N = {n_sites}, with {counted(chains, 'chain')}: "
                f"{ratio_text(times['watched'], times['plain'])} times the run without"
            )

    def stepping(self) -> None:
        times = self.race(task=running_timer(_ENDLESS_TRANSIENT), by_hand=stepping_timer(160, 100))
        print(
            f"Chains.advance(100) at N = 160: {ratio_text(times['by_hand'], times['task'])} times "
            "the same sweeps in a task"
        )

    def scalar_loop(self) -> None:
        if self.program:
            times = self.race(loop=scalar_timer(case(160)), rival=self.baseline(case(160)))
            print(
                f"plain scalar numba loop: {np.median(times['loop']):.1f} ns a move; speed-up "
                f"{ratio_text(times['rival'], times['loop'])}"
            )

    def avx2(self) -> None:
        print("compiled for AVX2 only:", flush=True)
        source = ["--baseline", str(self.source)] if self.source else []
        command = [
            sys.executable,
            "-m",
            "c2c_hpc",
            "bench",
            "--quick",
            "--seconds",
            str(self.seconds),
            *source,
        ]
        print(
            subprocess.run(
                command, env=os.environ | _AVX2, capture_output=True, text=True, check=True
            )
            .stdout.partition("\n")[2]
            .rstrip()
        )

    def bounds(self) -> None:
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

    def own_measurement(self) -> None:
        cubes = Measurement("c3", Function(lambda c: c**3), (160,))
        times = self.race(
            plain=task_timer(case(160), self.store),
            own=task_timer(replace(case(160), measure=(cubes,)), self.store),
        )
        print(
            "cost of measuring c**3 at N = 160: "
            f"{ratio_text(times['own'], times['plain'])} times the run without"
        )

    def fluctuations(self) -> None:
        studies = {
            "current_noise": (_OPEN_CHAIN, "current_noise: true"),
            "fourier_modes": (RING, "correlate: {modes: fourier_modes}"),
        }
        for name, (study, keys) in studies.items():
            plain = f"{study}, N: 160"
            times = self.race(on=running_timer(f"{plain}, {keys}"), off=running_timer(plain))
            print(
                f"cost of {name} at N = 160: "
                f"{ratio_text(times['on'], times['off'])} times the run without"
            )

    def measurements(self) -> None:
        settings = {
            "plain": "",
            "correlations": "correlations: true",
            "all correlations": "correlations: all",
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
