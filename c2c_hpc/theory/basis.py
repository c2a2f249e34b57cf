"""The local basis: variables in which transport matrices are far from singular.

In the cold limit c^2 is almost a linear function of c, so L and the covariance chi of (c, c^2) are
nearly singular. The local basis replaces c and c^2 by x = (c - a) / sigma and x^2, where sigma^2 =
h - a^2. In it, both matrices are of order one at every temperature and depend on h / a^2 alone.
"""

import numpy as np
from numpy.typing import ArrayLike

from .equation_of_state import central_moments, potentials, symmetric_matrix


def from_local(a: ArrayLike, h_tilde: ArrayLike) -> np.ndarray:
    """The matrix B in d(c, c^2) = B d(x, x^2), with the shape (..., 2, 2).

    x = (c - a) / sigma is the deviation of a mass from its mean, in units of its spread. The pair
    (x, x^2) is called the local basis.
    """
    mass, spread = np.broadcast_arrays(np.asarray(a, float), np.sqrt(np.asarray(h_tilde) - 1.0))
    sigma = mass * spread
    entries = [sigma, np.zeros_like(sigma), 2 * mass * sigma, sigma * sigma]
    return np.stack(entries, axis=-1).reshape(*sigma.shape, 2, 2)


def congruence(basis: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """basis @ matrix @ basis.T: how a covariance or an Onsager matrix changes basis."""
    return np.asarray(basis @ matrix @ basis.swapaxes(-1, -2))


def local_susceptibility(h_tilde: ArrayLike) -> np.ndarray:
    """The equilibrium covariance matrix of (x, x^2), where x = (c - a) / sigma."""
    _, second, third, fourth = central_moments(*potentials(1.0, h_tilde))
    return symmetric_matrix(1.0, third / second**1.5, fourth / second**2 - 1)
