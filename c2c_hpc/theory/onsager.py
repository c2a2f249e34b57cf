"""The Onsager matrix L and the diffusion matrix D = L / chi of the infinite chain.

chi is the equilibrium covariance of (c, c^2) on one site. A `model` is "pinned" (from a table of
simulations), "unpinned" (exactly 2 chi) or "uncorrelated" (pinned moves, each on a fresh triplet
from equilibrium). "guide" is a fixed approximation of "pinned", within 0.3%. Where h / a^2 > 2 the
matrices keep their values on the critical line.
"""

# `help` then shows ArrayLike by its name, and not as a union of numpy's private types.
from __future__ import annotations

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from .basis import congruence, from_local, local_susceptibility
from .equation_of_state import symmetric_matrix
from .table import read_table
from .uncorrelated import uncorrelated_model

MODELS = ("pinned", "unpinned", "uncorrelated")
COLDEST = 1 + 1e-10
COMPONENTS = ((0, 0), (0, 1), (1, 1))

_ROUNDING_NOISE = 5e-7
_QUADRATURE_DEGREE = 31
_DEFICIT_DEGREE = 47
# The lowest degree that fits the table within its errors.
_TABLE_DEGREE = 5
# At a smaller spread, pinning changes no digit.
_UNPINNED_BELOW = 0.1
_GUIDE_SERIES = (
    (1.3263557764537586, 1.0721396554909017, 2.5504040061590723),
    (-1.3620596686865167, -0.08235431312707953, 0.9642031046036273),
    (0.4898777379045164, -0.3546828014334769, -0.8192055485459838),
    (-0.12000395162089117, 0.19592232681055716, 0.2365262649337277),
    (0.01595250413726049, -0.04804257359580353, -0.03446708690694378),
)
# Dense near the critical line, where chi changes fast.
_GRID = np.maximum(2 - np.linspace(1, 0, 2049) ** 2, COLDEST)


def known_h_tilde(states: np.ndarray) -> np.ndarray:
    """h / a^2 of states[..., (a, h)], held within the range where L is known."""
    return np.asarray(np.clip(states[..., 1] / states[..., 0] ** 2, COLDEST, 2))


def chebyshev_variable(h_tilde: np.ndarray) -> np.ndarray:
    return 2 * h_tilde - 3


@cache
def _quadrature_series() -> np.ndarray:
    nodes = 1.5 + chebyshev.chebpts2(_QUADRATURE_DEGREE + 1) / 2
    models = [uncorrelated_model(max(node, COLDEST), True) for node in nodes]
    values = [[*(local[at] for at in COMPONENTS), fraction] for local, fraction in models]
    return np.asarray(chebyshev.chebfit(chebyshev_variable(nodes), values, _QUADRATURE_DEGREE))


def _uncorrelated(h_tilde: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """L if successive moves were uncorrelated, and the share of triplets with three arcs.

    L is given as its entries aa, ah and hh, for the variables x = (c - a) / sigma and x^2, where
    sigma is the spread of the masses.
    """
    values = chebyshev.chebval(chebyshev_variable(h_tilde), _quadrature_series())
    return values[:3], values[3]


def three_arc_fraction(h_tilde: np.ndarray) -> np.ndarray:
    return np.asarray(chebyshev.chebval(chebyshev_variable(h_tilde), _quadrature_series()[:, 3]))


@cache
def _deficit_series() -> np.ndarray:
    """Fit Chebyshev series to 2 chi - L0, and to the share of triplets with three arcs.

    2 chi is the Onsager matrix without pinning. L0 is the one with pinning, if successive moves
    were uncorrelated. The series' variable is linear in sqrt(h / a^2 - 1).
    """
    nodes = chebyshev.chebpts2(_DEFICIT_DEGREE + 1)
    values = []
    for spread in _UNPINNED_BELOW + (1 - _UNPINNED_BELOW) * (nodes + 1) / 2:
        (pinned, fraction), (free, _) = (
            uncorrelated_model(1 + spread**2, k) for k in (True, False)
        )
        values.append([*((free - pinned)[at] for at in COMPONENTS), fraction])
    return np.asarray(chebyshev.chebfit(nodes, values, _DEFICIT_DEGREE))


def _bound_and_terms(h_tilde: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An upper bound L0[component, ...] on L, and the terms[..., order] of a fit to L0 - L.

    L0 is what L would be if successive moves were uncorrelated. It is found as a difference from
    the unpinned matrix 2 chi, so that it keeps all its digits in the cold, where the Seebeck
    coefficient depends on them.
    """
    x = 2 * (np.sqrt(h_tilde - 1) - _UNPINNED_BELOW) / (1 - _UNPINNED_BELOW) - 1
    *deficit, fraction = chebyshev.chebval(np.maximum(x, -1), _deficit_series()) * (x > -1)
    chi = local_susceptibility(h_tilde)
    bound = np.array([2 * chi[(..., *at)] for at in COMPONENTS]) - deficit
    terms = chebyshev.chebvander(x, _TABLE_DEGREE).reshape(*np.shape(x), -1)
    return bound, terms * np.expand_dims(fraction, -1)


@cache
def _pinning_series() -> np.ndarray:
    """Fit L0 - L, where L is the table of simulated values and L0 neglects correlations in time.

    The form is a polynomial times the share of triplets with three arcs, which vanishes when cold.
    Returns the polynomial's coefficients.
    """
    table = read_table()
    bounds, design = _bound_and_terms(table.h_tilde)
    fits = [
        np.linalg.lstsq(design / error[:, None], (bound - value) / error)[0]
        for bound, value, error in zip(bounds, table.local, table.local_error, strict=True)
    ]
    return np.transpose(fits)


def local_onsager(h_tilde: ArrayLike, model: str) -> np.ndarray:
    """The Onsager matrix for x = (c - a) / sigma and x^2, with the shape (..., 2, 2).

    sigma is the spread of the masses. In these variables the matrix depends on h / a^2 alone.
    """
    h_tilde = np.clip(np.asarray(h_tilde, float), COLDEST, 2)
    if model == "unpinned":
        return 2 * local_susceptibility(h_tilde)
    if model == "pinned":
        bound, terms = _bound_and_terms(h_tilde)
        return symmetric_matrix(*(bound - np.moveaxis(terms @ _pinning_series(), -1, 0)))
    components, fraction = _uncorrelated(h_tilde)
    if model == "guide":
        lowering = chebyshev.chebval(chebyshev_variable(h_tilde), np.array(_GUIDE_SERIES))
        components = components - fraction * lowering
    return symmetric_matrix(*components)


def onsager_matrix(a: ArrayLike, h_tilde: ArrayLike, model: str = "pinned") -> np.ndarray:
    """Give the Onsager matrix L of an infinite chain, without simulating.

    Parameters
    ----------
    a, h_tilde : array_like
        The mass density and h / a^2, with 1 < h_tilde <= 2. They broadcast.
    model : {"pinned", "unpinned", "uncorrelated"}
        From the shipped table, to 0.1%; 2 chi; or a quadrature.

    Returns
    -------
    ndarray, shape (..., 2, 2)
        The rows are j_a and j_h.

    Examples
    --------
    >>> print(c2c_hpc.onsager_matrix(1, 2).round(1))
    [[0.5 1.6]
     [1.6 5.8]]
    """
    if (model := str(model).lower()) not in MODELS:
        raise ValueError(f"the model must be one of {', '.join(MODELS)}, not {model!r}")
    a, h_tilde = np.asarray(a, float), np.asarray(h_tilde, float)
    if not (np.all(a > 0) and np.all((h_tilde > 1) & (h_tilde < 2 + _ROUNDING_NOISE))):
        raise ValueError("the Onsager matrix needs a > 0 and 1 < h_tilde <= 2")
    return congruence(from_local(a, np.minimum(h_tilde, 2)), local_onsager(h_tilde, model))


@cache
def _susceptibility_table() -> np.ndarray:
    return local_susceptibility(_GRID)


@cache
def _diffusion_table(model: str) -> np.ndarray:
    return np.asarray(local_onsager(_GRID, model) @ np.linalg.inv(_susceptibility_table()))


def _interpolate(table: np.ndarray, h_tilde: ArrayLike) -> np.ndarray:
    entries = [np.interp(np.asarray(h_tilde), _GRID, entry) for entry in table.reshape(-1, 4).T]
    return np.stack(entries, axis=-1).reshape(*np.shape(h_tilde), 2, 2)


def quick_susceptibility(h_tilde: ArrayLike) -> np.ndarray:
    """The equilibrium covariance of x = (c - a) / sigma and x^2, interpolated for speed.

    sigma is the spread of the masses.
    """
    return _interpolate(_susceptibility_table(), h_tilde)


def local_diffusion(h_tilde: ArrayLike, model: str) -> np.ndarray:
    """The diffusion matrix D for x = (c - a) / sigma and x^2, interpolated from a table.

    sigma is the spread of the masses. In these variables D depends on h / a^2 alone.
    """
    return _interpolate(_diffusion_table(model), h_tilde)


def diffusion_matrix(a: np.ndarray, h: np.ndarray, model: str) -> np.ndarray:
    """The diffusion matrix D in (j_a, j_h) = -D d(a, h)/di, at the densities `a` and `h`."""
    h_tilde = np.clip(h / a**2, COLDEST, 2)
    basis = from_local(a, h_tilde)
    return np.asarray(basis @ local_diffusion(h_tilde, model) @ np.linalg.inv(basis))


def slowest_diffusion(h_tilde: float, model: str) -> float:
    """The smaller eigenvalue of the diffusion matrix D."""
    return float(np.linalg.eigvals(local_diffusion(h_tilde, model)).real.min())
