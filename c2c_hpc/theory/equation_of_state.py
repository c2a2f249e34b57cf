"""The grand canonical equation of state of one site, P(c) ~ exp(-beta c^2 + m c) on c >= 0.

All functions broadcast. Beyond the critical line, h / a^2 > 2, there is no such state. There the
first-order expansion h / a^2 = 2 - 4 beta / m^2, m a = 1 - h / a^2 is continued to beta < 0.
"""

# `help` then shows ArrayLike by its name, and not as a union of numpy's private types.
from __future__ import annotations

import math
from collections import deque
from typing import cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfcx

Pair = tuple[np.ndarray, np.ndarray]

# Below this z the closed form loses digits, and the continued fraction converges fast.
_FRACTION_BELOW_Z = -4.0
_FRACTION_DEPTH = 120
_NEWTON_STEPS = 3


def _floats(*values: ArrayLike) -> tuple[np.ndarray, ...]:
    return tuple(np.broadcast_arrays(*(np.asarray(value, float) for value in values)))


def _compact(values: np.ndarray) -> np.ndarray:
    """Flatten `values`, or make a single value a scalar, which calculates ten times as fast."""
    return cast(np.ndarray, values.flat[0]) if values.size == 1 else values.ravel()


def _powers(x: np.ndarray) -> np.ndarray:
    """The first four powers of `x`, rounded alike for a scalar and an array, unlike with `**`."""
    return np.array([x, x * x, np.power(x, 3), np.power(x, 4)])


def _hot_moments(beta: np.ndarray, m: np.ndarray) -> np.ndarray:
    """The `central_moments` of hot states, from a continued fraction.

    Integration by parts gives r_n = <c^n> / <c^(n-1)> = n / (2 beta r_(n+1) - m).
    """
    twice_beta, m = (2 * beta, m) if m.ndim else (2 * beta.item(), m.item())
    ratio, ratios = 0.0 * twice_beta, deque[np.ndarray](maxlen=4)
    for n in range(_FRACTION_DEPTH, 0, -1):
        ratio = n / (twice_beta * ratio - m)
        ratios.appendleft(ratio)
    a, h, third, fourth = np.cumprod(ratios, axis=0)
    _, _, a_cubed, a_to_the_fourth = _powers(a)
    return np.array(
        [
            a,
            h - a * a,
            third - 3 * a * h + 2 * a_cubed,
            fourth - 4 * a * third + 6 * a * a * h - 3 * a_to_the_fourth,
        ]
    )


def _cold_moments(beta: np.ndarray, m: np.ndarray) -> np.ndarray:
    """The `central_moments` of cold states, from the formulas for a Gaussian cut off at c = 0."""
    sigma = np.sqrt(0.5 / beta)
    cut = -m * sigma
    hazard = math.sqrt(2 / math.pi) / erfcx(cut / math.sqrt(2))
    mean = hazard - cut
    variance = 1 - hazard * mean
    third = hazard * (mean * mean - variance)
    fourth = 3 * variance - hazard * np.power(mean, 3) - hazard * third
    return np.array([mean, variance, third, fourth]) * _powers(sigma)


def _moments(beta: np.ndarray, m: np.ndarray) -> np.ndarray:
    """The `central_moments` for scalars or flat arrays, each by the hot or the cold formula."""
    hot = m < _FRACTION_BELOW_Z * np.sqrt(beta)
    if (count := np.count_nonzero(hot)) in (0, hot.size):
        return (_hot_moments if count else _cold_moments)(beta, m)
    moments = np.empty((4, len(hot)))
    for where, formula in ((hot, _hot_moments), (~hot, _cold_moments)):
        moments[:, where] = formula(beta[where], m[where])
    return moments


def central_moments(beta: ArrayLike, m: ArrayLike) -> np.ndarray:
    """The mean of c and its second, third and fourth central moments, stacked along axis 0."""
    beta, m = _floats(beta, m)
    if ((beta < 0) | ((beta == 0) & (m >= 0))).any():
        raise ValueError("an equilibrium state needs beta > 0, or beta = 0 with m < 0")
    return _moments(_compact(beta), _compact(m)).reshape(4, *beta.shape)


def densities(beta: ArrayLike, m: ArrayLike) -> Pair:
    """Find the mass and the energy density of the equilibrium exp(-beta c^2 + m c).

    Parameters
    ----------
    beta, m : array_like
        They broadcast. For beta < 0 the result is the continuation to h / a^2 > 2.

    Returns
    -------
    a, h : ndarray
        The means of c and of c^2, in the broadcast shape.

    Examples
    --------
    >>> print(*c2c_hpc.densities(0, -0.5))
    2.0 8.0
    """
    beta, m = _floats(beta, m)
    a, variance = central_moments(np.maximum(beta, 0), m)[:2]
    beyond = -4 * np.minimum(beta, 0) * a * a
    scale = (1 + beyond) ** 2
    return (a * (1 + beyond))[()], (scale * (variance + a * a * (1 + beyond)))[()]


def _unit_ray(angle: np.ndarray) -> Pair:
    """(beta, m) at an `angle` from 0 (coldest) to pi (infinite temperature).

    Along this curve z = m / sqrt(beta) falls from +inf to -inf.
    """
    return np.sin(angle) ** 2, np.cos(angle)


_ANGLES = np.linspace(0, math.pi, 513)


def _spread(angle: np.ndarray) -> np.ndarray:
    """The relative spread of the masses, sqrt(h / a^2 - 1), in the state `_unit_ray(angle)`."""
    a, variance = central_moments(*_unit_ray(angle))[:2]
    return np.asarray(np.sqrt(variance) / a)


_SPREADS = np.r_[0, _spread(_ANGLES[1:])]


def _invert_at_unit_mass(excess: np.ndarray) -> Pair:
    """(beta, m) for a = 1 and h = 1 + excess in (1, 2): a table, then Newton's method."""
    beta, m = _unit_ray(np.interp(np.sqrt(excess), _SPREADS, _ANGLES))
    beta, m, excess = map(_compact, (beta, m, excess))
    for _ in range(_NEWTON_STEPS):
        moments = _moments(beta, m)
        powers = _powers(moments[0])
        beta, m = beta * powers[1], m * powers[0]
        _, second, third, fourth = moments / powers
        # Along a = 1, dh / dbeta is minus the part of var(c^2) that c does not explain.
        step = (second - excess) / (fourth - second * second - third * third / second)
        step = np.maximum(step, -beta)
        beta, m = beta + step, m + step * (2 + third / second)
    return beta, m


def potentials(a: ArrayLike, h: ArrayLike) -> Pair:
    """Find beta and m from the densities: the inverse of `densities`.

    Parameters
    ----------
    a, h : array_like
        They broadcast.

    Returns
    -------
    beta, m : ndarray
        In the broadcast shape. They are NaN unless a > 0 and h > a^2, and beta < 0 where h > 2 a^2.

    Examples
    --------
    >>> beta, m = c2c_hpc.potentials(1, [1.5, 2])
    >>> print(beta.round(3), m.round(3))
    [0.455 0.   ] [ 0.365 -1.   ]
    """
    a, h = _floats(a, h)
    with np.errstate(all="ignore"):
        excess = np.where((a > 0) & (h > a * a), (h - a * a) / (a * a), np.nan)
        beta, m = np.array((1 - excess) * excess**2 / 4), np.array(-excess)
        homogeneous = excess < 1
        beta[homogeneous], m[homogeneous] = _invert_at_unit_mass(excess[homogeneous])
        return (beta / (a * a))[()], (m / a)[()]


def z_of_h_tilde(h_tilde: ArrayLike) -> np.ndarray:
    """z = m / sqrt(beta), which falls from +inf at h / a^2 = 1 to -inf at 2."""
    beta, m = potentials(1.0, h_tilde)
    with np.errstate(divide="ignore", invalid="ignore"):
        return m / np.sqrt(beta)


def symmetric_matrix(aa: ArrayLike, ah: ArrayLike, hh: ArrayLike) -> np.ndarray:
    """[[aa, ah], [ah, hh]] in the last two axes."""
    aa, ah, hh = _floats(aa, ah, hh)
    return np.stack([aa, ah, ah, hh], axis=-1).reshape(*aa.shape, 2, 2)


def susceptibility(beta: ArrayLike, m: ArrayLike) -> np.ndarray:
    """Give chi, the covariance matrix of (c, c^2) on one site in equilibrium.

    Parameters
    ----------
    beta, m : array_like
        They broadcast.

    Returns
    -------
    ndarray, shape (..., 2, 2)

    Examples
    --------
    >>> print(c2c_hpc.susceptibility(0, -1))
    [[ 1.  4.]
     [ 4. 20.]]
    """
    a, second, third, fourth = central_moments(beta, m)
    return symmetric_matrix(
        second, third + 2 * a * second, fourth - second**2 + 4 * a * (third + a * second)
    )
