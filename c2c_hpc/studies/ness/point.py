"""One driven chain: its profiles, currents, peaks and correlations."""

from dataclasses import dataclass

import numpy as np

from ...analysis.covariance import CELL_DIMENSIONS
from ...analysis.findings import Findings
from ...analysis.resampling import Arrays
from ...analysis.samples import Samples, Tracer
from ...dimensions import SITES
from ...observables.base import Observable, Sums
from ...observables.correlations import Pairs, best_stride
from ...observables.peaks import Peaks
from ...prediction import PredictedCovariance
from ...theory.finite_chain import predicted_band
from ...theory.local_equilibrium import local_quantities
from ...theory.state import State
from ..base import Description, Point, Step
from ..driven_chain import DrivenChain, add_limit
from ..pace import Pace
from . import condensation

_PEAK_STRIDE = 64
# The other profiles follow from these, so `derive` needs no resamples of them.
_RESAMPLED = ("a", "h", *(f"j_{u}{end}" for u in "ah" for end in ("", "_left", "_right")))
_LARGEST_EXACT_COVARIANCE = 320


@dataclass(frozen=True, kw_only=True)
class NessPoint(Point):
    left: State
    right: State
    correlations: bool
    conditional_currents: bool
    # The reservoir that all paths share, if the study asks for `onsager_fit`.
    fit_target: State | None

    kind = "ness"
    can_regroup = True

    def describe(self) -> Description:
        own = {"correlations": self.correlations, "conditional_currents": self.conditional_currents}
        return {"left": self.left, "right": self.right}, {}, own

    @property
    def chain(self) -> DrivenChain:
        return DrivenChain(
            self.N,
            self.left,
            self.right,
            self.dynamics,
            self.chains,
            self.conditional_currents,
            rate=self.rate,
        )

    @property
    def pace(self) -> Pace:
        if self.rate:
            return Pace.measured(self.warmup)
        return Pace(self.chain.rough_relaxation(), self.warmup, self.chain.relaxation)

    def step_sums(self) -> dict[str, Sums]:
        return self.chain.step_sums()

    def start(self, c: np.ndarray, rng: np.ndarray, seed: int) -> None:
        self.chain.start(c, rng)

    def step(self, c: np.ndarray, rng: np.ndarray, steep: bool = False) -> Step:
        return self.chain.step(c, rng, steep)

    def observables(self) -> list[Observable]:
        pairs = Pairs(stride=best_stride(self.N), N=self.N, left=self.left, right=self.right)
        return [
            *self.own,
            Peaks(stride=_PEAK_STRIDE),
            *self.chain.observables(),
            *[pairs] * self.correlations,
        ]

    def _statistic(self, means: Arrays) -> Arrays:
        a, h = self.chain.profile(means).swapaxes(0, 1)
        j_a, j_h = self.chain.currents(means).T
        ends = self.chain.end_currents(means)
        return {
            "a": a,
            "h": h,
            "j_a": j_a,
            "j_h": j_h,
            "j_a_left": ends[:, 0, 0],
            "j_h_left": ends[:, 0, 1],
            "j_a_right": ends[:, 1, 0],
            "j_h_right": ends[:, 1, 1],
            **local_quantities(
                a, h, j_a[:, None], j_h[:, None], None if self.rate else self.dynamics
            ),
        }

    def _add_theory(self, result: Findings) -> None:
        path = self.chain.path()
        a, h = path.on_sites(self.N)
        result.add({"a": a, "h": h, "j_a": path.j_a, "j_h": path.j_h}, SITES, prefix="predicted/")
        band = predicted_band(self.left, self.right, self.dynamics, self.N)
        result.add(band or {}, SITES, prefix="predicted/band/")
        if self.correlations and self.chain.condenses():
            result.notes.append("C has no prediction, because the path enters the condensed phase.")
        elif self.correlations:
            covariance = PredictedCovariance(self.left, self.right, self.N, self.dynamics)
            result.add(covariance.datasets(), SITES, CELL_DIMENSIONS, "predicted/")
        if self.pinned and self.chain.condenses():
            add_limit(result, self.left, self.right, self.N)
        if not self.pinned:
            from ...theory.unpinned import solve_unpinned

            with_C = self.correlations and self.N <= _LARGEST_EXACT_COVARIANCE
            exact = vars(solve_unpinned(self.N, self.left, self.right, with_C))
            result.add({k: v for k, v in exact.items() if v is not None}, SITES, prefix="exact/")

    def tracers(self) -> dict[str, Tracer]:
        return super().tracers() | self.chain.tracers()

    def precision(self, samples: Samples) -> Findings:
        units = samples.units(*(name for name in self.chain.sum_names() if name != "profile"))
        result = samples.result(units)
        result.add(
            units.estimates(lambda means: {"currents": self.chain.currents(means)}), ("current",)
        )
        result.judge_by("currents")
        return result

    def conclude(self, samples: Samples, observed: Findings) -> Findings:
        chain = self.chain
        units = samples.units(*chain.sum_names())
        result = samples.result(units)
        result.warnings += chain.warnings(samples, units)
        if self.rate:
            result.notes.append(
                "a `rate` changes L, so there is no prediction, Joule heat or entropy production."
            )
        else:
            self._add_theory(result)
        result.measure(units, self._statistic, SITES, keep=_RESAMPLED)
        result.judge_by("j_a", "j_h")
        condensation.add_results(result, units, chain, observed.trends["peaks"])
        if (target := self.fit_target) is not None:
            result.carry = units.resampled(lambda means: chain.moments(means, target))
        return result
