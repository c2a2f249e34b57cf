"""How much each bond adds to the noise of the currents, and a bound that this noise obeys.

At zero frequency a fluctuation of the currents is the same all along the chain, and the densities
at both reservoirs stay fixed. So this fluctuation is a weighted mean of the bonds' own noises.
"""

from typing import NamedTuple

import numpy as np

from .covariance import state_derivative
from .finite_chain import steady_path
from .hydrodynamics import NODES, Medium, between_reservoirs
from .onsager import known_h_tilde
from .state import State


class Bonds(NamedTuple):
    """The weight that each stretch of a chain has in the noise of the currents.

    The stretches lie between the positions `x`, which go from 0 at the left reservoir to 1 at the
    right.
    """

    x: np.ndarray
    # The share [stretch, 2, 2] that each has in the currents. They add up to the unit matrix.
    shares: np.ndarray

    def shares_beyond(self, x: np.ndarray) -> np.ndarray:
        """The summed weights of all stretches to the right of each of `x`, as [position, 2, 2]."""
        beyond = np.cumsum(np.pad(self.shares, ((0, 1), (0, 0), (0, 0)))[::-1], axis=0)[::-1]
        entries = [np.interp(x, self.x, entry) for entry in beyond.reshape(-1, 4).T]
        return np.stack(entries, axis=-1).reshape(-1, 2, 2)


def site_positions(n_sites: int, y: np.ndarray) -> np.ndarray:
    """Convert positions `y` (0 and 1 on the end sites) to x (0 and 1 in the reservoirs)."""
    return np.asarray(0.5 + (y - 0.5) * (n_sites - 1) / between_reservoirs(n_sites))


def halfway_states(a: np.ndarray, h_tilde: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The states[stretch, (a, h)] halfway between successive points of a profile, and h / a^2.

    We average a and h / a^2. Averaging h between two cold states of different a would give a state
    far hotter than either.
    """
    a, h_tilde = ((ends[1:] + ends[:-1]) / 2 for ends in (a, h_tilde))
    return np.stack([a, h_tilde * a * a], axis=-1), h_tilde


def bonds_between(left: State, right: State, model: str, n_sites: int) -> Bonds:
    """Find the weight of each stretch in the noise of the currents, if no part condenses."""
    path, bond = steady_path(left, right, model, n_sites), Medium(model, None).bond
    x = np.r_[0, site_positions(n_sites, NODES), 1]
    nodes = np.vstack([[left.a, left.h], np.transpose([path.a, path.h]), [right.a, right.h]])
    states, _ = halfway_states(nodes[:, 0], known_h_tilde(nodes))
    widths = np.diff(x)[:, None, None]
    currents = between_reservoirs(n_sites) * np.array([path.j_a, path.j_h])
    half = -state_derivative(bond, states, currents) * widths / 2
    # How a change of the densities at the middle of a stretch reaches its right side, and its left.
    onward, backward = np.linalg.inv(np.eye(2) - half), np.eye(2) + half
    shares, propagator = bond(states) * widths, np.eye(2)
    for stretch in reversed(range(len(shares))):
        propagator = propagator @ onward[stretch]
        shares[stretch] = propagator @ shares[stretch]
        propagator = propagator @ backward[stretch]
    return Bonds(x, np.linalg.solve(shares.sum(axis=0), shares))


def entropy_production(left: State, right: State, j_a: np.ndarray, j_h: np.ndarray) -> np.ndarray:
    """The entropy that the whole chain, with its contacts, produces in one sweep."""
    return np.asarray((right.beta - left.beta) * j_h - (right.m - left.m) * j_a)


def uncertainty_ratio(currents: np.ndarray, noise: np.ndarray, entropy: np.ndarray) -> np.ndarray:
    """The ratio 2 j Sigma^-1 j / sigma, which the thermodynamic uncertainty relation limits to 1.

    j is the `currents`, Sigma their `noise`, and sigma the `entropy` produced in a sweep.
    """
    j_a, j_h = np.moveaxis(currents, -1, 0)
    aa, ah, hh = noise[..., 0, 0], noise[..., 0, 1], noise[..., 1, 1]
    # The heat's part is taken apart from the mass's, since in a cold chain Sigma is near singular.
    form = j_a**2 / aa + (j_h - ah / aa * j_a) ** 2 / (hh - ah**2 / aa)
    return np.asarray(2 * form / entropy)
