"""Reduce the noise of the Green-Kubo slope d<Q Q>/dt / 2N, which tends to the Onsager matrix L.

Q(t) is the total current summed up to the time t. Its drift W is the mean of dQ/dt in the present
configuration. The slope starts from L0, the value that L would have without correlations in time.
Only the difference between the slope and L0 has noise.

The dynamics is reversible, so the slope at time t is L0 minus the integral of <W(0) W(s)> / N up to
t. That integral is <W(0) Q(t)> / N exactly, which gives the slope after its fast early fall. Each
later change of the slope is measured three times, from the correlations of Q with Q, W with W and W
with Q. The three estimates are nearly independent.
"""

import numpy as np

from .tail import FIRST_FITTED, LAGS, SWEEPS_PER_BIN

SUMS_WIDTH = 1 + 3 * (2 * LAGS + 1)
# Sampling once a sweep makes W this much noisier than its true integral.
_SAMPLING_EXCESS = 1.2
_SMALLEST_RATIO = 1e-9


def step_weights(bound: np.ndarray, anchor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find the best weights for averaging three estimates of how the Green-Kubo slope changes.

    The estimates come from the correlations QQ, WW and WQ, where Q is the current summed over time
    and W is the mean of dQ/dt in the present configuration. `bound` is the slope at time 0, and
    `anchor` is <W(0) Q(t)> / N. Any weights are unbiased, so a rough `anchor` does no harm.

    Returns a basis for the two currents, and the weights[(QQ, WW, WQ), 2, 2] in that basis that
    give the least variance. In this basis the noise of Q is the unit matrix, and the noise of W is
    diagonal.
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
    """The Green-Kubo slope d<Q Q>/dt / 2N at each time lag, as [resample, lag, 2, 2].

    Q is the current summed over time, and its drift W is the mean of dQ/dt in the present
    configuration. `currents` holds the time correlations QQ, and `drifts` holds WW and WQ. Each of
    the three tells how the slope changes from one lag to the next, and they are averaged with the
    `weighting` from `step_weights`. `bound` is the slope at time 0.
    """
    basis, weights = weighting
    falls = np.stack([-currents, drifts[:, :LAGS], drifts[:, LAGS:-1]], axis=2)
    back = np.linalg.inv(basis)
    fall = back @ (weights * (basis @ falls @ basis.T)).sum(axis=2) @ back.T
    # At the first lags W changes too fast for one sample a sweep.
    fall[:, : FIRST_FITTED + 1] = -currents[:, : FIRST_FITTED + 1]
    fallen = np.cumsum(fall, axis=1) / SWEEPS_PER_BIN
    return np.asarray(bound - (drifts[:, -1:] + fallen - fallen[:, [FIRST_FITTED]]) / n_sites)
