"""The Onsager matrix L0 of the uncorrelated model, in which each move acts on a fresh triplet.

L0 = <dP dP> / 2, where dP is the mass and the energy that a move displaces. The mean is taken by
quadrature over one triplet in equilibrium.
"""

import math
from functools import cache

import numpy as np

from .equation_of_state import potentials, symmetric_matrix

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


def _rule(low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    return low + (high - low) * (_NODES + 1) / 2, _WEIGHTS * (high - low) / 2


def _shapes(spread: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Quadrature nodes for r / mu, which says how unequal the masses of a triplet are.

    mu is the triplet's mean mass, and r is the amplitude with which each mass varies around the
    move's circle. Returns the nodes, their weights (which include the length of the arcs), and half
    the angle that an arc spans at each node.
    """
    circles, circle_weights = _rule(0, min(1.0, 9 * spread))
    turn, turn_weights = _rule(0, math.pi / 3)  # r / mu = 1 / cos(turn) smooths the kink at 1
    ratio = np.r_[circles, 1 / np.cos(turn)]
    width = np.r_[np.full_like(circles, math.pi / 3), math.pi / 3 - turn]
    weight = np.r_[circle_weights, turn_weights * np.tan(turn) / np.cos(turn)]
    return ratio, weight * ratio * width, width


def _arc_covariances(width: np.ndarray, pinned: np.ndarray) -> list[np.ndarray]:
    """The covariances uu, uv and vv over the points of its circle that a move can reach.

    The three masses are c_k = mu + r e_k, where mu is their mean and the e_k are cosines of angles
    120 degrees apart. Then u = e_3 - e_1 and v = e_3^2 - e_1^2 describe the mass and the energy
    that a move displaces. The result is averaged over the arc that the triplet starts on.
    """
    angle = width[:, None, None] * _NODES + 2 * math.pi / 3 * np.arange(3)[:, None]
    first, last = np.cos(angle), np.cos(angle - 4 * math.pi / 3)
    u, v = last - first, last**2 - first**2
    u, v = (x - pinned[:, None, None] * (x @ _WEIGHTS / 2)[..., None] for x in (u, v))
    return [(product @ _WEIGHTS / 2).mean(axis=1) for product in (u * u, u * v, v * v)]


@cache
def uncorrelated_model(h_tilde: float, pinned: bool) -> tuple[np.ndarray, float]:
    """L if successive moves were uncorrelated, and the share of triplets with three arcs.

    L is for the variables x = (c - a) / sigma and x^2, where sigma is the spread of the masses.
    """
    beta, m = (float(value) for value in potentials(1.0, h_tilde))
    spread = math.sqrt(h_tilde - 1)
    ratio, shape_weight, width = _shapes(spread)
    reach = spread * (6 + 8 * spread**2)
    mu, mu_weight = (x[:, None] for x in _rule(max(0.0, 1 - reach), 1 + reach))
    r = mu * ratio
    log_weight = -3 * beta * ((mu - 1) ** 2 + r * r / 2) + 3 * (m - 2 * beta) * (mu - 1)
    weight = np.exp(log_weight) * mu * mu * mu_weight * shape_weight
    weight /= weight.sum()

    uu, uv, vv = _arc_covariances(width, (ratio > 1) & pinned)
    x_r, x_mu = r / spread, 2 * (mu - 1) / spread
    covariances = (uu, x_mu * uu + x_r * uv, x_mu**2 * uu + 2 * x_mu * x_r * uv + x_r**2 * vv)
    local = symmetric_matrix(*(np.sum(weight * x_r**2 * term) for term in covariances))
    return local, float(weight[:, ratio > 1].sum())
