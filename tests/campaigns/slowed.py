"""A move that is slower than theory knows: do the errors still cover, or the run warn?

usage: python -m tests.campaigns.slowed [RUNS]
"""

import sys
from contextlib import contextmanager
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from c2c_hpc.kernels.lane_sums import measured_lanes
from c2c_hpc.studies.driven_chain import DrivenChain

from ..harness import simulate

STUDY = "kind: ness, N: 8, chains: 4, left: {a: 1, h: 1.8}, right: {a: 1, h: 1.8}"


@contextmanager
def slowed(factor):
    """Only one sweep in `factor` moves any mass, and all are measured."""
    usual = DrivenChain.step

    def step(chain, c, rng, steep=False):
        move, done, weights = usual(chain, c, rng, steep), 0, measured_lanes(chain.chains, 1)[0]
        weights = weights[: c.shape[2]]

        def slow(_first, sweeps, sums):
            nonlocal done
            while sweeps:
                if done % factor == 0:
                    move(1, 1, sums)
                held = min(sweeps, factor - done % factor)
                sums["profile"] += held * np.r_[chain.chains, c[0] @ weights, c[0] ** 2 @ weights]
                sums["flux"][0] += chain.chains * (held - (done % factor == 0))
                done, sweeps = done + held, sweeps - held

        return slow

    with patch.object(DrivenChain, "step", step):
        yield


class Tally(NamedTuple):
    within_one: float
    warned: int
    missed: int
    missed_and_warned: int


def tally(settings, base_seeds):
    """A run misses if any site's a or h is three errors off."""
    scores, warned = [], []
    for base_seed in base_seeds:
        result = simulate(f"{STUDY}, {settings}", base_seed)
        found = [(result.estimate(name), exact) for name, exact in (("a", 1), ("h", 1.8))]
        scores.append(np.abs([(value - exact) / error for (value, error), exact in found]))
        warned.append(bool(result.warnings))
    missed = np.max(scores, axis=(1, 2)) > 3
    within = float(np.mean(np.less(scores, 1)))
    return Tally(within, sum(warned), int(missed.sum()), int((missed & warned).sum()))


if __name__ == "__main__":
    runs = range(1000, 1000 + (int(sys.argv[1]) if len(sys.argv) > 1 else 100))
    for factor, settings in [
        (1, "sweeps: 2000"),  # for how many miss by chance
        (30, "sweeps: 2000"),
        (100, "sweeps: 2000"),
        (100, "sweeps: 2e4"),
        (1000, "sweeps: 2e4"),
        (100, "sweeps: 2e4, seeds: 1"),
        (300, "sweeps: 1e4, warmup: 1e5"),
    ]:
        with slowed(factor):
            print(f"{factor} times slower, {settings}: {tally(settings, runs)}", flush=True)
