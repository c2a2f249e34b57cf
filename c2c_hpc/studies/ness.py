"""`kind: ness`: an open chain between two reservoirs."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from pydantic import model_validator

from ..analysis.resampling import Arrays
from ..analysis.response import SMALLEST_CHAIN
from ..config import limits
from ..config.states import States
from ..config.values import BadValue, Flag
from ..theory.basis import congruence, from_local
from ..theory.equation_of_state import potentials
from ..theory.onsager import COLDEST, local_onsager
from ..theory.state import State
from ..theory.transport import entropy_production, joule_heating
from . import condensation, correlations, path_fit, peaks
from .base import Observable, Point, Step, Study, Sums
from .driven_chain import MEAN_CURRENT_COST, DrivenChain
from .result import Result
from .samples import Samples

_PEAK_STRIDE = 64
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

    @property
    def states(self) -> dict[str, State]:
        return {"left": self.left, "right": self.right}

    @property
    def chain(self) -> DrivenChain:
        return DrivenChain(
            self.N, self.left, self.right, self.dynamics, self.chains, self.conditional_currents
        )

    def options(self) -> dict[str, Any]:
        return {
            "correlations": self.correlations,
            "conditional_currents": self.conditional_currents,
        }

    def relaxation(self) -> float:
        return self.chain.relaxation()

    def predicted_relaxation(self) -> float:
        return self.chain.predicted_relaxation()

    def cost_factor(self) -> float:
        extra = correlations.COST**self.correlations * MEAN_CURRENT_COST**self.conditional_currents
        return float(super().cost_factor() * extra)

    def sums(self) -> dict[str, Sums]:
        pairs = correlations.sums(self.N) if self.correlations else {}
        return self.chain.sums() | peaks.SUMS | pairs

    def start(self, c: np.ndarray, rng: np.ndarray) -> None:
        self.chain.start(c, rng)

    def step(self, c: np.ndarray, rng: np.ndarray) -> Step:
        return self.chain.step(c, rng)

    def observables(self, c: np.ndarray) -> list[Observable]:
        pairs = [correlations.observable(c, self.chain)] if self.correlations else []
        return [peaks.observable(c, self.chains, _PEAK_STRIDE), *self.chain.observables(c), *pairs]

    def _statistic(self, means: Arrays) -> Arrays:
        a, h = self.chain.profile(means).swapaxes(0, 1)
        j_a, j_h = self.chain.currents(means).T
        ends = self.chain.end_currents(means)
        beta, m = potentials(a, h)
        h_tilde = np.clip(h / a**2, COLDEST, 2)
        L = congruence(from_local(a, h_tilde), local_onsager(h_tilde, self.dynamics))
        return {
            "a": a,
            "h": h,
            "h_tilde": h / a**2,
            "beta": beta,
            "m": m,
            "j_a": j_a,
            "j_h": j_h,
            "j_a_left": ends[:, 0, 0],
            "j_h_left": ends[:, 0, 1],
            "j_a_right": ends[:, 1, 0],
            "j_h_right": ends[:, 1, 1],
            "joule_heating": joule_heating(L, beta, j_a[:, None]),
            "entropy_production": entropy_production(L, j_a[:, None], j_h[:, None]),
        }

    def _theory(self) -> dict[str, np.ndarray]:
        path = self.chain.path()
        a, h = path.on_sites(self.N)
        predicted = {"a": a, "h": h, "j_a": path.j_a, "j_h": path.j_h}
        datasets = {f"predicted/{name}": np.asarray(value) for name, value in predicted.items()}
        if not self.pinned:
            from ..theory.unpinned import solve_unpinned

            with_C = self.correlations and self.N <= _LARGEST_EXACT_COVARIANCE
            exact = vars(solve_unpinned(self.N, self.left, self.right, with_C))
            datasets |= {f"exact/{k}": np.asarray(v) for k, v in exact.items() if v is not None}
        return datasets

    def analyse(self, samples: Samples) -> Result:
        chain, relaxation = self.chain, self.chain.correlation_time()
        units, warnings = samples.units(list(chain.sums()), relaxation)
        result = Result(
            self._theory(), warnings=warnings + chain.warnings(samples, units, self.warmup)
        )
        result.attributes["independent_samples"] = len(units)
        result.add(units.estimates(self._statistic))
        result.judge_by("j_a", "j_h")
        condensation.add_results(
            result, units, chain, peaks.add_results(result, samples, relaxation)
        )
        if self.correlations:
            correlations.add_results(result, samples, chain)
        if (target := self.fit_target) is not None:
            result.carry = units.resampled(lambda means: chain.moments(means, target))
        return result


class NessStudy(Study):
    left: States
    right: States
    correlations: Flag = False
    conditional_currents: Flag = False
    onsager_fit: Flag = False

    @property
    def fit_target(self) -> State | None:
        if not self.onsager_fit:
            return None
        return self.right[0] if len(self.right) == 1 else self.left[0]

    @model_validator(mode="after")
    def _options_are_possible(self) -> "NessStudy":
        if self.correlations and max(self.N) > limits.SITES_WITH_CORRELATIONS:
            raise BadValue(
                f"correlations need N <= {limits.SITES_WITH_CORRELATIONS}. Use a "
                "shorter chain, or turn them off.",
                "N",
            )
        if self.onsager_fit:
            path_fit.check_fan(self.left, self.right)
            if min(self.N) < SMALLEST_CHAIN:
                raise BadValue(f"`onsager_fit` needs a bulk. Use N >= {SMALLEST_CHAIN}.", "N")
        return self

    def point_count(self) -> int:
        return len(self.N) * len(self.left) * len(self.right)

    def points(self, name: str, base_seed: int) -> list[Point]:
        fields: dict[str, Any] = self.shared_fields(name, base_seed) | {
            "correlations": self.correlations,
            "conditional_currents": self.conditional_currents,
            "fit_target": self.fit_target,
        }
        return [
            NessPoint(index=index, N=n_sites, left=left, right=right, **fields)
            for index, (n_sites, left, right) in enumerate(product(self.N, self.left, self.right))
        ]

    def combine(self, finished: list[tuple[Point, Result]]) -> dict[str, Result]:
        if (target := self.fit_target) is None:
            return {}
        fits = {}
        for n_sites in self.N:
            paths = [
                path_fit.Path(point.index, point.chain, result)
                for point, result in finished
                if isinstance(point, NessPoint) and point.N == n_sites
            ]
            if len(paths) >= 2:
                fits[f"onsager_fit/N{n_sites}"] = path_fit.fit(paths, target)
        return fits
