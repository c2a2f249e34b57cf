"""The exact mean profiles of an unpinned chain whose ends change in a repeating cycle.

A turn is a number of sweeps during which the ends stay the same. In a turn, each pick multiplies
the distance from those ends' steady profile by 1 - G / N, where G is the `relaxation_matrix`. A
cycle is a product of such maps, and its periodic state is the fixed point of that product.
"""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from .state import State
from .unpinned import PickRates, open_ends, relaxation_modes

# A number of sweeps, and the two ends during them: each a state, "wall" or "sink".
ExactTurn = tuple[int, State | str, State | str]


class PeriodicState(NamedTuple):
    # Means over the period, as [site, (a, h)].
    profile: np.ndarray
    # At the end of each turn, as [turn, site, (a, h)].
    phases: np.ndarray
    # During each turn, as [turn, (left, right), (j_a, j_h)].
    currents: np.ndarray


class _Modes:
    """The decaying modes of the mean profile of a chain with the open end sites `redrawn`."""

    def __init__(self, n_sites: int, redrawn: tuple[int, ...], picks: PickRates) -> None:
        self._n_sites = n_sites
        self._rates, self._shapes = relaxation_modes(n_sites, redrawn, picks=picks)
        self._log_per_pick = np.log1p(-self._rates / n_sites)

    def scaled(self, factors: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Expand the profiles columns[site, ...] in modes, and scale each mode by its factor."""
        return np.asarray(self._shapes @ (factors[:, None] * (self._shapes.T @ columns)))

    def steady(self, inflow: np.ndarray) -> np.ndarray:
        return self.scaled(1 / np.where(self._rates, self._rates, np.inf), inflow)

    def left_after(self, sweeps: int) -> np.ndarray:
        """The share of each mode's amplitude that is left after `sweeps` sweeps."""
        return np.exp(self._log_per_pick * (float(sweeps) * self._n_sites))

    def mean_left(self, sweeps: int, picks: int) -> np.ndarray:
        """The share of each mode's amplitude that remains, averaged over `sweeps` sweeps.

        The average takes one sample every `picks` picks.
        """
        step, samples = self._log_per_pick * picks, float(sweeps) * self._n_sites / picks
        whole, first = np.expm1(samples * step), samples * np.expm1(step)
        return np.asarray(np.divide(whole, first, out=np.ones_like(step), where=step < 0))


class TurningChain:
    """Follows the exact means[site, (a, h)] of an unpinned chain whose ends change in time.

    A turn is a number of sweeps, with the left and the right end that hold during those sweeps.
    """

    def __init__(self, n_sites: int, picks: PickRates = None) -> None:
        self._n_sites, self._picks = n_sites, picks
        self._known: dict[tuple[int, ...], _Modes] = {}

    def _modes(self, turn: ExactTurn) -> _Modes:
        redrawn, _ = open_ends(self._n_sites, *turn[1:])
        if redrawn not in self._known:
            self._known[redrawn] = _Modes(self._n_sites, redrawn, self._picks)
        return self._known[redrawn]

    def after(self, means: np.ndarray, turns: Iterable[ExactTurn]) -> np.ndarray:
        for turn in turns:
            modes = self._modes(turn)
            steady = modes.steady(open_ends(self._n_sites, *turn[1:], self._picks)[1])
            means = steady + modes.scaled(modes.left_after(turn[0]), means - steady)
        return means

    def _during(self, means: np.ndarray, turn: ExactTurn) -> tuple[np.ndarray, np.ndarray]:
        """The profile averaged over the sweeps of `turn`, and the mean currents at the two ends.

        `means` is the profile when the turn begins. The profile is sampled before each sweep.
        """
        modes = self._modes(turn)
        redrawn, inflow = open_ends(self._n_sites, *turn[1:], self._picks)
        steady = modes.steady(inflow)
        by_sweep, by_pick = (
            steady + modes.scaled(modes.mean_left(turn[0], picks), means - steady)
            for picks in (self._n_sites, 1)
        )
        currents = np.zeros((2, 2))
        for site in redrawn:  # which is 0 or -1, and so also the index of its side
            coupling = 1.0 if self._picks is None else self._picks[site]
            currents[site] = (inflow[site] - coupling * by_pick[site]) * (-1 if site else 1)
        return by_sweep, currents

    def periodic_state(self, turns: Sequence[ExactTurn]) -> PeriodicState:
        """The periodic state that the chain reaches if the sequence `turns` repeats for ever.

        Each turn is a number of sweeps and two ends. In at least one turn, an end must be a
        reservoir or a sink.
        """
        identity = decay = np.eye(self._n_sites)
        for modes, alike in groupby(turns, self._modes):
            decay = modes.scaled(modes.left_after(sum(turn[0] for turn in alike)), decay)
        means = np.linalg.solve(identity - decay, self.after(np.zeros((self._n_sites, 2)), turns))
        profiles, currents, phases = [], [], []
        for turn in turns:
            profile, at_the_ends = self._during(means, turn)
            means = self.after(means, [turn])
            profiles.append(profile)
            currents.append(at_the_ends)
            phases.append(means)
        profile = np.average(profiles, axis=0, weights=[turn[0] for turn in turns])
        return PeriodicState(profile, np.array(phases), np.array(currents))
