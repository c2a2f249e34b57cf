"""A less noisy Green-Kubo slope, which uses the drift W as well as the summed current Q.

Q(t) is the total current summed up to the time t, and W is the mean of dQ/dt in the present
configuration. The slope tends to the Onsager matrix L, and starts from L0, the matrix without
correlations in time. Only its distance from L0 has noise.

The dynamics is reversible, so the slope at time t is L0 minus the integral of <W(0) W(s)> / N up to
t. That integral is <W(0) Q(t)> / N exactly, which anchors the slope after its fast fall. Each later
step is measured three times, by Q with Q, W with W and W with Q. The three are nearly independent.
"""

import numpy as np

from .tail import FIRST_FITTED, LAGS, SWEEPS_PER_BIN

SUMS_WIDTH = 1 + 3 * (2 * LAGS + 1)
# Sampling once a sweep makes W this much noisier than its true integral.
_SAMPLING_EXCESS = 1.2
_SMALLEST_RATIO = 1e-9


def step_weights(bound: np.ndarray, anchor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weights with which to average three estimates of each step of the Green-Kubo slope.

    Returns a basis, and the weights[(QQ, WW, WQ), u, v] in it that give the least variance. In this
    basis the noise of the summed current Q is the unit matrix, and that of its drift W is diagonal.
    `bound` is L0, the slope at time 0, and `anchor` is <W(0) Q(t)> / N. Any weights are unbiased,
    so a rough `anchor` does no harm.
    """
    whitening = np.linalg.inv(np.linalg.cholesky(bound))
    shares, axes = np.linalg.eigh(whitening @ anchor @ whitening.T)
    shares = np.clip(shares, _SMALLEST_RATIO, 0.5)
    ratio = _SAMPLING_EXCESS * shares / (1 - shares)
    weights = np.array(
        [np.ones((2, 2)), 1 / np.outer(ratio, ratio), 4 / np.add.outer(ratio, ratio)]
    )
    return axes.T @ whitening, weights / weights.sum(axis=0)


def combined_slope(
    currents: np.ndarray,
    drifts: np.ndarray,
    n_sites: int,
    bound: np.ndarray,
    weighting: tuple[np.ndarray, np.ndarray],
) -> np.ndarray:
    """The Green-Kubo slope [resample, lag, u, v], averaged over three estimates of each step.

    `currents` holds the products of the summed current Q with itself, and `drifts` the products
    that involve its drift W. `bound` is L0, the slope at time 0, and `weighting` comes from
    `step_weights`.
    """
    basis, weights = weighting
    falls = np.stack([-currents, drifts[:, :LAGS], drifts[:, LAGS:-1]], axis=2)
    back = np.linalg.inv(basis)
    fall = back @ (weights * (basis @ falls @ basis.T)).sum(axis=2) @ back.T
    # At the first lags W changes too fast for one sample a sweep.
    fall[:, : FIRST_FITTED + 1] = -currents[:, : FIRST_FITTED + 1]
    fallen = np.cumsum(fall, axis=1) / SWEEPS_PER_BIN
    return np.asarray(bound - (drifts[:, -1:] + fallen - fallen[:, [FIRST_FITTED]]) / n_sites)
