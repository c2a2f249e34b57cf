"""`method: green_kubo`: L from the fluctuations of the total current on equilibrium rings."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...analysis import tail
from ...analysis.resampling import Arrays, Statistic
from ...analysis.response import in_paper_basis
from ...analysis.result import Result
from ...analysis.samples import Samples
from ...observables.base import Sums
from ...theory.basis import local_susceptibility
from ..base import Step
from .point import EquilibriumPoint

# A ring is redrawn after this many bins, because its conserved totals are a source of noise.
_BINS_PER_RING = 128


@dataclass(frozen=True, kw_only=True)
class GreenKuboPoint(EquilibriumPoint):
    method = "green_kubo"
    quantum = _BINS_PER_RING * tail.SWEEPS_PER_BIN
    smallest_N = tail.SMALLEST_RING
    defaults: ClassVar[dict[str, Any]] = {"N": [64]}

    def step_sums(self) -> dict[str, Sums]:
        return {"current_products": Sums(1 + 3 * tail.LAGS)}

    def step(self, c: np.ndarray, rng: np.ndarray) -> Step:
        from ...kernels.move import arc_threshold
        from ...kernels.ring import correlate_currents

        ring = (c, rng, self.chains, arc_threshold(self.pinned), self.samplers(), self.at.a)

        def step(_first: int, sweeps: int, sums: Arrays) -> None:
            for _ in range(sweeps // self.quantum):
                correlate_currents(
                    *ring, _BINS_PER_RING, tail.SWEEPS_PER_BIN, sums["current_products"]
                )

        return step

    def _slope(self, means: Arrays) -> np.ndarray:
        """[resample, lag, u, v] in the local basis."""
        products = means["current_products"].reshape(-1, tail.LAGS, 3)
        return tail.running_slope(self.local_products(products), self.N)

    def _extrapolation(self, basis: np.ndarray) -> Statistic:
        weights = tail.fit_weights(basis, tail.fitted_lags(self.N))

        def statistic(means: Arrays) -> Arrays:
            slope = self._slope(means)
            coefficients = np.einsum("ct,rtuv->rcuv", weights, slope)
            fit = np.einsum("tc,rcuv->rtuv", basis, coefficients)
            curves = {"running/L": slope, "running/fit": fit}
            curves = {name: in_paper_basis(local, self.at) for name, local in curves.items()}
            return self.quantities(coefficients[:, 0]) | curves

        return statistic

    def conclude(self, samples: Samples, observed: Result) -> Result:
        units = samples.units("current_products")
        early = units.values(lambda means: {"slope": self._slope(means)})["slope"][
            tail.FIRST_FITTED
        ]
        trace = max(0.5, np.trace(np.linalg.solve(local_susceptibility(self.at.h_tilde), early)))

        result = samples.result(units)
        statistic = self._extrapolation(tail.tail_basis(self.N, trace))
        result.measure(units, statistic, list(self.quantities(early)))
        # Another second term in the tail, and a tail that the ring does not cut off.
        others = {"tail": tail.tail_basis(self.N, trace, 3), "ring": tail.tail_basis(None, trace)}
        result.widen_errors(
            {source: units.values(self._extrapolation(basis)) for source, basis in others.items()}
        )
        lags = tail.fitted_lags(self.N)
        result.datasets["running/sweep"] = tail.TIMES
        result.attributes |= {"fit_from": tail.TIMES[lags][0], "fit_to": tail.TIMES[lags][-1]}
        result.judge_by("L")
        return result
