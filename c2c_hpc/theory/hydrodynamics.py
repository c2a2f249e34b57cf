"""The steady state between two reservoirs, from (j_a, j_h) = -D(a, h) d(a, h)/di.

The currents are constant, so the drop in (a, h) over each stretch is its resistance 1/D times the
currents. Iterating on that needs only numpy, which keeps the workers that start from it light.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .onsager import diffusion_matrix, slowest_diffusion
from .state import State

# An end site lies exactly j below its reservoir. Next to it the unpinned chain has a layer that
# resists like this many bulk sites; the same is taken for the pinned chain.
_LAYER_SITES = (1 + math.sqrt(3)) / 2
_NODES = (1 - np.cos(np.linspace(0, math.pi, 401))) / 2
_TOLERANCE = 1e-9
_MOST_ITERATIONS = 2000
# Well above the solver's own error in h / a^2.
_CRITICAL_MARGIN = 1e-6


@dataclass(frozen=True)
class SteadyPath:
    """a and h at positions y, from 0 (site 1) to 1 (site N). With N = None the currents are N j."""

    y: np.ndarray
    a: np.ndarray
    h: np.ndarray
    j_a: float
    j_h: float
    converged: bool

    @property
    def h_tilde(self) -> np.ndarray:
        return self.h / self.a**2

    @property
    def condensed_span(self) -> tuple[float, float] | None:
        """The first and last y beyond the critical line."""
        beyond = self.y[self.h_tilde > 2 + _CRITICAL_MARGIN]
        return (float(beyond[0]), float(beyond[-1])) if len(beyond) else None

    def on_sites(self, n_sites: int) -> tuple[np.ndarray, np.ndarray]:
        y = np.linspace(0, 1, n_sites)
        a = np.interp(y, self.y, self.a)
        return a, np.interp(y, self.y, self.h)


def _resistances(nodes: np.ndarray, n_sites: int | None, dynamics: str) -> np.ndarray:
    """Of the left contact, of each stretch between nodes, and of the right contact."""
    states = np.vstack([nodes[:1], (nodes[1:] + nodes[:-1]) / 2, nodes[-1:]])
    resistances = np.linalg.inv(diffusion_matrix(states[:, 0], states[:, 1], dynamics))
    if n_sites is None:
        return np.asarray(resistances * np.r_[0, np.diff(_NODES), 0][:, None, None])
    resistances *= np.r_[_LAYER_SITES, np.diff(_NODES) * (n_sites - 1), _LAYER_SITES][:, None, None]
    resistances[[0, -1]] += np.eye(2)
    return resistances


@lru_cache(maxsize=256)
def steady_path(left: State, right: State, dynamics: str, n_sites: int | None) -> SteadyPath:
    first, drop = np.array([left.a, left.h]), np.array([left.a - right.a, left.h - right.h])
    nodes = first - _NODES[:, None] * drop
    damping, last_change = 0.7, math.inf
    for _ in range(_MOST_ITERATIONS):
        accumulated = np.cumsum(_resistances(nodes, n_sites, dynamics), axis=0)
        currents = np.linalg.solve(accumulated[-1], drop)
        step = first - accumulated[:-1] @ currents - nodes
        change = float(np.abs(step / nodes).max())
        if change < _TOLERANCE:
            nodes += step
            break
        damping = max(damping / 2, 0.02) if change > last_change else min(damping * 1.1, 0.7)
        last_change = change
        nodes += (
            min(damping, 0.5 / change) * step
        )  # never halve a density, so that it stays positive
    a, h = nodes.T
    return SteadyPath(_NODES, a, h, float(currents[0]), float(currents[1]), change < _TOLERANCE)


@lru_cache(maxsize=4096)
def relaxation_sweeps(n_sites: int, hottest_h_tilde: float, dynamics: str) -> float:
    """The slowest decay time of an open chain: (N + contacts)^2 / (pi^2 D)."""
    slowest = slowest_diffusion(hottest_h_tilde, dynamics)
    length = n_sites - 1 + 2 * (_LAYER_SITES + slowest)
    return length**2 / (math.pi**2 * slowest)
