"""The profiles, the peaks above a threshold, and the background without them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..analysis.findings import Findings
from ..analysis.resampling import Arrays
from ..analysis.samples import Samples
from ..analysis.skewness import watched_entries
from ..chains.chain_set import ChainSet
from ..chains.keeper import Shapes
from ..diagnostics.heavy_tails import Watch, Watches
from ..kernels import LANES
from .base import Observable, Sums, shape_memory, summarise
from .peaks import peaks_of

_HEIGHT_BINS = 16
_PROFILES = 5
_SINGLES = ("largest_peak", "Y2", "fourth_moment")
_OF_FOURTH_POWERS = ("excess_fourth", "excess_fourth_exponent")


@dataclass(frozen=True, kw_only=True)
class Census(Observable):
    """Measures the profiles, and counts the peaks: the sites whose mass is above `threshold`."""

    threshold: float

    @property
    def height_edges(self) -> np.ndarray:
        """The edges of the bins for the peaks' masses, from `threshold` to infinity.

        The energy doubles from each finite edge to the next.
        """
        return np.r_[self.threshold * 2 ** (np.arange(_HEIGHT_BINS) / 2), np.inf]

    def sums(self) -> Sums:
        return Sums(1 + len(_SINGLES) + _HEIGHT_BINS + _PROFILES * self.setup.N, since_format=2)

    def memory(self) -> Shapes:
        return shape_memory(self)

    def chain_axes(self) -> dict[str, int]:
        return {}

    @property
    def headlines(self) -> list[str]:
        return ["mean_a", "mean_h", "peak_count"]

    def watches(self, memory: Mapping[str, Arrays]) -> Watches:
        largest = Watch(("largest_peak", "mean_h", *_OF_FOURTH_POWERS), np.array([0]))
        first = len(_SINGLES) + _HEIGHT_BINS + self.setup.N
        energies = Watch(
            ("h", "C", "C_*", *_OF_FOURTH_POWERS), first + watched_entries(self.setup.N)
        )
        return {"census": [largest, Watch(("Y2",), np.array([1])), energies]}

    def _totals(self, masses: np.ndarray, memory: Arrays) -> np.ndarray:
        """The numbers that one sample of masses[site, chain] adds to the sums.

        The sample also enters the summary in `memory` that is used to warn of heavy tails.
        """
        energies, is_peak = masses * masses, masses > self.threshold
        fourth = np.einsum("sc,sc->c", energies, energies)
        largest, Y2, _ = peaks_of(masses)
        watched = energies[watched_entries(len(masses))]
        summarise(np.vstack([largest, Y2, watched]).T, memory)
        singles = [masses.shape[1], largest.sum(), Y2.sum(), fourth.sum() / len(masses)]
        (site, _), heights = np.nonzero(is_peak), masses[is_peak]
        peaks = [np.bincount(site, heights**power, len(masses)) for power in range(3)]
        bins = np.histogram(heights, self.height_edges)[0]
        return np.concatenate([singles, bins, masses.sum(axis=1), energies.sum(axis=1), *peaks])

    def add(self, chains: ChainSet, sums: np.ndarray, memory: Arrays) -> None:
        for group, masses in enumerate(chains.c):
            sums += self._totals(masses[:, : self.setup.chains - group * LANES], memory)

    def _statistic(self, means: Arrays) -> Arrays:
        singles, bins, rest = np.split(means["census"], np.cumsum([len(_SINGLES), _HEIGHT_BINS]), 1)
        a, h, peaks, peak_a, peak_h = np.split(rest, _PROFILES, axis=1)
        largest, Y2, fourth = singles.T
        count, n_sites = peaks.sum(axis=1), a.shape[1]
        return {
            "a": a,
            "h": h,
            "mean_a": a.mean(axis=1),
            "mean_h": h.mean(axis=1),
            "largest_peak": largest,
            "Y2": Y2,
            "excess_fourth": fourth - 24 * a.mean(axis=1) ** 4,
            "peak_count": count,
            "peak_spacing": n_sites / count,
            "peak_height": peak_a.sum(axis=1) / count,
            "peak_heights": bins,
            "background/a": (a - peak_a) / (1 - peaks),
            "background/h": (h - peak_h) / (1 - peaks),
            "peak_density": peaks,
        }

    def add_results(self, result: Findings, samples: Samples) -> None:
        result.measure(
            samples.bins("census"), self._statistic, ("site",), {"peak_heights": ("height_bin",)}
        )
