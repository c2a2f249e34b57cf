"""`method: gradient`: L from two driven chains whose paths cross at the state."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...analysis.findings import Findings
from ...analysis.resampling import Arrays, Units
from ...analysis.response import SMALLEST_CHAIN, local_matrix
from ...analysis.samples import Samples, Tracer
from ...dimensions import MATRIX
from ...observables.base import Observable, Sums
from ...theory.state import State
from ..base import Step
from ..biases import biases, widen
from ..driven_chain import DrivenChain
from ..pace import Pace
from .point import OnsagerPoint


def drives(at: State) -> list[tuple[State, State]]:
    """The diagonals of a box around the state, in (log a, log(h/a^2 - 1)).

    The box is as large as the first-order analysis allows. Near the critical line it shifts to
    colder states, and the fit extrapolates to its edge.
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
    copies = 2
    can_regroup = True
    smallest_N = SMALLEST_CHAIN

    @cached_property
    def paths(self) -> list[DrivenChain]:
        # Without pinning the conditional mean is the exact answer, and would test nothing.
        return [
            DrivenChain(self.N, left, right, self.dynamics, self.chains, self.pinned, f"_{number}")
            for number, (left, right) in enumerate(drives(self.at))
        ]

    def _split(self, *arrays: np.ndarray) -> list[tuple[DrivenChain, list[np.ndarray]]]:
        """Each path with its half of the task's arrays."""
        halves = zip(*(np.split(array, self.copies) for array in arrays), strict=True)
        return list(zip(self.paths, map(list, halves), strict=True))

    @property
    def pace(self) -> Pace:
        return Pace(self.paths[0].rough_relaxation(), self.warmup)

    def step_sums(self) -> dict[str, Sums]:
        return self.paths[0].step_sums() | self.paths[1].step_sums()

    def start(self, c: np.ndarray, rng: np.ndarray, seed: int) -> None:
        for path, arrays in self._split(c, rng):
            path.start(*arrays)

    def step(self, c: np.ndarray, rng: np.ndarray, steep: bool = False) -> Step:
        steps = [
            path.step(masses, generators, steep)
            for path, (masses, generators) in self._split(c, rng)
        ]

        def step_both(first: int, sweeps: int, sums: Arrays) -> None:
            for step in steps:
                step(first, sweeps, sums)

        return step_both

    def observables(self) -> list[Observable]:
        return [found for copy, path in enumerate(self.paths) for found in path.observables(copy)]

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

    def _check_target(self, result: Findings) -> None:
        floors = {
            source: float(
                np.abs(result.datasets[f"error_budget/{source}"] / result.datasets["L"]).max()
            )
            for source in ("drive", "size")
        }
        systematic = np.linalg.norm(
            [result.datasets[f"error_budget/{key}"] for key in floors], axis=0
        )
        result.error_floor = float(np.abs(systematic / result.datasets["L"]).max())
        if self.target_error and result.error_floor < self.target_error:
            result.judge_by("L")  # the whole error
        elif self.target_error:
            result.warnings.append(
                f"no length of run can reach the target error of {self.target_error:.3g}: finite "
                f"size alone leaves {floors['size']:.2g}, and the drive {floors['drive']:.2g}. The "
                "target was applied to the statistical part. Give several N to extrapolate, or "
                "use `method: green_kubo`."
            )

    def tracers(self) -> dict[str, Tracer]:
        return self.paths[0].tracers() | self.paths[1].tracers(copy=1)

    def _units(self, samples: Samples) -> Units:
        return samples.units(*(name for path in self.paths for name in path.sum_names()))

    def precision(self, samples: Samples) -> Findings:
        units = self._units(samples)
        result = samples.result(units)
        result.measure(units, self._statistic, MATRIX, {"path_currents": ("path", "current")})
        result.judge_by("L")
        widen(result, "L_local", biases(self.paths, self.at, self.estimator), self.quantities)
        self._check_target(result)
        return result

    def conclude(self, samples: Samples, observed: Findings) -> Findings:
        result, units = self.precision(samples), self._units(samples)
        for path in self.paths:
            found = path.warnings(samples, units)
            result.warnings += [text for text in found if text not in result.warnings]
        result.carry = units.resampled(self._local_matrix)
        ends = [[(end.beta, end.m) for end in (path.left, path.right)] for path in self.paths]
        result.add({"drives": ends}, ("path", "end", "potential"))
        return result
