"""The equilibrium of N masses with fixed totals, from a saddle point.

Given the largest mass c, the other N - 1 are independent on [0, c] with the weight
exp(m c - beta c^2), at whichever beta and m give them the remaining mass and energy. The cut at c
lets beta be negative. Their number of states follows from a Gaussian around that point.
"""

from itertools import pairwise

import numpy as np
from scipy.special import softmax

SMALLEST_RING = 16
_PEAKS, _ZOOMS = 96, 4
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)
_NEWTON_STEPS = 80
_WIDTHS = 30


def _saddle(features: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find the distribution of masses that has a required mean and variance, by Newton's method.

    features[peak, node] holds (x, x^2 - 1), where x is the mass at a quadrature node, less the
    required mean and divided by the required spread. The first axis runs over trial values of the
    ring's largest mass. Z is the sum of weights * exp(fields . features) over the nodes, and both
    features have the mean 0 at the fields that minimise log Z.

    Returns log Z, the nodes' probabilities, and the determinant of the features' covariance. log Z
    is -inf where there is no minimum.
    """

    def evaluate(fields: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        exponents = np.einsum("pnk,pk->pn", features, fields)
        top = exponents.max(axis=1)
        terms = weights * np.exp(exponents - top[:, None])
        return top + np.log(terms.sum(axis=1)), terms / terms.sum(axis=1, keepdims=True)

    fields, scale = np.zeros((len(features), 2)), np.ones(len(features))
    log_Z, probabilities = evaluate(fields)
    for _ in range(_NEWTON_STEPS):
        mean = np.einsum("pn,pnk->pk", probabilities, features)
        centred = features - mean[:, None]
        covariance = (centred * probabilities[..., None]).swapaxes(1, 2) @ centred
        step = np.linalg.solve(covariance + 1e-12 * np.eye(2), mean[..., None])[..., 0]
        tried_fields = fields - scale[:, None] * step
        tried_log_Z, tried = evaluate(tried_fields)
        better = tried_log_Z <= log_Z
        fields[better], log_Z[better], probabilities[better] = (
            values[better] for values in (tried_fields, tried_log_Z, tried)
        )
        scale = np.where(better, np.minimum(1, 2 * scale), scale / 4)
    determinant = np.linalg.det(covariance)
    found = (np.abs(mean).max(axis=1) < 1e-3) & (determinant > 1e-9)
    return np.where(found, log_Z, -np.inf), probabilities, np.where(found, determinant, 1.0)


def _chances(n_sites: int, h_tilde: float, peaks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The probability that each of `peaks` is the ring's largest mass, at a = 1.

    Also returns, for each of them, the mean sum of c^4 over the ring.
    """
    others, chance, fourth = n_sites - 1, np.zeros(len(peaks)), peaks**4
    mean = (n_sites - peaks) / others
    variance = (n_sites * h_tilde - peaks**2) / others - mean**2
    possible = (variance > 0) & (variance < 0.98 * mean * (peaks - mean))
    peak, mean, sigma = (
        peaks[possible, None],
        mean[possible, None],
        np.sqrt(variance[possible, None]),
    )
    # Two stretches, so that the bulk keeps its nodes however high the peak.
    low = np.maximum(0, mean - 10 * sigma)
    bounds = [low, np.minimum(mean + _WIDTHS * sigma, (low + peak) / 2), peak]
    c = np.hstack([first + (last - first) * (_NODES + 1) / 2 for first, last in pairwise(bounds)])
    weights = np.hstack([(last - first) * _WEIGHTS / 2 for first, last in pairwise(bounds)])
    x = (c - mean) / sigma
    log_Z, probabilities, determinant = _saddle(np.stack([x, x * x - 1], axis=-1), weights)
    log_states = others * log_Z - np.log(determinant) / 2 - 3 * np.log(sigma[:, 0])
    if np.isfinite(log_states).any():
        chance[possible] = softmax(log_states)
    fourth[possible] += others * (probabilities * c**4).sum(axis=1)
    return chance, fourth


def peak_statistics(n_sites: int, a: float, h_tilde: float) -> dict[str, float]:
    """Predict the means of `largest_peak`, `Y2` and `condensate_share` on a ring in equilibrium.

    These are the largest mass, sum(c^4) / sum(c^2)^2, and the largest mass's share of the energy.
    The result is empty if one site must hold nearly all the mass, where there is no saddle point.
    """
    # From equal masses to all the spread on one site, and then where the probability is.
    low, high, energy = 1.0, 1 + np.sqrt((h_tilde - 1) * (n_sites - 1)), n_sites * h_tilde
    for _ in range(_ZOOMS):
        spacing = (high - low) / _PEAKS
        peaks = low + spacing * (np.arange(_PEAKS) + 0.5)
        chance, fourth = _chances(n_sites, h_tilde, peaks)
        likely = peaks[chance > 1e-9]
        if not len(likely):
            return {}
        if len(likely) > _PEAKS / 3:
            break
        low, high = max(low, likely[0] - spacing), min(high, likely[-1] + spacing)
    return {
        "largest_peak": a * float(chance @ peaks),
        "Y2": float(chance @ fourth) / energy**2,
        "condensate_share": float(chance @ peaks**2) / energy,
    }
