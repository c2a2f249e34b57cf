"""The long-range covariance of a steady chain, from fluctuating hydrodynamics.

The chain is cut into cells. A link between two carries K (rho_left - rho_right) and a noise, where
rho = (a, h) and the conductance K depends on rho. Linearised around the steady path, that is
d rho/dt = A rho + noise of strength Q, and the covariance S solves A S + S A^T + Q = 0. What S has
beyond each cell's own equilibrium fluctuations is the long-range part.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import block_diag, solve_continuous_lyapunov

from .basis import congruence, from_local, local_susceptibility
from .onsager import known_h_tilde

_STEP = 1e-4

Matrices = Callable[[np.ndarray], np.ndarray]


def state_derivative(K: Matrices, states: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """The derivative of K(rho) @ vector by rho = (a, h), for each of the `states` and `vectors`.

    K is a function that gives a 2 x 2 matrix for each state. The finite differences step toward
    colder states, because K is not known beyond the critical line.
    """
    a, h_tilde = states[:, 0], known_h_tilde(states)

    def at(mass: np.ndarray, heat: np.ndarray) -> np.ndarray:
        return np.stack([mass, heat * mass * mass], axis=-1)

    here = at(a, h_tilde)
    others = [at(a * (1 + _STEP), h_tilde), at(a, h_tilde - _STEP * (h_tilde - 1))]
    changes = [(K(other) - K(here)) @ vectors[..., None] for other in others]
    steps = np.stack([other - here for other in others], axis=-1)
    return np.asarray(np.concatenate(changes, axis=-1) @ np.linalg.inv(steps))


def cell_covariance(states: np.ndarray, width: float, resistance: Matrices) -> np.ndarray:
    """The long-range covariance S[cell, (a, h), cell, (a, h)] of cells `width` sites long.

    `states` holds (a, h) of the left reservoir, of each cell and of the right reservoir.
    `resistance` gives the resistances of the links between them, from the links' states.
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
