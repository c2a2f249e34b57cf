"""Quantities that follow from an Onsager matrix L, of shape (..., 2, 2) with rows j_a and j_h."""

import numpy as np
from numpy.typing import ArrayLike

from .equation_of_state import potentials, susceptibility, symmetric_matrix

# L_uv scales as a^n, or as |m|^-n, at fixed h / a^2.
SCALING_POWERS = np.array([[2, 3], [3, 4]])


def rescale_mass(L: np.ndarray, factor: ArrayLike) -> np.ndarray:
    """L at the state with the same h / a^2 and `factor` times the mass density."""
    return np.asarray(L * np.asarray(factor, float)[..., None, None] ** SCALING_POWERS)


def low_temperature_onsager(a: ArrayLike, h_tilde: ArrayLike) -> np.ndarray:
    """The Onsager matrix L = 2 chi, which is exact without pinning and the cold limit with it."""
    return rescale_mass(2 * susceptibility(*potentials(1.0, h_tilde)), a)


def gaussian_onsager(a: ArrayLike, h_tilde: ArrayLike) -> np.ndarray:
    """The Onsager matrix L = 2 chi for masses so cold that their distribution is a Gaussian."""
    excess = np.asarray(h_tilde, float) - 1
    return rescale_mass(symmetric_matrix(2 * excess, 4 * excess, 4 * excess * (excess + 2)), a)


def _off_diagonal(L: np.ndarray) -> np.ndarray:
    return (L[..., 0, 1] + L[..., 1, 0]) / 2


def determinant(L: np.ndarray) -> np.ndarray:
    """det L, with L_ah and L_ha replaced by their mean, as in all formulas of this module."""
    return np.asarray(L[..., 0, 0] * L[..., 1, 1] - _off_diagonal(L) ** 2)


def seebeck(L: np.ndarray, beta: ArrayLike, m: ArrayLike) -> np.ndarray:
    """S = beta L_ah / L_aa - m, which is -m at beta = 0."""
    return np.asarray(np.asarray(beta) * _off_diagonal(L) / L[..., 0, 0] - np.asarray(m))


def figure_of_merit(L: np.ndarray, beta: ArrayLike, m: ArrayLike) -> np.ndarray:
    """ZT = (L_ah - L_aa m / beta)^2 / det L, which is infinite at beta = 0."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray((seebeck(L, beta, m) * L[..., 0, 0] / beta) ** 2 / determinant(L))


def efficiency(ZT: ArrayLike) -> np.ndarray:
    """The best efficiency of an engine with this `ZT`, as a share of Carnot's."""
    with np.errstate(invalid="ignore"):
        return np.asarray(1 - 2 / (np.sqrt(np.asarray(ZT) + 1) + 1))


def derived_quantities(L: np.ndarray, beta: ArrayLike, m: ArrayLike) -> dict[str, np.ndarray]:
    ZT = figure_of_merit(L, beta, m)
    return {
        "seebeck": seebeck(L, beta, m),
        "ZT": ZT,
        "efficiency": efficiency(ZT),
        "det_L": determinant(L),
    }


def tangent_flux_ratio(L: np.ndarray) -> np.ndarray:
    """rho = j_a / j_h on the path that touches beta = 0 at the state where L is taken."""
    return np.asarray(L[..., 0, 0] / _off_diagonal(L))


def tangent_curvature(L: np.ndarray) -> np.ndarray:
    """The curvature g of the steady path beta = g (m - m0)^2 that touches the critical line.

    `L` is taken at the point of contact. g is the same along the whole critical line.
    """
    return np.asarray(_off_diagonal(L) * L[..., 0, 0] / (2 * determinant(L)))


def joule_heating(L: np.ndarray, beta: ArrayLike, j_a: np.ndarray) -> np.ndarray:
    """The heat j_a^2 / (beta L_aa) made per site and sweep. It diverges at beta = 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(j_a**2 / (np.asarray(beta) * L[..., 0, 0]))


def entropy_production(L: np.ndarray, j_a: np.ndarray, j_h: np.ndarray) -> np.ndarray:
    """The entropy j L^-1 j that the currents j = (j_a, j_h) produce per site and sweep.

    One part of this entropy, j_a^2 / L_aa, is beta times the Joule heat.
    """
    form = L[..., 1, 1] * j_a**2 - 2 * _off_diagonal(L) * j_a * j_h + L[..., 0, 0] * j_h**2
    return np.asarray(form / determinant(L))
