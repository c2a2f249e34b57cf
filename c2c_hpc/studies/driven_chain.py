"""A set of chains between two reservoirs: the part that `ness` and the gradient method share."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..analysis.blocks import Blocks, Run, Trace
from ..analysis.convergence import in_sigmas, significant, trend
from ..analysis.findings import Findings
from ..analysis.resampling import Arrays, Units
from ..analysis.response import path_moments
from ..analysis.samples import Samples, Tracer
from ..kernels import LANES, RESERVOIR
from ..observables.base import Observable, Sums, chains_of
from ..observables.mean_current import MeanCurrent
from ..theory.equation_of_state import potentials
from ..theory.finite_chain import condensed_span, steady_path
from ..theory.hydrodynamics import Medium, SteadyPath, guide, path_through, relaxation_sweeps
from ..theory.onsager import COLDEST
from ..theory.state import State
from ..theory.uncorrelated import uncorrelated_model
from .base import Step
from .few_chains import few_chain_sweeps
from .rates import Rate

# Each end is picked once a sweep.
_ENOUGH_SWEEPS = 100


def add_limit(result: Findings, left: State, right: State, n_sites: int) -> None:
    """The long-time limit of a pinned chain, if it condenses."""
    from ..theory.condensed_limit import condensed_limit

    if limit := condensed_limit(left, right, n_sites):
        result.add(vars(limit), ("site",), {"sites": ("end",)}, "predicted/limit/")


@dataclass(frozen=True)
class DrivenChain:
    """`tag` ends the names of its sums, so that a task can hold several."""

    N: int
    left: State
    right: State
    dynamics: str
    chains: int
    conditional_currents: bool
    tag: str = ""
    # With one, theory knows nothing of the path.
    rate: Rate | None = None

    def path(self) -> SteadyPath:
        """The best prediction."""
        return steady_path(self.left, self.right, self.dynamics, self.N)

    def guide_path(self) -> SteadyPath:
        return steady_path(self.left, self.right, guide(self.dynamics), self.N)

    def condenses(self) -> bool:
        """By the prediction, if there is one."""
        return (
            not self.rate
            and condensed_span(self.left, self.right, self.dynamics, self.N) is not None
        )

    def expected_profile(self) -> np.ndarray:
        return self.guide_path().bulk_at(np.linspace(0, 1, self.N))

    def _moments(self, profile: np.ndarray, currents: np.ndarray, target: State) -> np.ndarray:
        return path_moments(profile, currents, self.expected_profile(), target, self.dynamics)

    def moments(self, means: Arrays, target: State) -> np.ndarray:
        """What the fits of L need from this path."""
        return self._moments(self.profile(means), self.currents(means), target)

    def noiseless_moments(self, target: State, medium: Medium) -> np.ndarray:
        """The same from a prediction, whose L is known. They show a fit's bias."""
        path = path_through(self.left, self.right, medium)
        return self._moments(path.on_sites(self.N), np.array([path.j_a, path.j_h]), target)

    def relaxation(self) -> tuple[float, bool]:
        """Joule heating can make the middle hotter and slower, and pinned peaks grow there."""
        path = self.guide_path()
        time = relaxation_sweeps(self.N, float(path.h_tilde.max()), self.dynamics)
        return time, self.dynamics == "pinned" and bool(path.condensed_span)

    def rough_relaxation(self) -> float:
        return relaxation_sweeps(self.N, max(self.left.h_tilde, self.right.h_tilde), self.dynamics)

    def step_sums(self) -> dict[str, Sums]:
        return {f"profile{self.tag}": Sums(1 + 2 * self.N), f"flux{self.tag}": Sums(5)}

    def start(self, c: np.ndarray, rng: np.ndarray) -> None:
        """Local equilibrium along the predicted path, or else along a straight one."""
        from ..kernels.reservoir import draw_chains, sampler

        ends = [(end.a, end.h) for end in (self.left, self.right)]
        a, h = np.linspace(ends[0], ends[1], self.N).T if self.rate else self.expected_profile()
        beta, m = potentials(1.0, np.clip(h / a**2, COLDEST, 2))
        samplers = np.array([sampler(*site) for site in zip(beta / a**2, m / a, strict=True)])
        for masses, generator in zip(c, rng, strict=True):
            draw_chains(masses, generator, samplers)

    def step(self, c: np.ndarray, rng: np.ndarray, steep: bool = False) -> Step:
        from ..kernels.move import arc_threshold
        from ..kernels.open_chain import sweep_open
        from ..kernels.reservoir import sampler

        threshold = arc_threshold(self.dynamics == "pinned")
        rates = self.rate.limits if self.rate else None
        reservoirs = np.array([sampler(end.beta, end.m) for end in (self.left, self.right)])
        # Slow modes dominate a profile's error, so sampling more often would gain little.
        stride = max(2, self.N // 20)
        setting = (c, rng, self.chains, threshold, reservoirs)
        profile, flux = self.step_sums()

        def step(first: int, sweeps: int, sums: Arrays) -> None:
            rows = sums[profile], sums[flux]
            sweep_open(*setting, first, sweeps, stride, *rows, steep or None, rates)

        if c.shape[2] == LANES:
            return step
        few = few_chain_sweeps(c, rng, self.chains, np.full(2, RESERVOIR), reservoirs, steep, rates)

        def step_few(first: int, sweeps: int, sums: Arrays) -> None:
            sums[flux][0] += self.chains * sweeps
            few(threshold, sweeps, sums[flux][1:].reshape(4, 1), first, stride, sums[profile])

        return step_few

    def observables(self, copy: int = 0) -> list[Observable]:
        mean_current = MeanCurrent(pinned=self.dynamics == "pinned", tag=self.tag, copy=copy)
        return [mean_current] if self.conditional_currents else []

    def sum_names(self) -> list[str]:
        """Those that its profiles and currents come from."""
        return [*self.step_sums(), *(observable.name for observable in self.observables())]

    def profile(self, means: Arrays) -> np.ndarray:
        """[resample, (a, h), site]"""
        return means[f"profile{self.tag}"].reshape(-1, 2, self.N)

    def end_currents(self, means: Arrays) -> np.ndarray:
        """[resample, (left, right), (j_a, j_h)]"""
        return means[f"flux{self.tag}"].reshape(-1, 2, 2)

    def currents(self, means: Arrays) -> np.ndarray:
        """[resample, (j_a, j_h)]. The conditional mean is noisy only where peaks are pinned."""
        counted = self.end_currents(means).mean(axis=1)
        if not self.conditional_currents:
            return np.asarray(counted)
        middle = (self.left.h_tilde + self.right.h_tilde) / 2
        three_arcs = uncorrelated_model(middle, True)[1] if self.dynamics == "pinned" else 0.0
        weight = 1 / (1 + 2 * three_arcs)
        return np.asarray(weight * means[f"mean_current{self.tag}"] + (1 - weight) * counted)

    def ends_differ(self, units: Units) -> np.ndarray:
        """For j_a and for j_h."""

        def imbalance(means: Arrays) -> Arrays:
            return {"": np.diff(self.end_currents(means), axis=1)[:, 0]}

        return significant(np.abs(in_sigmas(units.estimates(imbalance)[""])), len(units))

    def _halves(self, run: Run, copy: int) -> Trace:
        """The mass and the energy in each half of the chain."""
        blocks, starts = run.blocks[f"profile{self.tag}"], [0, self.N // 2]
        columns = [0, *(1 + k * self.N + start for k in range(2) for start in starts)]
        groups = math.ceil(self.chains / LANES)
        c = chains_of(run.c[copy * groups : (copy + 1) * groups], self.chains)
        total = blocks.sums.sum(axis=0)
        a, h = total[1:].reshape(2, -1) / total[0]
        return Trace(
            Blocks(np.add.reduceat(blocks.sums, columns, axis=1), blocks.length),
            run.measured,
            np.hstack([np.add.reduceat(values, starts, axis=1) for values in (c, c * c)]),
            tuple(np.add.reduceat(h - a * a, starts)),
        )

    def tracers(self, copy: int = 0) -> dict[str, Tracer]:
        return {f"halves{self.tag}": partial(self._halves, copy=copy)}

    def warnings(self, samples: Samples, units: Units) -> list[str]:
        warnings = [
            f"too few sequences of picks: all seeds together measured {sum(samples.lengths)} "
            "sweeps, whose picks the chains of a seed share. Use more `sweeps` or `seeds`."
        ] * (sum(samples.lengths) < _ENOUGH_SWEEPS)
        relaxation = max(0.0 if self.rate else self.relaxation()[0], samples.slowest_seen)
        parts = replace(samples, correlation_time=relaxation).division().parts
        if trend(samples.traces[f"halves{self.tag}"], parts).drifting.any():
            warnings.append(
                "drifting: the profiles differ between the halves of the run. Use a longer warm-up."
            )
        if self.ends_differ(units).any():
            warnings.append(
                "unequal currents at the two ends: the chain is still gaining "
                "or losing mass or energy."
            )
        return warnings
