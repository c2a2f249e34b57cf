"""The noise of the currents through a steady chain, by fluctuating hydrodynamics.

At zero frequency a fluctuation of the currents is the same all along the chain, and the densities
at both reservoirs stay fixed. That makes it a weighted mean of the bonds' own noises, each of
strength 2 L. Nothing is fitted.
"""

from typing import NamedTuple

import numpy as np

from .basis import congruence, from_local
from .covariance import state_derivative
from .finite_chain import steady_path
from .hydrodynamics import NODES, Medium, between_reservoirs
from .onsager import known_h_tilde, local_onsager
from .state import State


class Bonds(NamedTuple):
    """The stretches of a chain between the positions `x`, from 0 to 1 between its reservoirs."""

    x: np.ndarray
    # The share [stretch, 2, 2] that each has in the currents. They add up to the unit matrix.
    shares: np.ndarray
    L: np.ndarray

    def noise(self, n_sites: int) -> np.ndarray:
        """The covariance of the carried mass and energy, over the time."""
        bonds = np.diff(self.x) * between_reservoirs(n_sites)
        return np.asarray((congruence(self.shares, 2 * self.L) / bonds[:, None, None]).sum(axis=0))

    def shares_beyond(self, x: np.ndarray) -> np.ndarray:
        """The share [position, 2, 2] of all the stretches to the right of each position."""
        beyond = np.cumsum(np.pad(self.shares, ((0, 1), (0, 0), (0, 0)))[::-1], axis=0)[::-1]
        entries = [np.interp(x, self.x, entry) for entry in beyond.reshape(-1, 4).T]
        return np.stack(entries, axis=-1).reshape(-1, 2, 2)


def site_positions(n_sites: int, y: np.ndarray) -> np.ndarray:
    """From y, which is 0 on the first site and 1 on the last, to x."""
    return np.asarray(0.5 + (y - 0.5) * (n_sites - 1) / between_reservoirs(n_sites))


def bonds_between(left: State, right: State, model: str, n_sites: int) -> Bonds:
    """For a path that stays homogeneous."""
    path, bond = steady_path(left, right, model, n_sites), Medium(model, None).bond
    x = np.r_[0, site_positions(n_sites, NODES), 1]
    nodes = np.vstack([[left.a, left.h], np.transpose([path.a, path.h]), [right.a, right.h]])
    # Halfway between two cold states is far hotter than either, in a way that no site is.
    a, h_tilde = ((ends[1:] + ends[:-1]) / 2 for ends in (nodes[:, 0], known_h_tilde(nodes)))
    states, widths = np.stack([a, h_tilde * a * a], axis=-1), np.diff(x)[:, None, None]
    currents = between_reservoirs(n_sites) * np.array([path.j_a, path.j_h])
    half = -state_derivative(bond, states, currents) * widths / 2
    # How a change of the densities at the middle of a stretch reaches its right side, and its left.
    onward, backward = np.linalg.inv(np.eye(2) - half), np.eye(2) + half
    shares, propagator = bond(states) * widths, np.eye(2)
    for stretch in reversed(range(len(shares))):
        propagator = propagator @ onward[stretch]
        shares[stretch] = propagator @ shares[stretch]
        propagator = propagator @ backward[stretch]
    L = congruence(from_local(a, h_tilde), local_onsager(h_tilde, model))
    return Bonds(x, np.linalg.solve(shares.sum(axis=0), shares), L)


def predicted_noise(left: State, right: State, model: str, n_sites: int) -> np.ndarray:
    return bonds_between(left, right, model, n_sites).noise(n_sites)


def entropy_production(left: State, right: State, j_a: np.ndarray, j_h: np.ndarray) -> np.ndarray:
    """That of the whole chain in one sweep, its contacts included."""
    return np.asarray((right.beta - left.beta) * j_h - (right.m - left.m) * j_a)


def uncertainty_ratio(currents: np.ndarray, noise: np.ndarray, entropy: np.ndarray) -> np.ndarray:
    """2 j Sigma^-1 j / sigma. The thermodynamic uncertainty relation says that it is at most 1."""
    j_a, j_h = np.moveaxis(currents, -1, 0)
    aa, ah, hh = noise[..., 0, 0], noise[..., 0, 1], noise[..., 1, 1]
    # The heat's part is taken apart from the mass's, since in a cold chain Sigma is near singular.
    form = j_a**2 / aa + (j_h - ah / aa * j_a) ** 2 / (hh - ah**2 / aa)
    return np.asarray(2 * form / entropy)
