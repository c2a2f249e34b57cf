"""The steady state between two reservoirs, from (j_a, j_h) = -D(a, h) d(a, h)/di.

The currents are constant, so the drop in (a, h) over each stretch is its resistance 1/D times the
currents. Iterating on that needs only numpy, which keeps the workers that start from it light.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .basis import from_local
from .finite_size import EXTRA_SITES, FiniteSize, measured_finite_size
from .onsager import COLDEST, diffusion_matrix, slowest_diffusion
from .state import State

# An end site lies exactly j below its reservoir. Next to it the unpinned chain has a layer that
# resists like this many bulk sites, and whose trace in the profile alternates and dies out.
_LAYER_SITES = (1 + math.sqrt(3)) / 2
_LAYER_DECAY = math.sqrt(3) - 2
_LAYER_DEPTH = 30
_NODES = (1 - np.cos(np.linspace(0, math.pi, 401))) / 2
_TOLERANCE = 1e-9
_MOST_ITERATIONS = 2000
# Well above the solver's own error in h / a^2.
_CRITICAL_MARGIN = 1e-6


@dataclass(frozen=True)
class Medium:
    """Resistances at the states[..., (a, h)] of a chain. `n_sites` None is the infinite one."""

    model: str
    n_sites: int | None
    finite_size: FiniteSize | None = None

    @classmethod
    def of(cls, model: str, n_sites: int | None) -> "Medium":
        return cls(
            model, n_sites, measured_finite_size() if model == "pinned" and n_sites else None
        )

    def _infinite(self, states: np.ndarray) -> np.ndarray:
        return np.linalg.inv(diffusion_matrix(states[..., 0], states[..., 1], self.model))

    def _excesses(self, states: np.ndarray, layer: bool) -> list[np.ndarray]:
        assert self.finite_size
        h_tilde = np.clip(states[..., 1] / states[..., 0] ** 2, COLDEST, 2)
        basis = from_local(states[..., 0], h_tilde)
        parts = (self.finite_size.bulk_excess, self.finite_size.layer_excess)[: 1 + layer]
        return [basis @ part(h_tilde) @ np.linalg.inv(basis) for part in parts]

    def bond(self, states: np.ndarray) -> np.ndarray:
        """Between two sites of the bulk."""
        if self.finite_size is None or self.n_sites is None:
            return self._infinite(states)
        gain = np.eye(2) + self._excesses(states, False)[0] / (self.n_sites + EXTRA_SITES)
        return np.asarray(self._infinite(states) @ np.linalg.inv(gain))

    def contact(self, states: np.ndarray) -> np.ndarray:
        """From a reservoir to where the bulk's profile would meet the end site."""
        bond = self._infinite(states)
        contact = bond * _LAYER_SITES + np.eye(2)
        if self.finite_size is None:
            return np.asarray(contact)
        # The measured total includes half of what the bulk saves, which `bond` already has.
        bulk, layer = self._excesses(states, True)
        return np.asarray(contact + layer + bond @ bulk / 2)


@dataclass(frozen=True)
class SteadyPath:
    """The bulk's a and h at y from 0 (site 1) to 1 (site N). With N = None the currents are N j.

    `end_sites` holds (a, h) of sites 1 and N themselves.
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
        """The first and last y beyond the critical line."""
        beyond = self.y[self.h_tilde > 2 + _CRITICAL_MARGIN]
        return (float(beyond[0]), float(beyond[-1])) if len(beyond) else None

    def bulk_at(self, y: np.ndarray) -> np.ndarray:
        """[(a, h), position]"""
        return np.array([np.interp(y, self.y, self.a), np.interp(y, self.y, self.h)])

    def on_sites(self, n_sites: int) -> np.ndarray:
        """[(a, h), site], with the layers at both ends."""
        profile, depth = self.bulk_at(np.linspace(0, 1, n_sites)), min(n_sites, _LAYER_DEPTH)
        trace = np.zeros(n_sites)
        trace[:depth] = _LAYER_DECAY ** np.arange(depth)
        layers = np.array([trace, trace[::-1]])
        offsets = np.linalg.solve(layers[:, [0, -1]], self.end_sites - profile[:, [0, -1]].T)
        return np.asarray(profile + offsets.T @ layers)


def _resistances(nodes: np.ndarray, medium: Medium) -> np.ndarray:
    """Of the left contact, of each stretch between nodes, and of the right contact."""
    bonds = 1 if medium.n_sites is None else medium.n_sites - 1
    stretches = medium.bond((nodes[1:] + nodes[:-1]) / 2) * (np.diff(_NODES) * bonds)[:, None, None]
    contacts = medium.contact(nodes[[0, -1]]) * (medium.n_sites is not None)
    return np.concatenate([contacts[:1], stretches, contacts[1:]])


@lru_cache(maxsize=256)
def path_through(left: State, right: State, medium: Medium) -> SteadyPath:
    first, drop = np.array([left.a, left.h]), np.array([left.a - right.a, left.h - right.h])
    nodes = first - _NODES[:, None] * drop
    damping, last_change = 0.7, math.inf
    for _ in range(_MOST_ITERATIONS):
        accumulated = np.cumsum(_resistances(nodes, medium), axis=0)
        currents = np.linalg.solve(accumulated[-1], drop)
        step = first - accumulated[:-1] @ currents - nodes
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
    return SteadyPath(_NODES, a, h, j_a, j_h, change < _TOLERANCE, ends)


def steady_path(left: State, right: State, model: str, n_sites: int | None) -> SteadyPath:
    return path_through(left, right, Medium.of(model, n_sites))


def condensed_span(
    left: State, right: State, model: str, n_sites: int
) -> tuple[float, float] | None:
    """Beside a critical reservoir a contact alone can lift h / a^2 above 2. That is no condensate,
    so the infinite chain must cross the line too."""
    span = steady_path(left, right, model, n_sites).condensed_span
    return span and steady_path(left, right, model, None).condensed_span and span


def guide(dynamics: str) -> str:
    """The model that sets a run's start, its warm-up and the weights of its fits.

    It never changes, so that a better table or contact moves no simulated number.
    """
    return "guide" if dynamics == "pinned" else dynamics


@lru_cache(maxsize=4096)
def relaxation_sweeps(n_sites: int, hottest_h_tilde: float, dynamics: str) -> float:
    """The slowest decay time of an open chain: (N + contacts)^2 / (pi^2 D)."""
    slowest = slowest_diffusion(hottest_h_tilde, guide(dynamics))
    length = n_sites - 1 + 2 * (_LAYER_SITES + slowest)
    return length**2 / (math.pi**2 * slowest)
