"""The steady state between two reservoirs, from (j_a, j_h) = -D(a, h) d(a, h)/di.

The currents are constant, so the drop in (a, h) over each stretch is its resistance 1/D times the
currents. Iterating on that needs only numpy, which keeps the workers that start from it light.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .layer import Layer, passed_shares
from .onsager import diffusion_matrix, slowest_diffusion
from .state import State

# An end site lies exactly j below its reservoir. Next to it the unpinned chain has a layer that
# resists like this many bulk sites, and whose trace in the profile alternates and dies out.
_LAYER_SITES = (1 + math.sqrt(3)) / 2
_LAYER_DECAY = math.sqrt(3) - 2
_LAYER_DEPTH = 30
# Fluctuations vanish in the reservoirs, which lie about this many bonds beyond the end sites.
_OUTSIDE = 3.0
NODES = (1 - np.cos(np.linspace(0, math.pi, 401))) / 2
_TOLERANCE = 1e-9
# A medium with a layer gives up sooner, since the plain medium can then be used.
_MOST_ITERATIONS, _MOST_WITH_A_LAYER = 2000, 200
# Well above the solver's own error in h / a^2.
_CRITICAL_MARGIN = 1e-6


def between_reservoirs(n_sites: int) -> float:
    return n_sites - 1 + 2 * _OUTSIDE


def next_order(n_sites: int) -> float:
    """The size of the first terms that the theory leaves out, relative to its terms in 1/N.

    This is about 1 / sqrt(N). The square root arises because the currents' correlations decay
    slowly in time.
    """
    return 1 / math.sqrt(between_reservoirs(n_sites))


@dataclass(frozen=True, eq=False)
class Feedback:
    """The extra currents that a chain's long-range covariance drives, at order 1/N.

    At the positions `x` on a chain of unit length, these currents are `bounded` + `singular` / (x
    (1 - x)). The second term diverges at the ends.
    """

    x: np.ndarray
    bounded: np.ndarray
    singular: np.ndarray

    def currents(self, y: np.ndarray, n_sites: int) -> np.ndarray:
        """The mean extra currents between neighbouring positions `y`, as [stretch, (j_a, j_h)].

        `y` is 0 on site 1 and 1 on site N.
        """
        length = between_reservoirs(n_sites)
        x = 0.5 + (y - 0.5) * (n_sites - 1) / length
        bounded, singular = (
            np.transpose([np.interp((x[1:] + x[:-1]) / 2, self.x, column) for column in part.T])
            for part in (self.bounded, self.singular)
        )
        mean_pole = np.diff(np.log(x / (1 - x))) / np.diff(x)
        return np.asarray((bounded + singular * mean_pole[:, None]) / length**2)


@dataclass(frozen=True)
class Medium:
    """A chain as a row of resistances, which turn currents into drops of (a, h).

    Each resistance is a 2 x 2 matrix that depends on the local state. `n_sites` is None for the
    infinite chain. A finite pinned chain may have two corrections: `layer` is an extra resistance
    near the ends, and `feedback` is an extra current that the long-range covariance drives.
    """

    model: str
    n_sites: int | None
    layer: Layer | None = None
    feedback: Feedback | None = None

    def bond(self, states: np.ndarray) -> np.ndarray:
        """The resistance 1/D between two neighbouring sites of the bulk, at these `states`."""
        return np.linalg.inv(diffusion_matrix(states[..., 0], states[..., 1], self.model))

    def contact(self, states: np.ndarray) -> np.ndarray:
        """The resistance between a reservoir and the bulk of the chain, at these `states`.

        It gives the drop in (a, h) from the reservoir to the bulk's smooth profile, where that
        profile is extrapolated to the end site.
        """
        return np.asarray(self.bond(states) * _LAYER_SITES + np.eye(2))

    def stretches(self, states: np.ndarray, y: np.ndarray) -> np.ndarray:
        """For each piece of chain, the 2 x 2 matrix that turns currents into its drop in (a, h).

        The pieces lie between the positions `y`, which run from 0 on site 1 to 1 on site N, and
        `states` holds their densities.
        """
        bond, bonds = self.bond(states), 1 if self.n_sites is None else self.n_sites - 1
        plain = bond * (np.diff(y) * bonds)[:, None, None]
        if self.layer is None:
            return np.asarray(plain)
        shares = np.diff(passed_shares(y * bonds) - passed_shares((1 - y) * bonds), axis=0)
        return np.asarray(plain + bond @ self.layer.extra_bonds(states, shares))

    def resistances(self, states: np.ndarray) -> np.ndarray:
        """The resistances of the left contact, each stretch of the bulk and the right contact."""
        stretches = self.stretches(states[1:-1], NODES)
        contacts = self.contact(states[[0, -1]]) * (self.n_sites is not None)
        return np.concatenate([contacts[:1], stretches, contacts[1:]])

    def carried(self) -> np.ndarray:
        """The extra currents that the long-range covariance drives, as [stretch, (j_a, j_h)].

        They add to the currents that the gradients drive, and are 0 in the two contacts.
        """
        carried = np.zeros((len(NODES) + 1, 2))
        if self.feedback and self.n_sites:
            carried[1:-1] = self.feedback.currents(NODES, self.n_sites)
        return carried


def on_stretches(nodes: np.ndarray) -> np.ndarray:
    """Turn values at the grid points (`nodes`) into values on the stretches of the chain.

    A stretch between two grid points takes their mean. The two contacts with the reservoirs come
    first and last, and take the values at the first and the last grid point.
    """
    return np.concatenate([nodes[:1], (nodes[1:] + nodes[:-1]) / 2, nodes[-1:]])


@dataclass(frozen=True)
class SteadyPath:
    """The predicted steady profiles `a` and `h` of the bulk, and the currents.

    The positions `y` go from 0 on site 1 to 1 on site N. `end_sites` holds (a, h) of those two
    sites themselves. For the infinite chain, `j_a` and `j_h` are N times the currents.
    """

    y: np.ndarray
    a: np.ndarray
    h: np.ndarray
    j_a: float
    j_h: float
    converged: bool
    end_sites: np.ndarray

    @property
    def h_tilde(self) -> np.ndarray:
        return self.h / self.a**2

    @property
    def condensed_span(self) -> tuple[float, float] | None:
        """The first and last position y beyond the critical line, or None if there is none."""
        beyond = self.y[self.h_tilde > 2 + _CRITICAL_MARGIN]
        return (float(beyond[0]), float(beyond[-1])) if len(beyond) else None

    def bulk_at(self, y: np.ndarray) -> np.ndarray:
        """The bulk's profiles interpolated at the positions `y`, as [(a, h), position]."""
        return np.array([np.interp(y, self.y, self.a), np.interp(y, self.y, self.h)])

    def on_sites(self, n_sites: int) -> np.ndarray:
        """The profiles on each site, as [(a, h), site].

        Near each end they leave the bulk's smooth profile, by a term that alternates and dies out.
        """
        profile, depth = self.bulk_at(np.linspace(0, 1, n_sites)), min(n_sites, _LAYER_DEPTH)
        trace = np.zeros(n_sites)
        trace[:depth] = _LAYER_DECAY ** np.arange(depth)
        layers = np.array([trace, trace[::-1]])
        offsets = np.linalg.solve(layers[:, [0, -1]], self.end_sites - profile[:, [0, -1]].T)
        return np.asarray(profile + offsets.T @ layers)


@lru_cache(maxsize=256)
def path_through(left: State, right: State, medium: Medium) -> SteadyPath:
    first, drop = np.array([left.a, left.h]), np.array([left.a - right.a, left.h - right.h])
    nodes = first - NODES[:, None] * drop
    damping, last_change, carried = 0.7, math.inf, medium.carried()[..., None]
    for _ in range(_MOST_WITH_A_LAYER if medium.layer else _MOST_ITERATIONS):
        resistances = medium.resistances(on_stretches(nodes))
        accumulated, spared = np.cumsum(resistances, 0), np.cumsum(resistances @ carried, 0)[..., 0]
        currents = np.linalg.solve(accumulated[-1], drop + spared[-1])
        step = first - accumulated[:-1] @ currents + spared[:-1] - nodes
        # A right reservoir that is lost in the rounding of the left gives 0, and no convergence.
        with np.errstate(divide="ignore", invalid="ignore"):
            change = float(np.abs(step / nodes).max())
        if change < _TOLERANCE:
            nodes += step
            break
        damping = max(damping / 2, 0.02) if change > last_change else min(damping * 1.1, 0.7)
        last_change = change
        # Never halve a density, so that it stays positive.
        nodes += min(damping, 0.5 / change) * step
    inflow = currents * (medium.n_sites is not None)
    ends = np.array([first - inflow, np.array([right.a, right.h]) + inflow])
    (a, h), (j_a, j_h) = nodes.T, currents.tolist()
    return SteadyPath(NODES, a, h, j_a, j_h, change < _TOLERANCE, ends)


def why_unsolved(left: State, right: State) -> str:
    """A sentence for the user on why the path between these reservoirs has not converged."""
    if right.h < np.finfo(float).eps * left.h:
        return (
            f"The left reservoir has {left.h / right.h:.1g} times the energy density of the right, "
            "which is lost in its rounding. The solver works from the left, so swap the two."
        )
    return "The solver did not converge for so strong a drive."


def guide(dynamics: str) -> str:
    """Name the approximation to L that sets a run's start, its warm-up and its fits' weights.

    This approximation is frozen, so that improving the theory changes no simulated number.
    """
    return "guide" if dynamics == "pinned" else dynamics


@lru_cache(maxsize=4096)
def relaxation_sweeps(n_sites: int, hottest_h_tilde: float, dynamics: str) -> float:
    """The slowest decay time of a chain between reservoirs, in sweeps: length^2 / (pi^2 D).

    D is the smaller eigenvalue of the diffusion matrix. The length is that of the chain, plus a few
    sites for the resistance of each contact.
    """
    slowest = slowest_diffusion(hottest_h_tilde, guide(dynamics))
    length = n_sites - 1 + 2 * (_LAYER_SITES + slowest)
    return length**2 / (math.pi**2 * slowest)
