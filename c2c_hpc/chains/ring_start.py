"""The start of an isolated ring, which has exactly the mass and the energy of a given state."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..kernels import LANES
from ..theory.state import State
from .accuracy import has_extreme_masses, has_tiny_triplet
from .chain_set import ChainSet
from .setup import Setup, Start
from .starts import draw_independent

# Beyond this share of the mass in the condensate, the background needs a start of its own.
_HEAVY_CONDENSATE = 0.3
# On a shorter ring every site shares a triplet with the condensate.
_ROOM_FOR_SECOND_PEAK = 5
_MIXING_MOVES = 4096


def _with_totals(c: np.ndarray, a: float, h_tilde: float) -> np.ndarray:
    """Adjust each chain of c[site, lane] to have exactly the given `a` and `h_tilde`.

    The masses are raised to the power that gives this h / a^2, and then scaled.
    """
    logs = np.log(np.maximum(c / c.max(axis=0), 1e-300))
    log_power, step = np.zeros(c.shape[1]), 8.0
    for _ in range(56):
        shaped = np.exp(np.exp(log_power) * logs)
        shaped /= shaped.mean(axis=0)
        log_power += np.where((shaped**2).mean(axis=0) < h_tilde, step, -step)
        step /= 2
    return np.asarray(a * shaped)


def _condensate_beside(background: np.ndarray, h_tilde: float) -> np.ndarray:
    """The mass of one more site that gives each chain of background[site, lane] this `h_tilde`."""
    share = h_tilde / (len(background) + 1)
    mass, energy = background.sum(axis=0), (background**2).sum(axis=0)
    root = np.sqrt(np.maximum(share * mass**2 - (1 - share) * energy, 0))
    return np.asarray((share * mass + root) / (1 - share))


def _mix(c: np.ndarray, rng: np.ndarray, sweeps: int) -> None:
    """Bring c[group, site, lane] to equilibrium, by unpinned moves of any three sites."""
    groups, n_sites, lanes = c.shape
    setup = Setup(
        N=n_sites, chains=groups * LANES, start=Start(), dynamics="unpinned", moves="anywhere"
    )
    mixer = ChainSet(setup, rng)
    mixer.c[...], mixer.is_accurate = c[..., np.arange(LANES) % lanes], True
    mixer.advance(sweeps)
    c[...], rng[...] = mixer.c[..., :lanes], mixer.rng


@dataclass(frozen=True)
class WithTotals(Start):
    """The start of a ring with exactly the mass and the energy of the state `at`.

    Energy beyond the critical line starts on one site, or on all sites if `is_spread`.
    """

    at: State
    is_spread: bool = False

    def _has_heavy_condensate(self, setup: Setup) -> bool:
        """Whether the condensed site holds so much of the mass that the start needs `_draw_heavy`.

        The usual way to draw the start would then leave further peaks, which pinned moves keep for
        a very long time.
        """
        h_tilde = self.at.h_tilde
        return (
            setup.pinned
            and setup.moves == "local"
            and setup.N >= _ROOM_FOR_SECOND_PEAK
            and h_tilde - 2 > _HEAVY_CONDENSATE**2 * setup.N
            and (not self.is_spread or h_tilde >= setup.N / 2)
        )

    def _draw_heavy(self, c: np.ndarray, rng: np.ndarray) -> None:
        """Fill `c` with a condensate on a background in equilibrium, or flat if `is_spread`."""
        c[...] = 1.0
        for masses, generator in zip(c, rng, strict=True):
            if not self.is_spread:
                draw_independent(masses, generator, State.from_densities(1.0, 2.0))
            masses[0] = _condensate_beside(masses[1:], self.at.h_tilde)
            masses[...] = _with_totals(masses, self.at.a, self.at.h_tilde)
        if not self.is_spread:  # on a short ring the totals also shape the background
            _mix(c, rng, _MIXING_MOVES // c.shape[1])

    def draw(self, c: np.ndarray, rng: np.ndarray, setup: Setup, seed: int) -> None:
        if self._has_heavy_condensate(setup):
            self._draw_heavy(c, rng)
            return
        h_tilde = self.at.h_tilde if self.is_spread else min(self.at.h_tilde, 2)
        for masses, generator in zip(c, rng, strict=True):
            draw_independent(masses, generator, State.from_densities(1.0, h_tilde))
            masses[0] += math.sqrt((self.at.h_tilde - h_tilde) * setup.N)
            masses[...] = _with_totals(masses, self.at.a, self.at.h_tilde)

    def needs_accurate_move(self, setup: Setup, c: np.ndarray | None) -> bool:
        """Whether the drawn masses `c` are too extreme or too tiny for the usual move.

        This is False if triplets are any three sites, since such moves soon leave no tiny masses.
        """
        if c is None or setup.moves != "local":
            return False
        return has_extreme_masses(c) or has_tiny_triplet(c)

    def totals(self, setup: Setup, c: np.ndarray | None) -> np.ndarray:
        return setup.N * np.reshape([self.at.a, self.at.h], (2, 1, 1))

    def kernels(self, setup: Setup) -> str:
        return "mixed" if self._has_heavy_condensate(setup) else ""

    def stand_in(self, setup: Setup, n_sites: int) -> Setup:
        """`setup` with a start that fits a trial run on `n_sites` sites.

        A condensed state keeps its relative place between the critical line and the largest
        possible h / a^2.
        """
        h_tilde = self.at.h_tilde
        if h_tilde > 2:
            h_tilde = 2 + (h_tilde - 2) * (n_sites - 2) / (setup.N - 2)
        return replace(setup, start=replace(self, at=State.from_densities(self.at.a, h_tilde)))
