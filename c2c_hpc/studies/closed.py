"""`kind: closed`: an isolated ring at fixed mass and energy, the condensed phase included."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from pydantic import model_validator

from ..analysis.result import Result
from ..analysis.samples import Samples
from ..config.states import ClosedStates
from ..config.values import BadValue
from ..observables.base import Observable
from ..observables.histogram import Histogram
from ..observables.peaks import Peaks
from ..theory.hydrodynamics import relaxation_sweeps
from ..theory.state import State
from .base import Point, Step, Study

_BULK_BINS, _TAIL_BINS = 40, 24
_PEAK_STRIDE, _HISTOGRAM_STRIDE = 8, 256


def with_totals(c: np.ndarray, a: float, h_tilde: float) -> np.ndarray:
    """Raise each chain of c[site, lane] to the power that gives it h / a^2, and scale it to a."""
    logs = np.log(c / c.max(axis=0))
    log_power, step = np.zeros(c.shape[1]), 8.0
    for _ in range(56):
        shaped = np.exp(np.exp(log_power) * logs)
        shaped /= shaped.mean(axis=0)
        log_power += np.where((shaped**2).mean(axis=0) < h_tilde, step, -step)
        step /= 2
    return np.asarray(a * shaped)


@dataclass(frozen=True, kw_only=True)
class ClosedPoint(Point):
    at: State

    kind = "closed"

    @property
    def states(self) -> dict[str, State]:
        return {"at": self.at}

    def relaxation(self) -> float:
        """A ring's longest wave is half as long as an open chain's.

        A condensate is slower still.
        """
        open_chain = relaxation_sweeps(self.N, self.at.h_tilde, self.dynamics)
        return open_chain if self.at.h_tilde > 2 else open_chain / 4

    def edges(self) -> np.ndarray:
        """Even bins over the bulk of the masses, then wider ones up to the largest possible."""
        a, sigma = self.at.a, self.at.a * math.sqrt(min(self.at.h_tilde, 2) - 1)
        reach = a * math.sqrt((self.at.h_tilde - 1) * (self.N - 1)) * (1 + 1e-6)
        bulk = np.linspace(max(0, a - 5 * sigma), a + min(5 * sigma, reach / 2), _BULK_BINS + 1)
        bulk[0] = max(0, min(bulk[0], a - reach))
        return np.r_[bulk, np.geomspace(bulk[-1], a + reach, _TAIL_BINS + 1)[1:]]

    def start(self, c: np.ndarray, rng: np.ndarray) -> None:
        """Near equilibrium: any energy beyond the critical line starts on one site."""
        from ..kernels.reservoir import draw_chains, sampler

        background = State.from_densities(1.0, min(self.at.h_tilde, 2))
        samplers = np.tile(sampler(background.beta, background.m), (self.N, 1))
        for masses, generator in zip(c, rng, strict=True):
            draw_chains(masses, generator, samplers)
            masses[0] += math.sqrt(max(0, self.at.h_tilde - 2) * self.N)
            masses[...] = with_totals(masses, self.at.a, self.at.h_tilde)

    def step(self, c: np.ndarray, rng: np.ndarray) -> Step:
        from ..kernels.move import arc_threshold
        from ..kernels.ring import sweep_ring

        threshold = arc_threshold(self.pinned)
        return lambda _first, sweeps, _sums: sweep_ring(c, rng, threshold, sweeps)

    def observables(self) -> list[Observable]:
        return [Peaks(stride=_PEAK_STRIDE), Histogram(stride=_HISTOGRAM_STRIDE, edges=self.edges())]

    def correlation_time(self) -> float:
        return math.inf if self.pinned and self.at.h_tilde > 2 else self.relaxation()

    def conclude(self, samples: Samples, observed: Result) -> Result:
        result = samples.result(samples.units("peaks"))
        if observed.trends["peaks"].drifting.any():
            result.warnings.append(
                "drifting: the peaks differ between the halves of the run. Use a longer warm-up, "
                "or `dynamics: unpinned`, which reaches the same equilibrium much sooner."
            )
        observed.judge_by("Y2")
        return result


class ClosedStudy(Study):
    at: ClosedStates

    @model_validator(mode="after")
    def _energy_fits(self) -> "ClosedStudy":
        highest = max(state.h_tilde for state in self.at)
        if highest >= min(self.N):
            raise BadValue(
                f"h_tilde = {highest:g} is impossible on {min(self.N)} "
                "sites. Keep h_tilde below N.",
                "at",
            )
        return self

    def point_count(self) -> int:
        return len(self.N) * len(self.at)

    def points(self, name: str, base_seed: int) -> list[Point]:
        return [
            ClosedPoint(index=index, N=n_sites, at=state, **self.shared_fields(name, base_seed))
            for index, (n_sites, state) in enumerate(product(self.N, self.at))
        ]
