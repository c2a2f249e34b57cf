"""`method: green_kubo`: L from the fluctuations of the total current on equilibrium rings."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...analysis import drift, tail
from ...analysis.findings import Findings
from ...analysis.resampling import Arrays, Bins, Statistic
from ...analysis.response import in_paper_basis
from ...analysis.samples import Samples
from ...chains.chain_set import ChainSet
from ...diagnostics.slow_triplets import slow_triplet_doubts
from ...dimensions import MATRIX
from ...observables.base import Observable, Sums, Tally
from ...points.point import Description
from ...theory.basis import local_susceptibility
from ...theory.state import State
from ...theory.uncorrelated import uncorrelated_model
from ...updaters.base import Updater
from ...updaters.fresh_rings import FreshRings
from .point import EquilibriumPoint
from .time_scale import TimeScale, time_scale

# A ring is redrawn after this many bins, because its conserved totals are a source of noise.
_BINS_PER_RING = 128
_SWEEPS_PER_RING = _BINS_PER_RING * tail.SWEEPS_PER_BIN
_DRIFTS = "drift_products"
_DRIFT_COST = 1.5
_QUADRATURE_ERROR = 1e-6

Slope = Callable[[Arrays], np.ndarray]


@dataclass(frozen=True, kw_only=True)
class CurrentProducts(Tally):
    """Sums the products of a ring's total current at two times, for its time correlations.

    The rings are regularly drawn afresh from equilibrium, and no product spans such a draw.
    """

    at: State

    @property
    def has_drift(self) -> bool:
        """Whether to measure the drift too: the current that a ring's masses give on average.

        With the drift, only the difference between L and the known L0 of independent triplets is
        measured, which is less noisy. This is not done without pinning, where it would just return
        L0 and test nothing, or with a `rate`, which changes L0.
        """
        return self.setup.pinned and not self.setup.rate

    @property
    def cost(self) -> float:
        return _DRIFT_COST if self.has_drift else 1.0

    @property
    def step(self) -> int:
        return _SWEEPS_PER_RING * time_scale(self.at, self.setup.rate).sweeps

    def sums(self) -> dict[str, Sums]:
        sums = {"current_products": Sums(1 + 3 * tail.LAGS)}
        if self.has_drift:
            sums[_DRIFTS] = Sums(drift.SUMS_WIDTH, since_format=2)
        return sums

    def advance(self, chains: ChainSet, first: int, sweeps: int, sums: Arrays) -> None:
        from ...kernels.drift import correlate_drifts
        from ...kernels.move import arc_threshold
        from ...kernels.ring import correlate_currents

        setup, currents = self.setup, sums["current_products"]
        rings = (chains.c, chains.rng, chains.clock, setup.chains, arc_threshold(setup.pinned))
        bins = (self.at.a, _BINS_PER_RING, sweeps // _BINS_PER_RING)
        if _DRIFTS in sums:
            correlate_drifts(*rings, *bins, tail.FIRST_FITTED, currents, sums[_DRIFTS])
        else:
            correlate_currents(*rings, *bins, currents, setup.rate and setup.rate.limits)


@dataclass(frozen=True, kw_only=True)
class GreenKuboPoint(EquilibriumPoint):
    method = "green_kubo"
    takes_a_rate = True
    smallest_N = tail.SMALLEST_RING
    defaults: ClassVar[dict[str, Any]] = {"N": [64]}

    @property
    def _scale(self) -> TimeScale:
        return time_scale(self.at, self.setup.rate)

    def describe(self) -> Description:
        states, words, settings = super().describe()
        scale = {"time_scale": self._scale.sweeps} if self.setup.rate else {}
        return states, words, settings | scale

    def measurements(self) -> list[Observable | Tally]:
        return [CurrentProducts(setup=self.setup, at=self.at)]

    def updaters(self) -> list[Updater]:
        (products,) = self.tallies()
        return [FreshRings(setup=self.setup, at=self.at, every=products.step)]

    def _matrices(self, means: Arrays, name: str) -> np.ndarray:
        return self.local_products(means[name].reshape(len(means[name]), -1, 3))

    def _current_slope(self, means: Arrays) -> np.ndarray:
        """Estimate L from the current's time correlations, summed up to each time lag.

        The answer is [resample, lag, 2, 2]. Its matrices are for the variables x and x^2 in place
        of c and c^2, where x = (c - a) / sigma and sigma is the spread of the masses.
        """
        products = self._matrices(means, "current_products")
        return tail.running_slope(products, self.N) / self._scale.sweeps

    def _drift_slope(self, bins: Bins) -> Slope:
        bound = uncorrelated_model(self.at.h_tilde, True)[0]
        anchor = bins.values(lambda means: {"": self._matrices(means, _DRIFTS)[:, -1]})[""]
        weighting = drift.step_weights(bound, anchor / self.N)

        def slope(means: Arrays) -> np.ndarray:
            currents, drifts = (
                self._matrices(means, name) for name in ("current_products", _DRIFTS)
            )
            return drift.combined_slope(currents, drifts, self.N, bound, weighting)

        return slope

    def _resolution(self, samples: Samples) -> np.ndarray:
        """The smallest error of L that this run can claim, as a 2 x 2 matrix.

        The error is about the change in L from one more triplet with three arcs. A run on a cold
        ring may meet no such triplet, and would otherwise claim to have no error at all. The matrix
        is for the variables x = (c - a) / sigma and x^2, as in `theory/basis.py`.
        """
        size = np.array([1, 1 / math.sqrt(self.at.h_tilde - 1)]) / math.sqrt(self.at.h_tilde - 1)
        triplets = sum(samples.lengths) * self.setup.chains * self.N
        bound, three_arcs = uncorrelated_model(self.at.h_tilde, True)
        rare = min(1 / triplets, three_arcs)
        return np.asarray(rare * np.outer(size, size) + _QUADRATURE_ERROR * bound)

    def _extrapolation(self, slope_of: Slope, basis: np.ndarray) -> Statistic:
        weights = tail.fit_weights(basis, tail.fitted_lags(self.N))

        def statistic(means: Arrays) -> Arrays:
            slope = slope_of(means)
            coefficients = np.einsum("ct,rtuv->rcuv", weights, slope)
            fit = np.einsum("tc,rcuv->rtuv", basis, coefficients)
            curves = {"running/L": slope, "running/fit": fit}
            curves = {name: in_paper_basis(local, self.at) for name, local in curves.items()}
            return self.quantities(coefficients[:, 0]) | curves

        return statistic

    def conclude(self, samples: Samples, observed: Findings) -> Findings:
        with_drift = _DRIFTS in samples.pooled
        bins = samples.bins(*(name for name in self.sums() if name in samples.pooled))
        slope = self._drift_slope(bins) if with_drift else self._current_slope
        early = bins.values(lambda means: {"": slope(means)})[""][tail.FIRST_FITTED]
        scale, chi = self._scale.sweeps, local_susceptibility(self.at.h_tilde)
        trace = max(0.5, scale * np.trace(np.linalg.solve(chi, early)))

        result = samples.result(bins)
        statistic = self._extrapolation(slope, tail.tail_basis(self.N, trace))
        curves = dict.fromkeys(("running/L", "running/fit"), ("lag", *MATRIX))
        result.measure(bins, statistic, MATRIX, curves, list(self.quantities(early)))
        # Another second term in the tail, and a tail that the ring does not cut off.
        bases = {"tail": tail.tail_basis(self.N, trace, 3), "ring": tail.tail_basis(None, trace)}
        others = {
            key: bins.values(self._extrapolation(slope, basis)) for key, basis in bases.items()
        }
        if with_drift:
            others["resolution"] = self.quantities(
                result.datasets["L_local"] - self._resolution(samples)
            )
        elif self.setup.pinned and not self.setup.rate:
            result.notes.append(
                "this point was begun by release 1.0.0 and keeps its estimator. Under a new study "
                "name it would reach the same error several times sooner."
            )
        result.widen_errors(others)
        result.attributes["estimator"] = "drift" if with_drift else "current"
        times = scale * tail.TIMES
        fitted = times[tail.fitted_lags(self.N)]
        result.add_axis("running/sweep", "lag", times)
        result.attributes |= {"fit_from": fitted[0], "fit_to": fitted[-1]}
        result.judged = ("L",)
        result.doubts += slow_triplet_doubts(result, self._scale.unseen_resistance)
        return result
