"""The largest peak and the participation ratio, on average and against time."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from ..analysis.blocks import History, Run
from ..analysis.convergence import mean_history, trend
from ..analysis.estimate import Estimate
from ..analysis.findings import Findings
from ..analysis.resampling import Arrays
from ..analysis.samples import HistoryMaker, Samples
from ..chains.chain_set import ChainSet, by_chain
from ..diagnostics.heavy_tails import Watch, Watches
from .base import Observable, Sums

QUANTITIES = ("largest_peak", "Y2", "condensate_share")


def peak_means(means: Arrays) -> Arrays:
    return dict(zip(QUANTITIES, means["peaks"].T, strict=True))


def peaks_of(masses: np.ndarray) -> np.ndarray:
    """Three signs of condensation for each chain of masses[site, chain], as [quantity, chain].

    They are the largest mass, the participation ratio Y2 = sum c^4 / (sum c^2)^2, and the largest
    site's share of the energy. All three are 0 for an empty chain.
    """
    largest = masses.max(axis=0)
    # In units of a power of two, the fourth powers of a drained chain do not underflow.
    shares = np.ldexp(masses, -np.frexp(largest)[1]) ** 2
    total = np.where(largest > 0, shares.sum(axis=0), 1.0)
    Y2 = np.einsum("sc,sc->c", shares, shares) / total**2
    return np.array([largest, Y2, shares.max(axis=0) / total])


class Peaks(Observable):
    def sums(self) -> Sums:
        return Sums(1 + len(QUANTITIES))

    @cached_property
    def _kernel(self) -> Callable[..., None]:
        from ..kernels.peaks import add_peaks

        return add_peaks

    def add(self, chains: ChainSet, sums: np.ndarray, memory: Arrays) -> None:
        self._kernel(chains.c, self.setup.chains, sums)

    def _history(self, run: Run) -> History:
        last = peaks_of(by_chain(run.c, self.setup.chains).T).T
        return History(run.blocks["peaks"], run.measured, last)

    def history_makers(self) -> dict[str, HistoryMaker]:
        return {"peaks": self._history}

    def watches(self, memory: Mapping[str, Arrays]) -> Watches:
        return {"peaks": [Watch(("Y2", "largest_peak", "condensate_share"), np.array([1]))]}

    def add_results(self, result: Findings, samples: Samples) -> None:
        result.measure(samples.bins("peaks"), peak_means)
        if not self.sampling.has_time_blocks:
            return
        histories = samples.histories["peaks"]
        sweeps, (values, errors) = mean_history(histories)
        result.add_axis("history/sweep", "time", sweeps)
        result.add(
            dict(zip(QUANTITIES, map(Estimate, values.T, errors.T), strict=True)),
            ("time",),
            prefix="history/",
        )
        result.trends["peaks"] = trend(histories, samples.division().parts)
