"""The distribution of the masses."""

from dataclasses import dataclass

import numpy as np

from ..analysis.findings import Findings
from ..analysis.resampling import Arrays
from ..analysis.samples import Samples
from ..chains.chain_set import ChainSet
from .base import Observable, Sums

_ENOUGH_COUNTS = 25


@dataclass(frozen=True, kw_only=True)
class Histogram(Observable):
    """Measures the distribution of the masses, in bins whose `edges` span all possible masses."""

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
        bins, widths = samples.bins("histogram"), np.diff(self.edges)
        result.measure(bins, self._density, ("mass_bin",))
        counts = result.datasets["mass_distribution"] * widths * bins.count
        if (counts < _ENOUGH_COUNTS).any():
            result.notes.append(
                f"the outer bins of `mass_distribution` hold under {_ENOUGH_COUNTS} masses each, "
                "and have no reliable error."
            )
