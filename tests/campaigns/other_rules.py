"""Rates and cutoffs against the reference chains, and the errors after a measured warm-up.

usage: python -m tests.campaigns.other_rules [RUNS]
"""

import sys

import numpy as np

from ..harness import simulate, table_scores, z_scores
from ..studies.test_rates import ENDS, SLOW, falling, linear_profile, rated
from .coverage import coverage

TRANSIENT = "kind: transient, start: {a: 1, h_tilde: 2}, times: [3, 30, 300]"
CUT_OFF = "left: {beta: -0.06, m: -1, cutoff: 8}, right: {beta: 1, m: 0.5, cutoff: 8}"

if __name__ == "__main__":
    for size in ("chains: 1024, seeds: 400", "chains: 16, seeds: 3000"):
        results = {
            "transient_rate": rated(f"{TRANSIENT}, N: 12, {ENDS}, {size}", falling),
            "transient_cutoff": simulate(f"{TRANSIENT}, N: 10, {CUT_OFF}, {size}"),
        }
        for name, result in results.items():
            z = np.concatenate(list(table_scores(result, name).values()))
            print(f"{name}, {size}: {len(z)} numbers, largest |z| {np.abs(z).max():.1f}")

    exact, runs = linear_profile(0.01, 8, 1, 3), int(sys.argv[1]) if len(sys.argv) > 1 else 200
    found = [
        rated(f"{SLOW}, chains: 8, sweeps: 2e4", lambda _: 0.01, base_seed=seed)
        for seed in range(runs)
    ]
    shares = coverage(np.array([z_scores(one.estimate("a"), exact) for one in found]))
    warned = sum(bool(one.warnings) for one in found)
    print("a constant rate of 0.01: {:.1%} {:.1%}, {} warned".format(*shares, warned))
