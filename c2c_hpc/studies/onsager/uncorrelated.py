"""`method: uncorrelated`: L0 = <dP dP> / 2 over single moves of independent triplets."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...analysis.findings import Findings
from ...analysis.resampling import Arrays
from ...analysis.samples import Samples
from ...dimensions import MATRIX
from ...observables.base import Sums
from ..base import Step
from .point import EquilibriumPoint


@dataclass(frozen=True, kw_only=True)
class UncorrelatedPoint(EquilibriumPoint):
    """A sweep is one move of each chain's triplet, whatever N the input gives."""

    method = "uncorrelated"
    defaults: ClassVar[dict[str, Any]] = {"N": [3], "target_error": 0.002}

    @property
    def sites(self) -> int:
        return 3

    def cost_factor(self) -> float:
        return 3.0

    def step_sums(self) -> dict[str, Sums]:
        return {"transfers": Sums(4)}

    def step(self, c: np.ndarray, rng: np.ndarray, steep: bool = False) -> Step:
        from ...kernels.move import arc_threshold
        from ...kernels.uncorrelated import move_triplets

        threshold, samplers = arc_threshold(self.pinned), self.samplers()

        def step(_first: int, sweeps: int, sums: Arrays) -> None:
            move_triplets(
                c, rng, self.chains, threshold, samplers, self.at.a, sweeps, sums["transfers"]
            )

        return step

    def _statistic(self, means: Arrays) -> Arrays:
        return self.quantities(self.local_products(means["transfers"]) / 2)

    def conclude(self, samples: Samples, observed: Findings) -> Findings:
        units = samples.units("transfers")
        result = samples.result(units)
        result.measure(units, self._statistic, MATRIX)
        result.judge_by("L")
        return result
