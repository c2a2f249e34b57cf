"""Whether `sweeps: auto` gives honest errors, without a warning, and at what cost.

usage: python -m tests.campaigns.auto [SCALE]

Its cost, with the warm-up, is held against that of the shortest run of the same chains that has no
warning about its length. SCALE multiplies the number of runs.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
from threadpoolctl import threadpool_limits

from c2c_hpc.tasks.simulation import Simulation

from ..harness import advance, point_of, samples_of, simulate_point
from .plausible import scores

# By size: the runs of each case.
RUNS = {8: 60, 20: 60, 40: 40, 80: 16, 160: 4, 320: 1}
H_TILDES = (1.05, 1.5, 2)


def cases(n_sites, h_tilde):
    """By name: a study and its exact answers."""
    state = {"a": 1, "h_tilde": h_tilde}
    study = {"kind": "ness", "N": n_sites, "left": state, "right": "same", "sweeps": "auto"}
    product_state = {"a": 1.0, "h": h_tilde, "j_a": 0.0, "j_h": 0.0}
    driven = study | {"dynamics": "unpinned", "right": {"a": 1.3, "h_tilde": h_tilde}}
    found = {
        "pinned": (study, product_state),
        "unpinned, driven": (driven, {name: f"exact/{name}" for name in product_state}),
    }
    if n_sites <= 40:
        found["one chain"] = (study | {"chains": 1}, product_state)
        found["a wall"] = (study | {"right": "wall"}, {"a": 1.0, "h": h_tilde})
    return found


def shortest_without_warning(point):
    tasks, length = [Simulation(point, seed) for seed in range(point.seeds)], 8.0
    while True:
        advance(tasks, round(length))
        if point.schedule.judge(point, samples_of(tasks)).may_stop:
            return round(length)
        length *= 2**0.25


def one_run(n_sites, h_tilde, name, base_seed):
    study, answers = cases(n_sites, h_tilde)[name]
    with threadpool_limits(1):
        point = point_of(study, base_seed)
        result, warmup = simulate_point(point), point.pace.warmup_sweeps()
        cost = warmup + result.attributes["measured_sweeps"] / point.seeds
        ratio = cost / (warmup + shortest_without_warning(point)) if base_seed % 4 == 0 else np.nan
    z = [np.abs(one) for one in scores(result, answers).values()]
    shares = np.mean([[np.mean(one < 1), np.mean(one > 3)] for one in z], axis=0)
    return (*shares, any(doubt.is_about_length for doubt in result.doubts), ratio)


def main(scale=1.0):
    with ProcessPoolExecutor(2) as pool:
        for n_sites, runs in RUNS.items():
            for name in cases(n_sites, 2):
                seeds = range(1000, 1000 + max(1, round(runs * float(scale))))
                tasks = [
                    (n_sites, h_tilde, name, seed) for h_tilde, seed in product(H_TILDES, seeds)
                ]
                found = list(pool.map(one_run, *zip(*tasks, strict=True)))
                within, missed, warned, ratios = np.array(found).T
                print(
                    f"N = {n_sites}, {name}, {len(tasks)} runs: within one error "
                    f"{within.mean():.1%} +- {within.std() / len(tasks) ** 0.5:.1%}, over three "
                    f"{missed.mean():.1%}; {warned.sum():.0f} warned; cost over the shortest "
                    f"{np.nanmedian(ratios):.2f}, at most {np.nanmax(ratios):.2f}",
                    flush=True,
                )


if __name__ == "__main__":
    main(*sys.argv[1:])
