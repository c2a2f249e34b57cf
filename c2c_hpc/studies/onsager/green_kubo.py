"""`method: green_kubo`: L from the fluctuations of the total current on equilibrium rings."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...analysis import drift, tail
from ...analysis.findings import Findings
from ...analysis.resampling import Arrays, Statistic, Units
from ...analysis.response import in_paper_basis
from ...analysis.samples import Samples
from ...dimensions import MATRIX
from ...observables.base import Sums
from ...theory.basis import local_susceptibility
from ...theory.uncorrelated import uncorrelated_model
from ..base import Step
from .point import EquilibriumPoint

# A ring is redrawn after this many bins, because its conserved totals are a source of noise.
_BINS_PER_RING = 128
_DRIFTS = "drift_products"
_DRIFT_COST = 1.5
_QUADRATURE_ERROR = 1e-6

Slope = Callable[[Arrays], np.ndarray]


@dataclass(frozen=True, kw_only=True)
class GreenKuboPoint(EquilibriumPoint):
    method = "green_kubo"
    quantum = _BINS_PER_RING * tail.SWEEPS_PER_BIN
    smallest_N = tail.SMALLEST_RING
    defaults: ClassVar[dict[str, Any]] = {"N": [64]}

    def step_sums(self) -> dict[str, Sums]:
        """Without pinning there is no drift, and its estimator would return L0 untested."""
        sums = {"current_products": Sums(1 + 3 * tail.LAGS)}
        return sums | ({_DRIFTS: Sums(drift.SUMS_WIDTH, since_format=2)} if self.pinned else {})

    def cost_factor(self) -> float:
        return super().cost_factor() * (_DRIFT_COST if self.pinned else 1)

    def step(self, c: np.ndarray, rng: np.ndarray, steep: bool = False) -> Step:
        from ...kernels.drift import correlate_drifts
        from ...kernels.move import arc_threshold
        from ...kernels.ring import correlate_currents

        ring = (c, rng, self.chains, arc_threshold(self.pinned), self.samplers(), self.at.a)
        bins = (_BINS_PER_RING, tail.SWEEPS_PER_BIN)

        def step(_first: int, sweeps: int, sums: Arrays) -> None:
            currents = sums["current_products"]
            for _ in range(sweeps // self.quantum):
                if _DRIFTS in sums:
                    correlate_drifts(*ring, *bins, tail.FIRST_FITTED, currents, sums[_DRIFTS])
                else:
                    correlate_currents(*ring, *bins, currents)

        return step

    def _matrices(self, means: Arrays, name: str) -> np.ndarray:
        return self.local_products(means[name].reshape(len(means[name]), -1, 3))

    def _current_slope(self, means: Arrays) -> np.ndarray:
        """[resample, lag, u, v] in the local basis."""
        return tail.running_slope(self._matrices(means, "current_products"), self.N)

    def _drift_slope(self, units: Units) -> Slope:
        bound = uncorrelated_model(self.at.h_tilde, True)[0]
        anchor = units.values(lambda means: {"": self._matrices(means, _DRIFTS)[:, -1]})[""]
        weighting = drift.step_weights(bound, anchor / self.N)

        def slope(means: Arrays) -> np.ndarray:
            currents, drifts = (self._matrices(means, name) for name in self.sums())
            return drift.combined_slope(currents, drifts, self.N, bound, weighting)

        return slope

    def _resolution(self, samples: Samples) -> np.ndarray:
        """What one more triplet with three arcs would change, in the local basis.

        On a cold ring a run may meet none, and would else claim to have no error at all.
        """
        size = np.array([1, 1 / math.sqrt(self.at.h_tilde - 1)]) / math.sqrt(self.at.h_tilde - 1)
        triplets = sum(samples.lengths) * self.chains * self.N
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
        units = samples.units("current_products", *[_DRIFTS] * with_drift)
        slope = self._drift_slope(units) if with_drift else self._current_slope
        early = units.values(lambda means: {"": slope(means)})[""][tail.FIRST_FITTED]
        trace = max(0.5, np.trace(np.linalg.solve(local_susceptibility(self.at.h_tilde), early)))

        result = samples.result(units)
        statistic = self._extrapolation(slope, tail.tail_basis(self.N, trace))
        curves = dict.fromkeys(("running/L", "running/fit"), ("lag", *MATRIX))
        result.measure(units, statistic, MATRIX, curves, list(self.quantities(early)))
        # Another second term in the tail, and a tail that the ring does not cut off.
        bases = {"tail": tail.tail_basis(self.N, trace, 3), "ring": tail.tail_basis(None, trace)}
        others = {
            key: units.values(self._extrapolation(slope, basis)) for key, basis in bases.items()
        }
        if with_drift:
            others["resolution"] = self.quantities(
                result.datasets["L_local"] - self._resolution(samples)
            )
        elif self.pinned:
            result.notes.append(
                "this point was begun by release 1.0.0 and keeps its estimator. Under a new study "
                "name it would reach the same error several times sooner."
            )
        result.widen_errors(others)
        result.attributes["estimator"] = "drift" if with_drift else "current"
        lags = tail.fitted_lags(self.N)
        result.add_axis("running/sweep", "lag", tail.TIMES)
        result.attributes |= {"fit_from": tail.TIMES[lags][0], "fit_to": tail.TIMES[lags][-1]}
        result.judge_by("L")
        return result
