"""`method: gradient`: L from two driven chains whose paths cross at the state."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...analysis.findings import Findings
from ...analysis.resampling import Arrays
from ...analysis.response import SMALLEST_CHAIN, local_matrix
from ...analysis.samples import Samples
from ...chains.ends import reservoir
from ...chains.setup import Setup
from ...dimensions import MATRIX
from ...expectations.pace import Pace
from ...expectations.which_theory import Theory
from ...observables.base import Observable, Tally
from ...observables.flow import Flow
from ...points.biases import biases, widen
from ...points.driven_chain import DrivenChain, NearSteadyState
from ...theory.state import State
from .point import OnsagerPoint


def drives(at: State) -> list[tuple[State, State]]:
    """The reservoirs (left, right) of the two driven chains that measure L at the state `at`.

    The four reservoirs are the corners of a box around `at`, in the plane of log a and log(h/a^2 -
    1), and each chain runs along one diagonal. The box is as large as a linear response allows.
    Near the critical line it shifts to colder states, so that `at` lies off its centre and the fit
    of L must extrapolate.
    """
    excess = at.h_tilde - 1
    stretch = math.exp(min(0.3 * math.sqrt(excess), 0.16))
    hot = min(1.3 * excess, 1.0)
    cold = hot / 1.3**2
    return [
        (
            State.from_densities(at.a * factor, 1 + cold),
            State.from_densities(at.a / factor, 1 + hot),
        )
        for factor in (stretch, 1 / stretch)
    ]


@dataclass(frozen=True, kw_only=True)
class GradientPoint(OnsagerPoint):
    method = "gradient"
    smallest_N = SMALLEST_CHAIN

    @classmethod
    def setups_for(cls, shared: Setup, at: State) -> tuple[Setup, ...]:
        return tuple(
            replace(shared, left=reservoir(left), right=reservoir(right), start=NearSteadyState())
            for left, right in drives(at)
        )

    @cached_property
    def paths(self) -> list[DrivenChain]:
        # Without pinning the conditional mean is the exact answer, and would test nothing.
        return [
            DrivenChain(Flow(setup=setup, chain_set=number, tag=f"_{number}"), setup.pinned)
            for number, setup in enumerate(self.setups)
        ]

    @property
    def pace(self) -> Pace:
        return Pace(Theory(self.setup).rough_relaxation(), self.schedule.warmup)

    def measurements(self) -> list[Observable | Tally]:
        return [one for path in self.paths for one in path.measurements()]

    def _local_matrix(self, means: Arrays) -> np.ndarray:
        moments = [path.moments(means, self.at) for path in self.paths]
        return self.estimator(np.stack(moments, axis=1))

    def estimator(self, moments: np.ndarray) -> np.ndarray:
        return local_matrix(moments, self.at, self.dynamics)

    def quantities(self, local: np.ndarray) -> Arrays:
        found = super().quantities(local)
        return found | {"L_ah_minus_L_ha": found["L"][..., 0, 1] - found["L"][..., 1, 0]}

    def _statistic(self, means: Arrays) -> Arrays:
        currents = np.stack([path.currents(means) for path in self.paths], axis=1)
        return self.quantities(self._local_matrix(means)) | {"path_currents": currents}

    def conclude(self, samples: Samples, observed: Findings) -> Findings:
        bins = samples.bins(*(name for path in self.paths for name in path.sum_names()))
        result = samples.result(bins)
        result.measure(bins, self._statistic, MATRIX, {"path_currents": ("path", "current")})
        result.judged = ("L",)
        widen(result, "L_local", biases(self.paths, self.at, self.estimator), self.quantities)
        for path in self.paths:
            result.doubts += [one for one in path.doubts(samples, bins) if one not in result.doubts]
        result.carry = bins.resampled(self._local_matrix)
        ends = [[(end.beta, end.m) for end in path.reservoirs] for path in self.paths]
        result.add({"drives": ends}, ("path", "end", "potential"))
        return result
