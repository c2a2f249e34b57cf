"""An open chain in its steady state: the part that `ness` and the gradient method share."""

from dataclasses import dataclass, replace

import numpy as np

from ..analysis.convergence import in_sigmas, significant, trend
from ..analysis.doubts import Doubt
from ..analysis.resampling import Arrays, Bins
from ..analysis.response import path_moments
from ..analysis.samples import Samples
from ..chains.setup import Setup, Start
from ..diagnostics.drift import UNEQUAL_CURRENTS, drifting
from ..diagnostics.shared_picks import few_sweeps_doubts
from ..expectations.which_theory import Theory
from ..observables.base import Observable, Tally
from ..observables.flow import Flow
from ..observables.mean_current import MeanCurrent
from ..theory.equation_of_state import potentials
from ..theory.hydrodynamics import Medium, path_through
from ..theory.onsager import COLDEST
from ..theory.state import State
from ..theory.uncorrelated import uncorrelated_model


def expected_profile(setup: Setup) -> np.ndarray:
    """The densities [(a, h), site] along the predicted path, or else along a straight one."""
    if path := Theory(setup).guide_path():
        return path.bulk_at(np.linspace(0, 1, setup.N))
    if setup.site_rates and (left := setup.left.state) and (right := setup.right.state):
        from ..theory.unpinned import solve_unpinned

        unpinned = solve_unpinned(setup.N, left, right, False, setup.pick_rates)
        return np.array([unpinned.a, unpinned.h])  # it has the steps at the weak links
    densities = [end.mean_densities for end in setup.ends if end.states] or [(1.0, 2.0)]
    straight = np.linspace(densities[0], densities[-1], setup.N).T
    # Both densities fall toward an end that takes mass, and reach 0 just beyond it.
    falling = np.arange(1, setup.N + 1) / (setup.N + 1)
    for end, slope in zip(setup.ends, (falling, falling[::-1]), strict=True):
        if end.is_drain:
            straight = straight * slope
    return np.asarray(straight)


@dataclass(frozen=True)
class NearSteadyState(Start):
    """The default start of an open chain: local equilibrium along its `expected_profile`."""

    def draw(self, c: np.ndarray, rng: np.ndarray, setup: Setup, seed: int) -> None:
        from ..kernels.reservoir import draw_chains, sampler

        a, h = expected_profile(setup)
        beta, m = potentials(1.0, np.clip(h / a**2, COLDEST, 2))
        samplers = np.array([sampler(*site) for site in zip(beta / a**2, m / a, strict=True)])
        for masses, generator in zip(c, rng, strict=True):
            draw_chains(masses, generator, samplers)


@dataclass(frozen=True)
class DrivenChain:
    """The measurements on chains between two ends, and the currents and warnings they give."""

    flow: Flow
    conditional_currents: bool

    @property
    def setup(self) -> Setup:
        return self.flow.setup

    @property
    def reservoirs(self) -> tuple[State, State]:
        """The states of both reservoirs, which the fits of L need."""
        states = Theory(self.setup).reservoirs
        assert states
        return states

    def _mean_current(self) -> MeanCurrent:
        return MeanCurrent(setup=self.setup, chain_set=self.flow.chain_set, tag=self.flow.tag)

    def measurements(self) -> list[Observable | Tally]:
        return [self.flow, self._mean_current()] if self.conditional_currents else [self.flow]

    def sum_names(self) -> list[str]:
        """The names of the sums from which the profiles and the currents are computed."""
        extra = [self._mean_current().name] if self.conditional_currents else []
        return [*self.flow.sums(), *extra]

    def currents(self, means: Arrays) -> np.ndarray:
        """The best estimate of the currents, as [resample, (j_a, j_h)].

        The currents are counted at the two ends. With `conditional_currents`, that count is
        averaged with the mean current that the masses imply. The latter weighs less where pinned
        peaks make it noisy.
        """
        counted = self.flow.end_currents(means).mean(axis=1)
        if not self.conditional_currents:
            return np.asarray(counted)
        middle = sum(min(end.state.h_tilde, 2) if end.state else 2 for end in self.setup.ends) / 2
        three_arcs = uncorrelated_model(middle, True)[1] if self.setup.pinned else 0.0
        weight = 1 / (1 + 2 * three_arcs)
        return np.asarray(weight * means[f"mean_current{self.flow.tag}"] + (1 - weight) * counted)

    def _moments(self, profile: np.ndarray, currents: np.ndarray, target: State) -> np.ndarray:
        expected = expected_profile(self.setup)
        return path_moments(profile, currents, expected, target, self.setup.dynamics)

    def moments(self, means: Arrays, target: State) -> np.ndarray:
        """The currents and weighted sums of the profiles, from which L at `target` is fitted."""
        return self._moments(self.flow.profile(means), self.currents(means), target)

    def noiseless_moments(self, target: State, medium: Medium) -> np.ndarray:
        """Compute what `moments` returns, but from theory's profiles and currents in place of data.

        `medium` is theory's description of the chain, as a row of resistances. Its L is known, so
        fitting L to these numbers shows the bias of the fit.
        """
        path = path_through(*self.reservoirs, medium)
        return self._moments(path.on_sites(self.setup.N), np.array([path.j_a, path.j_h]), target)

    def ends_differ(self, bins: Bins) -> np.ndarray:
        """Whether the two ends carry different currents: for j_a, and for j_h."""
        if self.setup.updaters:  # the ends make up for whatever an updater adds or takes
            return np.ones(2, bool)

        def imbalance(means: Arrays) -> Arrays:
            return {"": np.diff(self.flow.end_currents(means), axis=1)[:, 0]}

        return significant(np.abs(in_sigmas(bins.estimates(imbalance)[""])), len(bins))

    def doubts(self, samples: Samples, bins: Bins) -> list[Doubt]:
        doubts = few_sweeps_doubts(sum(samples.lengths))
        relaxation = max(Theory(self.setup).relaxation()[0], samples.slowest_seen)
        parts = replace(samples, correlation_time=relaxation).division().parts
        if trend(samples.histories[f"halves{self.flow.tag}"], parts).changing.any():
            doubts.append(drifting("the profiles"))
        if self.ends_differ(bins).any() and not self.setup.updaters:
            doubts.append(UNEQUAL_CURRENTS)
        return doubts
