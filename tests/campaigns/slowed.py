"""A move that is slower than theory knows: do the errors still cover, or the run warn?

usage: python -m tests.campaigns.slowed [RUNS]
"""

import sys
from contextlib import contextmanager
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from c2c_hpc.chains.chain_set import ChainSet

from ..harness import simulate, warned_about

STUDY = "kind: ness, N: 8, chains: 4, left: {a: 1, h: 1.8}, right: {a: 1, h: 1.8}"


@contextmanager
def slowed(factor):
    """Only one sweep in `factor` moves any mass, and all are measured."""
    usual = ChainSet.advance

    def advance(chains, sweeps, sums=None):
        last = chains.time + sweeps
        while (now := chains.time) < last:
            moves, held = now % factor == 0, min(last - now, factor - now % factor)
            if moves:  # the loop takes no profile at sweep 1, so it adds only to the flux
                usual(chains, 1, sums and sums._replace(first_sweep=1))
            if sums:
                c = chains.masses
                sums.profile[:] += held * np.r_[len(c), c.sum(axis=0), (c * c).sum(axis=0)]
                sums.flux[0] += len(c) * (held - moves)
            chains.clock[0] = now + held

    with patch.object(ChainSet, "advance", advance):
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
        warned.append(all(warned_about(result, name) for name in "ah"))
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
