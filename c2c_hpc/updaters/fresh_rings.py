"""The updater of Green-Kubo, which draws its rings afresh from equilibrium."""

from dataclasses import dataclass

import numpy as np

from ..analysis.resampling import Arrays
from ..chains.chain_set import ChainSet
from ..theory.state import State
from .base import Updater


def equilibrium_samplers(at: State, n_sites: int) -> np.ndarray:
    """The parameters with which the kernels draw each of `n_sites` masses from the state `at`."""
    from ..kernels.reservoir import sampler

    return np.tile(sampler(at.beta, at.m), (n_sites, 1))


@dataclass(frozen=True, kw_only=True)
class FreshRings(Updater):
    """Redraws every mass from the equilibrium state `at`, at time 0 and once in `every` sweeps."""

    at: State

    since_format = 1

    def next_time(self, time: int) -> int:
        return (time // self.every + 1) * self.every

    def update(self, chains: ChainSet, memory: Arrays) -> None:
        from ..kernels.reservoir import draw_chains

        samplers = equilibrium_samplers(self.at, self.setup.N)
        for masses, generator in zip(chains.c, chains.rng, strict=True):
            draw_chains(masses, generator, samplers)
