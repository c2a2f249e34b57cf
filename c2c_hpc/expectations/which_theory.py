"""The one place that says which theory applies to a set-up.

| Theory | Needs |
|---|---|
| The table of L, and so the Joule heat | Plain moves |
| Hydrodynamics: path, currents, their noise, C, relaxation time | Plain moves and reservoirs |
| Diffusion in time | Plain moves, no sink or cutoff, and h / a^2 up to 2 |
| The exact means | No pinning, no heat end or rule, and plain moves but for site rates |
| The equilibrium of an isolated ring | Nothing: it is the same for any rate |

Plain moves have no rate, no site rates, and no updater but a cycle.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..chains.ring_start import WithTotals
from ..chains.setup import Setup
from ..chains.starts import ChosenStart
from ..theory.finite_chain import condensed_span, steady_path
from ..theory.hydrodynamics import SteadyPath, guide, relaxation_sweeps
from ..theory.state import State
from .pace import Pace

if TYPE_CHECKING:
    from ..theory.noise_prediction import PredictedNoise

# Below this (h / a^2 - 2) N^(1/3), a condensate comes and goes.
_NEAR_THRESHOLD = 6
# The diffusion constant of unpinned moves. Pinning and a rate only slow the chain.
_FASTEST_DIFFUSION = 2.0
# The rate's table holds nothing between this and 0.
_SLOWEST_RATE = 2e-10
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Theory:
    setup: Setup

    @property
    def knows_L(self) -> bool:
        """Whether the table of the Onsager matrix L applies to these chains.

        A `rate` or `site_rates` change L, and an updater other than a cycle may too.
        """
        return not (self.setup.rate or self.setup.site_rates or self.setup.updaters)

    @property
    def reservoirs(self) -> tuple[State, State] | None:
        """The states of the left and right reservoirs if hydrodynamics applies, and else None."""
        left, right = (end.plain_state for end in self.setup.ends)
        return (left, right) if left and right and self.knows_L else None

    @property
    def has_exact_means(self) -> bool:
        """Whether the means obey the linear equations of `theory/unpinned.py`."""
        setup = self.setup
        is_linear = not (setup.pinned or setup.rate or setup.updaters)
        return is_linear and all(end.has_exact_theory for end in setup.ends)

    def guide_path(self) -> SteadyPath | None:
        """The predicted steady path between the reservoirs, or None if there is no prediction.

        The path uses a fixed approximation of L. Starts and warm-ups depend on it, and must not
        change when the table of L is improved.
        """
        ends = self.reservoirs
        return ends and steady_path(*ends, guide(self.setup.dynamics), self.setup.N)

    def condenses(self) -> bool:
        """Whether the chain is predicted to enter the condensed phase."""
        ends = self.reservoirs
        return bool(ends and condensed_span(*ends, self.setup.dynamics, self.setup.N))

    def predicted_noise(self) -> "PredictedNoise | None":
        from ..theory.noise_prediction import predicted_noise

        ends = self.reservoirs
        return ends and predicted_noise(*ends, self.setup.dynamics, self.setup.N)

    @property
    def noise_reservoirs(self) -> tuple[State, State] | None:
        """The states of both reservoirs, if theory can say how the currents' noise arises.

        `current_noise` needs them to weight the bonds between neighbouring sites. The answer is
        None if no path is predicted, or if a pinned chain is predicted to condense.
        """
        if (path := self.guide_path()) is None or (self.setup.pinned and path.condensed_span):
            return None
        return self.reservoirs

    def rough_relaxation(self) -> float:
        """A quick estimate of the slowest decay time in sweeps, from the hotter reservoir alone."""
        assert self.reservoirs
        hottest = max(state.h_tilde for state in self.reservoirs)
        return relaxation_sweeps(self.setup.N, hottest, self.setup.dynamics)

    def relaxation(self) -> tuple[float, bool]:
        """The slowest decay time in sweeps, and whether pinned peaks may outlast any run.

        The time is taken at the hottest place on the predicted path, since Joule heating can make
        the middle slower than either end. Without a predicted path it is 0.
        """
        if (path := self.guide_path()) is None:
            return 0.0, False
        time = relaxation_sweeps(self.setup.N, float(path.h_tilde.max()), self.setup.dynamics)
        return time, self.setup.pinned and bool(path.condensed_span)

    def _ring_relaxation(self, start: WithTotals) -> float:
        """Estimate the slowest decay time of a ring, in sweeps.

        A ring's longest wave is half as long as an open chain's, and so decays four times as fast.
        A condensate forms more slowly: its energy makes a random walk, of about one unit a sweep.
        """
        n_sites, h_tilde = self.setup.N, start.at.h_tilde
        excess = max(0.0, h_tilde - 2)
        forming = (excess * n_sites) ** 2 / 30
        if self.setup.moves == "anywhere":
            must_form = start.is_spread or excess * n_sites ** (1 / 3) < _NEAR_THRESHOLD
            mixing = 20 + 3 * n_sites if h_tilde > 1.9 else 20
            return mixing + forming if must_form else mixing
        open_chain = relaxation_sweeps(n_sites, h_tilde, self.setup.dynamics)
        if not excess:
            return open_chain / 4
        return open_chain + forming if start.is_spread else open_chain

    def _fastest_rate(self, energy: float) -> float:
        """The largest value of the user's `rate` among typical triplets.

        `energy` is the mean energy of one site.
        """
        if self.setup.rate is None:
            return 1.0
        return max(_SLOWEST_RATE, float(self.setup.rate.at(energy * np.geomspace(1, 8, 13)).max()))

    def _time_with_site_rates(self) -> float:
        """The slowest decay time of the mean masses with these `site_rates`, without pinning."""
        from ..theory.unpinned import slowest_time

        setup = self.setup
        ends = zip((0, -1), setup.ends, strict=True)
        redrawn = tuple(site for site, end in ends if not end.passes_no_mass)
        return slowest_time(setup.N, redrawn, setup.is_ring, setup.pick_rates)

    def _least_relaxation(self) -> float:
        """A lower bound on an open chain's relaxation time, from the fastest possible diffusion."""
        setup = self.setup
        sites = setup.N * (2 if any(end.passes_no_mass for end in setup.ends) else 1)
        energies = [state.h for end in setup.ends for state in end.states] or [1.0]
        rate = max(map(self._fastest_rate, energies))
        if setup.site_rates:
            return self._time_with_site_rates() / rate
        return sites**2 / (_FASTEST_DIFFUSION * np.pi**2 * rate)

    def _ring_pace(self, start: WithTotals, warmup: int | None) -> Pace:
        """The pace of a ring. Beside a condensate, a pinned peak can outlast any warm-up."""
        is_local, at = self.setup.moves == "local", start.at
        lasting = at.h_tilde > 2 and (self.setup.pinned or not is_local)
        if not self.knows_L:
            plain = self.setup.N**2 / (4 * np.pi**2 * _FASTEST_DIFFUSION) if is_local else 1.0
            plain = self._time_with_site_rates() if self.setup.site_rates else plain
            least = plain / self._fastest_rate(at.a**2 * min(at.h_tilde, 2))
            return Pace.measured(least, warmup, lasting)
        return Pace(self._ring_relaxation(start), warmup, None, lasting, not (lasting and is_local))

    def pace(self, warmup: int | None) -> Pace:
        """How slowly the chains relax. Where theory does not know, their own data must tell."""
        setup = self.setup
        if isinstance(setup.start, WithTotals):
            return self._ring_pace(setup.start, warmup)
        if self.reservoirs is None:
            lasting = setup.pinned and self.has_end_beyond_critical_line()
            return Pace.measured(self._least_relaxation(), warmup, lasting)
        # A start of the user's may hold peaks, or lie far from the steady state.
        is_near = not isinstance(setup.start, ChosenStart)
        return Pace(self.rough_relaxation(), warmup, self.relaxation, is_trusted=is_near)

    def has_end_beyond_critical_line(self) -> bool:
        """Whether an end of the chain has h / a^2 above 2.

        An end with a cycle counts if one of its states does, or their average. A sink counts too,
        because toward it h / a^2 grows as 1 / a.
        """
        ends = self.setup.ends
        turns = (turn for end in ends for turn in end.turns)
        if any(turn.state.h_tilde > 2 if turn.state else turn.is_drain for turn in turns):
            return True
        means = (end.mean_densities for end in ends if len(end.turns) > 1)
        return any(h > (2 + _ROUNDING) * a * a for a, h in means)
