"""The distribution of the masses."""

from dataclasses import dataclass

import numpy as np

from ..analysis.findings import Findings
from ..analysis.resampling import Arrays
from ..analysis.samples import Samples
from .base import Adder, Observable, Sums, chains_of


@dataclass(frozen=True, kw_only=True)
class Histogram(Observable):
    """The `edges` span all possible masses."""

    edges: np.ndarray

    def sums(self, n_sites: int) -> Sums:
        return Sums(len(self.edges))

    def adder(self, c: np.ndarray, chains: int, memory: Arrays) -> Adder:
        def add(sums: np.ndarray) -> None:
            masses = chains_of(c, chains)
            sums[0] += masses.size
            sums[1:] += np.histogram(masses, self.edges)[0]

        return add

    def _density(self, means: Arrays) -> Arrays:
        return {"mass_distribution": means["histogram"] / np.diff(self.edges)}

    def add_results(self, result: Findings, samples: Samples) -> None:
        result.add({"mass_bin_edges": self.edges}, ("mass_bin_edge",))
        result.measure(samples.units("histogram"), self._density, ("mass_bin",))
