"""The share of chains that hold a mass above a threshold."""

from dataclasses import dataclass

import numpy as np

from ..analysis.findings import Findings
from ..analysis.resampling import Arrays
from ..analysis.samples import Samples
from ..chains.chain_set import ChainSet
from .base import Observable, Sums


@dataclass(frozen=True, kw_only=True)
class Escapes(Observable):
    mass: float

    def sums(self) -> Sums:
        return Sums(2, since_format=3)

    def add(self, chains: ChainSet, sums: np.ndarray, memory: Arrays) -> None:
        sums += [self.setup.chains, np.count_nonzero(chains.masses.max(axis=1) > self.mass)]

    def add_results(self, result: Findings, samples: Samples) -> None:
        result.measure(samples.bins("escapes"), lambda means: {"escaped": means["escapes"][:, 0]})
