"""Onsager coefficients from the currents and bulk profiles of driven chains.

A finite drive bends the path and changes L along it. At every bulk bond the measured currents j are
therefore compared with j0, the currents that a model without correlations would carry in the
measured gradients. That model's Onsager matrix L0 is known. Currents are written in the local
basis, whose variables are (c - a) / sigma and its square, with sigma^2 = h - a^2 at that bond.

The fit is j = (A + B x) j0, where x = log((h/a^2 - 1) / its target value), and then L = A L0 at the
target state. The known scaling in a and the shape of L0 take out most of the variation along the
path, and B the rest to first order. Nothing makes A L0 symmetric.
"""

import numpy as np

from ..theory.basis import congruence, from_local
from ..theory.onsager import COLDEST, local_diffusion, local_onsager
from ..theory.state import State
from .resampling import Arrays

SMALLEST_CHAIN = 8


def boundary_sites(n_sites: int) -> int:
    """The number of sites at each end of a chain that the fit of L leaves out.

    This is a tenth of the chain, and at least five if N >= 20.
    """
    return max(min(5, n_sites // 4), n_sites // 10)


def _shape_model(dynamics: str) -> str:
    return "uncorrelated" if dynamics == "pinned" else "unpinned"


def _apply(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.asarray((matrices @ vectors[..., None])[..., 0])


def _regressors(profile: np.ndarray, target: State, dynamics: str) -> tuple[np.ndarray, np.ndarray]:
    """Compute j0 and x j0 on each bulk bond, to which the measured currents are fitted.

    j0 is the pair of currents that a model without correlations would carry in the gradient of
    profile[..., (a, h), site]. x says how far the bond's h/a^2 is from that of `target`.

    The currents are those of (c - a) / sigma and its square, where sigma is the spread of the
    masses at the bond. The second result holds the matrices that convert (j_a, j_h) to this basis.
    """
    margin = boundary_sites(profile.shape[-1])
    bulk = profile[..., margin:-margin].swapaxes(-1, -2)
    middle = (bulk[..., 1:, :] + bulk[..., :-1, :]) / 2
    h_tilde = np.maximum(middle[..., 1] / middle[..., 0] ** 2, COLDEST)
    to_local = np.linalg.inv(from_local(middle[..., 0], h_tilde))
    gradient = _apply(to_local, np.diff(bulk, axis=-2))
    j0 = -_apply(local_diffusion(h_tilde, _shape_model(dynamics)), gradient)
    x = np.log((h_tilde - 1) / (target.h_tilde - 1))[..., None]
    return np.concatenate([j0, x * j0], axis=-1), to_local


def path_moments(
    profile: np.ndarray, currents: np.ndarray, expected: np.ndarray, target: State, dynamics: str
) -> np.ndarray:
    """The averages over the bulk's bonds from which L is fitted, with the shape (..., 5, 6).

    The fit is j = (A + B x) j0. Here j is the measured `currents`, j0 is what a model without
    correlations would carry in the gradient of `profile`, and x says how far a bond's h/a^2 is from
    that of `target`. The six columns hold j0, x j0 and j, each with two components.

    The five rows weight the bonds in different ways. The first four weights are j0 and x j0 of the
    `expected` profile, which keeps the noise in the measured gradients from biasing the fit. The
    last weight is 1.
    """
    regressors, to_local = _regressors(profile, target, dynamics)
    measured = np.concatenate([regressors, _apply(to_local, currents[..., None, :])], axis=-1)
    instruments = _regressors(expected, target, dynamics)[0]
    weights = np.vstack([instruments.T, np.ones(len(instruments))])
    return np.asarray(weights @ measured / len(instruments))


def _coefficients(moments: np.ndarray) -> np.ndarray:
    """Fit the currents j of several paths by (A + B x) j0, and return A and B side by side.

    j0 is the current of a model without correlations, and x says how far h/a^2 is from its target.
    `moments` holds the `path_moments` as [..., path, 5, 6]. The result is NaN if one is not finite.
    """
    pooled = moments[..., :4, :].sum(axis=-3)
    usable = np.isfinite(pooled).all(axis=(-1, -2), keepdims=True)
    pooled = np.where(usable, pooled, 0.0)
    solution = np.linalg.pinv(pooled[..., :4]) @ pooled[..., 4:]
    return np.where(usable, solution.swapaxes(-1, -2), np.nan)


def local_matrix(moments: np.ndarray, target: State, dynamics: str) -> np.ndarray:
    """Fit the Onsager matrix at the state `target` to the `path_moments` of driven chains.

    The matrix is for (c - a) / sigma and its square, with sigma^2 = h - a^2, instead of c and c^2.
    """
    shape = local_onsager(target.h_tilde, _shape_model(dynamics))
    return np.asarray(_coefficients(moments)[..., :2] @ shape)


def in_paper_basis(local: np.ndarray, state: State) -> np.ndarray:
    return congruence(from_local(state.a, state.h_tilde), local)


def many_path_fit(moments: np.ndarray, target: State, dynamics: str) -> Arrays:
    """Find the Onsager matrix as the paper does, by straight-line fits over many driven chains.

    Each chain's currents and gradients are first corrected to the state `target`. They are then
    combined into X, Z_a and Z_h, such that Z_a = L_aa X and Z_h = L_hh X. The result holds these
    too, and the gradients m_y and beta_y.
    """
    basis = from_local(target.a, target.h_tilde)
    shape = local_onsager(target.h_tilde, _shape_model(dynamics))
    j0, x_j0, j = np.split(moments[..., 4, :], 3, axis=-1)
    slope = _coefficients(moments)[..., None, :, 2:]
    j_a, j_h = np.moveaxis(_apply(basis, j - _apply(slope, x_j0)), -1, 0)
    minus_m_y, beta_y = np.moveaxis(_apply(np.linalg.inv(shape @ basis.T), j0), -1, 0)
    m_y = -minus_m_y

    def mean(values: np.ndarray) -> np.ndarray:
        return np.asarray(values.mean(axis=-1, keepdims=True))

    X = m_y * mean(beta_y) - mean(m_y) * beta_y
    Z_a = mean(j_a) * beta_y - j_a * mean(beta_y)
    Z_h = mean(j_h) * m_y - j_h * mean(m_y)
    L_aa, L_hh = mean(X * Z_a) / mean(X * X), mean(X * Z_h) / mean(X * X)
    L_ah = (mean(j_a) + mean(m_y) * L_aa) / mean(beta_y)
    L_ha = (mean(beta_y) * L_hh - mean(j_h)) / mean(m_y)
    L = np.concatenate([L_aa, L_ah, L_ha, L_hh], axis=-1).reshape(*X.shape[:-1], 2, 2)
    return {"L": L, "X": X, "Z_a": Z_a, "Z_h": Z_h, "m_y": m_y, "beta_y": beta_y}
