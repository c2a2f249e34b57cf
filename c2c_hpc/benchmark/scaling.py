"""How whole jobs start, and how they scale with their size and with the number of ranks."""

from pathlib import Path

from ..cluster.progress import clock_text
from ..cluster.supervisor import launcher
from ..kernels import LANES
from ..storage.store import Store
from ..studies.sweep import ParameterSweep
from . import replay
from .jobs import run_job
from .speed import input_text


def one_rank() -> float:
    settings = "correlations: true, warmup: 0, sweeps: 512"
    run_job(input_text(8, "hot", settings))  # fills the kernel cache
    job = run_job(input_text(320, "hot", f"{settings}, seeds: 32"))
    print(
        f"start-up: the first checkpoint is written after {job.seconds_to_first_checkpoint:.2f} s"
    )
    print(f"memory at N = 320 with correlations, figures included: {job.megabytes:.0f} MB")
    return job.seconds_to_first_checkpoint


def longest_chain() -> None:
    for chains in (1, LANES):
        job = run_job(input_text(100_000, "hot", f"chains: {chains}, warmup: 0, sweeps: 64"))
        print(f"memory at N = 100 000, chains: {chains}, figures included: {job.megabytes:.0f} MB")


def two_ranks() -> None:
    if launcher() is None:
        print("two ranks: not measured, because there is no mpirun")
        return
    text = input_text(160, "hot", "seeds: 16, warmup: 0, sweeps: 3e5")
    one, two = run_job(text).seconds, run_job(text, 2).seconds
    print(f"two ranks: {one / two:.2f} times one, whole job ({one:.1f} s and {two:.1f} s)")


def growth() -> None:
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


def many_ranks(sweep: ParameterSweep, start_up: float, folder: Path) -> None:
    costs = replay.measure_costs(sweep, Store(folder / "replay"), start_up)
    for ranks in (256, 1024, 4096):
        wall, after, efficiency = replay.model_job(sweep, costs, ranks)
        print(
            f"modelled, {ranks} ranks: {clock_text(wall)}, of which {after:.0f} s "
            f"post-processing; efficiency {efficiency:.1%}"
        )
