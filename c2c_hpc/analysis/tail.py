"""The Green-Kubo slope d<Q Q>/dt / 2N, and its extrapolation to infinite time, which gives L.

Q(t) is the total current summed up to the time t. The slope approaches L slowly, because the
current couples to products of two diffusing waves of the densities, one fast and one slow. On a
ring of N sites these add a term in phi(t), the mean of exp(-trace(D) k^2 t) over the wave numbers
k, where D is the diffusion matrix. phi falls as t^(-1/2) until the waves feel the ring's size.
Products of three waves add a term in phi^2. So the slope is fitted by L + B phi + C phi^2.
"""

import numpy as np

SWEEPS_PER_BIN = 4
LAGS = 32
SMALLEST_RING = 32
# Before this lag the slope still has its fast, exponential part.
FIRST_FITTED = 2
_NEARLY_INFINITE = 4096

# The slope at each lag is an average over SWEEPS_PER_BIN sweeps, centred on these times.
TIMES = (np.arange(LAGS) + 0.5) * SWEEPS_PER_BIN


def running_slope(correlations: np.ndarray, n_sites: int) -> np.ndarray:
    """The slope d<Q Q>/dt / 2N at each time lag, where Q is the total current summed over time.

    `correlations` is <dQ(0) dQ(lag)> as [resample, lag, ...], where dQ is the change of Q over one
    step of the lag, which is `SWEEPS_PER_BIN` sweeps.
    """
    summed = 2 * np.cumsum(correlations, axis=1) - correlations[:, :1]
    return np.asarray(summed / (2 * n_sites * SWEEPS_PER_BIN))


def fitted_lags(n_sites: int) -> slice:
    """The time lags at which the Green-Kubo slope of a ring of `n_sites` sites is fitted.

    The lags begin after the slope's fast early fall. They end at N^2 / 32 sweeps, when the fastest
    disturbances have just diffused around the ring.
    """
    return slice(FIRST_FITTED, int(np.sum(TIMES < n_sites**2 / 32)))


def tail_basis(ring: int | None, trace: float, second_power: int = 2) -> np.ndarray:
    """The functions that the Green-Kubo slope is fitted with, as [lag, (1, phi, phi^power)].

    phi(t) is the mean of exp(-trace k^2 t) over the ring's wave numbers k, and `trace` is the trace
    of the diffusion matrix. The power is `second_power`. `ring` is the number of sites, or None for
    an infinite ring.
    """
    wave_numbers = 2 * np.pi * np.fft.fftfreq(min(ring or _NEARLY_INFINITE, _NEARLY_INFINITE))
    gauss_times = TIMES[:, None] + np.array([-1, 1]) * SWEEPS_PER_BIN / 12**0.5
    phi = np.exp(-trace * wave_numbers**2 * gauss_times[..., None]).mean(axis=-1)
    return np.stack([(phi**power).mean(axis=1) for power in (0, 1, second_power)], axis=-1)


def fit_weights(basis: np.ndarray, lags: slice) -> np.ndarray:
    """The weights[coefficient, lag] that fit the functions `basis` to the Green-Kubo slopes.

    The noise is a random walk in the lag, so the fit is to the steps between successive lags.
    """
    steps = np.diff(np.eye(LAGS)[lags], axis=0)
    tail = np.linalg.pinv(steps @ basis[:, 1:]) @ steps
    constant = np.eye(LAGS)[lags.start] - basis[lags.start, 1:] @ tail
    return np.vstack([constant, tail])
