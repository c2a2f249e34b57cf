"""The long-range covariance of a steady chain, from fluctuating hydrodynamics.

The chain is cut into cells. A link between two carries K (rho_left - rho_right) and a noise, where
rho = (a, h) and the conductance K depends on rho. Linearised around the steady path, that is
d rho/dt = A rho + noise of strength Q, and the covariance S solves A S + S A^T + Q = 0. What S has
beyond each cell's own equilibrium fluctuations is the long-range part.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, solve_continuous_lyapunov

from .basis import congruence, from_local, local_susceptibility
from .hydrodynamics import Medium, path_through
from .onsager import known_h_tilde
from .state import State

_MOST_CELLS = 128
_STEP = 1e-4
_ROWS_AT_ONCE = 256

Matrices = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class LongRange:
    """The covariance of the masses between the cells at `y`, smooth across the diagonal."""

    y: np.ndarray
    matrix: np.ndarray

    def at(self, y: np.ndarray) -> np.ndarray:
        """Between all pairs of these increasing positions, keeping the ridge on the diagonal."""
        cell = np.clip(np.searchsorted(self.y, y) - 1, 0, len(self.y) - 2)
        share = (y - self.y[cell]) / np.diff(self.y)[cell]
        rows = self.matrix[cell] * (1 - share)[:, None] + self.matrix[cell + 1] * share[:, None]
        diagonal, slopes = np.diagonal(self.matrix), np.diff(rows, axis=1)
        ridge = diagonal[:-1] + diagonal[1:] - 2 * np.diagonal(self.matrix, 1)
        result = np.empty((len(y), len(y)))
        for first in range(0, len(y), _ROWS_AT_ONCE):
            some = slice(first, first + _ROWS_AT_ONCE)
            result[some] = rows[some][:, cell] + slopes[some][:, cell] * share
        for number in np.unique(cell):
            inside = slice(*np.searchsorted(cell, [number, number + 1]))
            tent = np.minimum.outer(share[inside], share[inside]) - np.outer(*[share[inside]] * 2)
            result[inside, inside] += ridge[number] * tent
        return result


def state_derivative(K: Matrices, states: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """d(K vector)/d rho. The differences are taken toward the cold side, where K exists."""
    a, h_tilde = states[:, 0], known_h_tilde(states)

    def at(mass: np.ndarray, heat: np.ndarray) -> np.ndarray:
        return np.stack([mass, heat * mass * mass], axis=-1)

    here = at(a, h_tilde)
    others = [at(a * (1 + _STEP), h_tilde), at(a, h_tilde - _STEP * (h_tilde - 1))]
    changes = [(K(other) - K(here)) @ vectors[..., None] for other in others]
    steps = np.stack([other - here for other in others], axis=-1)
    return np.asarray(np.concatenate(changes, axis=-1) @ np.linalg.inv(steps))


def cell_covariance(states: np.ndarray, width: float, resistance: Matrices) -> np.ndarray:
    """The long-range part S[cell, (a, h), cell, (a, h)] of cells that are `width` sites long.

    `states` has the reservoirs at its ends, and `resistance` is that of the links between them all.
    """
    cells, bulk = len(states) - 2, states[1:-1]

    def conductance(links: np.ndarray) -> np.ndarray:
        return np.linalg.inv(resistance(links))

    middles = (states[1:] + states[:-1]) / 2
    # Halfway between two cold states is far hotter than either, in a way that no site is.
    middles[:, 1] = (
        middles[:, 0] ** 2 * (known_h_tilde(states)[1:] + known_h_tilde(states)[:-1]) / 2
    )
    K = conductance(middles)
    advection = state_derivative(conductance, middles, -np.diff(states, axis=0))
    basis = from_local(states[:, 0], known_h_tilde(states))
    chi = congruence(basis, local_susceptibility(known_h_tilde(states)))
    noise = K @ (chi[1:] + chi[:-1]) / 2

    # Each cell in its own local basis, where all numbers are of order one however cold it is.
    size, inner, to_local = 2 * cells, np.arange(cells), np.linalg.inv(basis[1:-1]) / width
    response, balance = np.zeros((cells + 1, 2, cells, 2)), np.zeros((cells, 2, cells + 1, 2))
    response[inner + 1, :, inner] = (advection / 2 + K)[1:] @ basis[1:-1]
    response[inner, :, inner] = (advection / 2 - K)[:-1] @ basis[1:-1]
    balance[inner, :, inner], balance[inner, :, inner + 1] = to_local, -to_local
    divergence = balance.reshape(size, -1)
    A = divergence @ response.reshape(-1, size)
    Q = divergence @ block_diag(*(noise + noise.swapaxes(1, 2))) @ divergence.T
    drift = A @ block_diag(*local_susceptibility(known_h_tilde(bulk))) / width
    beyond = solve_continuous_lyapunov(A, -(Q + drift + drift.T))
    whole = congruence(block_diag(*basis[1:-1]), (beyond + beyond.T) / 2)
    return whole.reshape(cells, 2, cells, 2)


def long_range_covariance(left: State, right: State, medium: Medium) -> LongRange:
    """For a path that stays homogeneous, on a finite chain. Up to 128 sites, a cell is a site."""
    assert medium.n_sites
    cells = min(medium.n_sites, _MOST_CELLS)
    width = medium.n_sites / cells
    y = ((np.arange(cells) + 0.5) * width - 0.5) / (medium.n_sites - 1)
    bulk = path_through(left, right, medium).bulk_at(y).T

    def resistance(links: np.ndarray) -> np.ndarray:
        found = medium.stretches(links, np.r_[0, y, 1])
        found[[0, -1]] += medium.contact(links[[0, -1]])
        return found

    states = np.vstack([[left.a, left.h], bulk, [right.a, right.h]])
    return LongRange(y, cell_covariance(states, width, resistance)[:, 0, :, 0])
