"""The distribution of the masses."""

from dataclasses import dataclass

import numpy as np

from ..analysis.findings import Findings
from ..analysis.resampling import Arrays
from ..analysis.samples import Samples
from ..chains.chain_set import ChainSet
from .base import Observable, Sums


@dataclass(frozen=True, kw_only=True)
class Histogram(Observable):
    """The `edges` span all possible masses."""

    edges: np.ndarray

    def sums(self) -> Sums:
        return Sums(len(self.edges))

    def add(self, chains: ChainSet, sums: np.ndarray, memory: Arrays) -> None:
        masses = chains.masses
        sums[0] += masses.size
        sums[1:] += np.histogram(masses, self.edges)[0]

    def _density(self, means: Arrays) -> Arrays:
        return {"mass_distribution": means["histogram"] / np.diff(self.edges)}

    def add_results(self, result: Findings, samples: Samples) -> None:
        result.add({"mass_bin_edges": self.edges}, ("mass_bin_edge",))
        result.measure(samples.bins("histogram"), self._density, ("mass_bin",))
