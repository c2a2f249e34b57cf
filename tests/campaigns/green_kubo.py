"""Variance times core time of Green-Kubo from the drift, against that from the current alone.

usage: python -m tests.campaigns.green_kubo [SWEEPS]

The two take turns seed by seed, each with its own kernel and its own seeds.
"""

import sys
from dataclasses import replace

import numpy as np

from c2c_hpc.analysis.samples import Samples
from c2c_hpc.points.analysing import analyse
from c2c_hpc.tasks.simulation import Simulation

from ..harness import reference, reference_onsager, sweep_of, z_scores

SEEDS = 64
ENTRIES = ([0, 0, 1], [0, 1, 1])


def finished(point, seed, format_version):
    start = Simulation(point, seed).checkpoint()
    if format_version == 1:
        del start.header["block_lengths"]["drift_products"]
    task = Simulation(point, seed, replace(start, format_version=format_version))
    while not task.advance(point.schedule.cap):
        pass
    return task


def compare(h_tilde, sweeps):
    study = f"kind: onsager, method: green_kubo, at: {{a: 1, h_tilde: {h_tilde}}}, sweeps: {sweeps}"
    (point,) = sweep_of(study).points
    tasks = [[finished(point, 2 * seed + k, 1 + k) for k in range(2)] for seed in range(SEEDS + 1)]
    results, seconds = [], []
    for own in zip(*tasks[1:], strict=True):  # the first pair has loaded the kernels
        runs = [task.run() for task in own]
        results.append(
            analyse(point, Samples([point.schedule.cap] * SEEDS, lambda runs=runs: iter(runs)))
        )
        seconds.append(sum(task.state.seconds for task in own))
    old, new = (result.datasets["error_budget/statistical"][ENTRIES] ** 2 for result in results)
    gain, cost = old / new * seconds[0] / seconds[1], seconds[1] / seconds[0]
    gains = ", ".join(f"{value:.3g} +- {value * 2 / np.sqrt(SEEDS - 1):.2g}" for value in gain)
    estimates = [result.estimate("L") for result in results]
    scores = {"each other": z_scores(estimates[1], *estimates[0])}
    if any(
        (row["method"], row["h_tilde"]) == ("green_kubo", h_tilde) for row in reference("onsager")
    ):
        for name, estimate in zip(("current", "drift"), estimates, strict=True):
            scores[f"{name} and reference"] = z_scores(
                estimate, *reference_onsager("green_kubo", h_tilde)
            )
    largest = ", ".join(f"{name} {np.abs(z).max():.1f}" for name, z in scores.items())
    print(f"h/a^2 = {h_tilde}: gain {gains} at {cost:.2f} times the cost; largest |z|: {largest}")


if __name__ == "__main__":
    for state in (1.1, 1.2, 1.3, 1.5, 2):
        compare(state, sys.argv[1] if len(sys.argv) > 1 else 4096)
