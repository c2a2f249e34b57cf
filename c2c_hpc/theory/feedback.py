"""The feedback: the extra current, of order 1/N, that the covariance of distant sites drives.

It adds to the diffusive current -D d(a, h)/di, as docs/methods.md derives. It is found once for a
pair of reservoirs, on the infinite chain's path scaled to unit length, and has no fitted number.
"""

from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import Chebyshev

from .basis import from_local, local_susceptibility
from .covariance import cell_covariance
from .hydrodynamics import NODES, Feedback, Medium, path_through
from .onsager import local_onsager
from .state import State

_CELLS = 64
# Below this h / a^2, pinning changes no digit of D.
_COLDEST_PINNED = 1.01
_DEGREE = 64
_WEAK_DRIVE = 1e-4
# At fixed h / a^2, the entries of D scale as these powers of a.
_POWERS = np.array([[0, -1], [1, 0]])
# A parabola through the separations 1, 3 and 5 has this value and this slope at 0.
_VALUE, _SLOPE = np.array([15, -10, 3]) / 8, np.array([-2, 3, -1]) / 2


@cache
def _pinning_series(model: str) -> list[Chebyshev]:
    """Fit Chebyshev series in h / a^2 to the change that pinning makes in the diffusion matrix D.

    Without pinning D is twice the unit matrix. There is one series for each of the four entries, at
    a = 1. The series stand in for the interpolated table of D, which has no second derivative.
    """
    domain = (_COLDEST_PINNED, 2)
    h_tilde = np.interp(np.polynomial.chebyshev.chebpts2(_DEGREE + 1), (-1, 1), domain)
    basis, chi = from_local(1.0, h_tilde), local_susceptibility(h_tilde)
    excess = basis @ (local_onsager(h_tilde, model) - 2 * chi) @ np.linalg.inv(basis @ chi)
    return [Chebyshev.fit(h_tilde, entry, _DEGREE, domain) for entry in excess.reshape(-1, 4).T]


def diffusion_derivatives(states: np.ndarray, model: str) -> tuple[np.ndarray, np.ndarray]:
    """The first and second derivatives of the diffusion matrix D by a and h, at `states`.

    Their shapes are [state, variable, 2, 2] and [state, variable, variable, 2, 2]. Beyond the
    critical line they keep their values on it.
    """
    a, P = states[:, 0, None, None], _POWERS
    t = np.clip(states[:, 1] / states[:, 0] ** 2, _COLDEST_PINNED, 2)
    e, e1, e2 = (
        np.transpose(
            [entry.deriv(order)(t) * (t > _COLDEST_PINNED) for entry in _pinning_series(model)]
        ).reshape(-1, 2, 2)
        for order in range(3)
    )
    t = t[:, None, None]
    by_a, by_h = a ** (P - 1) * (P * e - 2 * t * e1), a ** (P - 2) * e1
    mixed = (P - 2) * e1 - 2 * t * e2
    by_aa = (P - 1) * by_a / a - 2 * t * a ** (P - 2) * mixed
    by_ah, by_hh = a ** (P - 3) * mixed, a ** (P - 4) * e2
    second = np.stack([by_aa, by_ah, by_ah, by_hh], axis=1).reshape(-1, 2, 2, 2, 2)
    return np.stack([by_a, by_h], axis=1), second


@lru_cache(maxsize=256)
def feedback_between(left: State, right: State, model: str) -> Feedback:
    medium = Medium(model, None)
    path, centres = path_through(left, right, medium), (np.arange(_CELLS) + 0.5) / _CELLS
    states = np.vstack([[left.a, left.h], path.bulk_at(centres).T, [right.a, right.h]])
    S = cell_covariance(states, 1 / _CELLS, lambda at: medium.stretches(at, np.r_[0, centres, 1]))

    bonds = np.arange(3, _CELLS - 2)
    x = bonds / _CELLS
    across = np.array([S[bonds - 1 - k, :, bonds + k] for k in range(3)])
    turned = across.swapaxes(-1, -2)
    symmetric = np.tensordot(_VALUE, across + turned, 1) / 2
    twist = np.tensordot(_SLOPE, across - turned, 1) / 2 * _CELLS

    at = path.bulk_at(x).T
    gradient = -medium.bond(at) @ np.array([path.j_a, path.j_h])
    first, second = diffusion_derivatives(at, model)
    bounded = np.einsum("xguv,xgv->xu", first, np.gradient(symmetric, x, axis=0))
    bounded += np.einsum("xgduv,xgd,xv->xu", second, symmetric, gradient)
    singular = np.einsum("xguv,xgv->xu", first, twist) * (x * (1 - x))[:, None]
    return Feedback(x, -bounded / 2, -singular)


def near_equilibrium_share(h_tilde: float, model: str, n_sites: int) -> np.ndarray:
    """The matrix that turns weak currents into the extra currents that correlations drive.

    The extra currents come from the long-range covariance, and are averaged along the chain. All
    currents are those of x = (c - a) / sigma and x^2, where sigma is the spread of the masses.
    """
    h_tilde = max(h_tilde, _COLDEST_PINNED)
    state, basis = State.from_densities(1, h_tilde), from_local(1.0, h_tilde)
    fed_back, currents = [], []
    for denser, colder in _WEAK_DRIVE * np.eye(2):
        other = State.from_densities(1 + denser, h_tilde - colder * (h_tilde - 1))
        path = path_through(state, other, Medium(model, n_sites))
        feedback = feedback_between(state, other, model)
        fed_back.append(np.diff(NODES) @ feedback.currents(NODES, n_sites))
        currents.append([path.j_a, path.j_h])
    share = np.linalg.solve(currents, fed_back).T
    return np.asarray(np.linalg.solve(basis, share @ basis))
