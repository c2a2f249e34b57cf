"""The starts that a user can choose. Pickles of release 1.3.0 look for their base class here."""

import hashlib
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from ..config.masses import Masses
from ..kernels import LANES
from ..theory.state import State
from .accuracy import HIGH_PEAK, closest_to_a_tie, is_rough_start
from .setup import Planted, Setup, Start


def draw_independent(c: np.ndarray, rng: np.ndarray, state: State) -> None:
    """Fill c[site, lane] with independent masses that have the mean densities of `state`.

    They come from equilibrium, or above h / a^2 = 2 from a gamma distribution.
    """
    from ..kernels.reservoir import draw_chains, sampler

    if state.h_tilde <= 2:
        draw_chains(c, rng, np.tile(sampler(state.beta, state.m), (len(c), 1)))
    else:
        generator, excess = np.random.default_rng(rng.tolist()), state.h_tilde - 1
        c[...] = generator.gamma(1 / excess, state.a * excess, c.shape)


def totals_of(c: np.ndarray) -> np.ndarray:
    """The mass and the energy of each chain, as [(mass, energy), group, lane]."""
    return np.array([c.sum(axis=1), np.einsum("gsl,gsl->gl", c, c)])


class ChosenStart(Start, ABC):
    """A start that the user chooses under `start`. It may lie far from any steady state."""

    @abstractmethod
    def _means_without_peaks(self, n_sites: int, chains: int) -> np.ndarray: ...

    def means(self, setup: Setup, chains: int = 0) -> np.ndarray:
        """The mean profiles of the start, with its planted peaks, as [site, (a, h)].

        For a user's rows of masses, the mean is over those that the first `chains` chains get, or
        over all if `chains` is 0.
        """
        planted = np.full(setup.N, np.nan)
        for peak in setup.peaks:
            peak.plant(planted)
        means = self._means_without_peaks(setup.N, chains)
        return np.where(np.isnan(planted)[:, None], means, planted[:, None] ** [1, 2])

    def needs_accurate_move(self, setup: Setup, c: np.ndarray | None) -> bool:
        lightest = np.inf if c is None else c.max(axis=1).min()
        densities = (state.a for state in setup.all_states)
        return is_rough_start(self.means(setup)[:, 0], densities, lightest)

    def _closest_to_a_tie(self, setup: Setup, given: np.ndarray, rows: int) -> float:
        for peak in setup.peaks:
            peak.plant(given)
        return closest_to_a_tie(given, [end.is_closed for end in setup.ends], setup.is_ring, rows)

    def near_tie(self, setup: Setup) -> float:
        """How near the planted peaks come to a tie, a triplet whose three arcs just touch.

        All random masses are taken as 0. `accuracy.closest_to_a_tie` describes the result.
        """
        return self._closest_to_a_tie(setup, np.zeros((setup.N, 1)), 1)

    def totals(self, setup: Setup, c: np.ndarray | None) -> np.ndarray | None:
        return totals_of(c) if c is not None and setup.is_closed and not setup.updaters else None

    def kernels(self, setup: Setup) -> str:
        return "accurate" if self.needs_accurate_move(setup, None) else ""

    def stand_in(self, setup: Setup, n_sites: int) -> Setup:
        peaks = (Planted(2, 2.0 * HIGH_PEAK, False),) if self.kernels(setup) else ()
        return replace(setup, start=Independent((State.from_densities(1, 2),)), peaks=peaks)


@dataclass(frozen=True)
class Independent(ChosenStart):
    """A start of independent random masses.

    Each of the `states` fills an equal stretch of the chain.
    """

    states: tuple[State, ...]

    @property
    def state(self) -> State | None:
        return self.states[0] if len(self.states) == 1 else None

    @property
    def fingerprint(self) -> str:
        text = " ".join(state.fingerprint for state in self.states)
        return "" if self.state else f"profile {hashlib.sha256(text.encode()).hexdigest()[:16]}"

    @property
    def name(self) -> str:
        if self.state:
            return ""
        first, *between, last = self.states
        return f"{first} to {last}" + (f" in {len(self.states)} stretches" if between else "")

    def _state_numbers(self, n_sites: int) -> np.ndarray:
        return np.arange(n_sites) * len(self.states) // n_sites

    def _means_without_peaks(self, n_sites: int, chains: int) -> np.ndarray:
        return np.array([(state.a, state.h) for state in self.states])[self._state_numbers(n_sites)]

    def draw(self, c: np.ndarray, rng: np.ndarray, setup: Setup, seed: int) -> None:
        firsts = np.flatnonzero(np.diff(self._state_numbers(setup.N))) + 1
        for masses, generator in zip(c, rng, strict=True):
            for number, stretch in enumerate(np.split(masses, firsts)):
                if number:  # a gamma distribution reads the generator, but does not advance it
                    draw_independent(stretch[:1], generator, State.from_densities(1, 2))
                draw_independent(stretch, generator, self.states[number])


@dataclass(frozen=True)
class Given(ChosenStart):
    """A start from the user's own masses.

    If they have several rows, the chains of all seeds take those in turn.
    """

    given: Masses

    @property
    def masses(self) -> Masses:
        return self.given

    @property
    def fingerprint(self) -> str:
        return f"file {self.given.digest}"

    @property
    def name(self) -> str:
        return self.given.name

    def _means_without_peaks(self, n_sites: int, chains: int) -> np.ndarray:
        return self.given.moments(chains or self.given.rows)

    def draw(self, c: np.ndarray, rng: np.ndarray, setup: Setup, seed: int) -> None:
        for group, masses in enumerate(c):
            chains = seed * setup.chains + group * LANES + np.arange(c.shape[2])
            masses[...] = np.atleast_2d(self.given.values)[chains % self.given.rows].T

    def near_tie(self, setup: Setup) -> float:
        def work_out() -> float:
            rows, pieces = self.given.rows, self.given.pieces()
            return max(self._closest_to_a_tie(setup, piece.T, rows) for piece in pieces)

        ends = [end.is_closed for end in setup.ends]
        return self.given.remembered(("ties", setup.peaks, setup.is_ring, *ends), work_out)

    def look_at_all_rows(self, setup: Setup) -> None:
        """Compute and cache `means` and `near_tie`, which read every row of the user's masses.

        A task then has to read only the rows that its own chains start from.
        """
        self.near_tie(setup)
        self.means(setup)
