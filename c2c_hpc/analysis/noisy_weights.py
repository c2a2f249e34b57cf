"""Allow for the noise in a fit's weights, which come from errors that are themselves measured.

A datum whose error came out too small gets too much weight, and also claims too little noise. With
eight bins, the errors of a fit to many points would be too small by a factor of 1.4.

Let a datum's variance have n degrees of freedom, and let m be the share of its noise that stays in
its residual. Its part in the variance of the parameters is then unbiased if it is multiplied by

    the mean of 1 / (1 - m + m u)^2, where u has the density (n / 2) u^(n / 2 - 1) on (0, 1).

That factor is 1 for m = 0, where the weight does not matter, and n / (n - 4) for m = 1. It is exact
for a linear fit to normal data from separate points. Within one point it is right to order 1 / n,
and with eight bins the errors can still lack a tenth.
"""

import numpy as np

from .propagation import Deviations, Noise

# The factor has no bound at four degrees of freedom. Data with so few bins carry a warning.
_FEWEST_DEGREES = 5


def variance_factor(degrees: np.ndarray, kept_shares: np.ndarray) -> np.ndarray:
    """The factor by which a datum's variance must grow, because its weight in a fit is noisy.

    `degrees` are the degrees of freedom of each datum's variance, and `kept_shares` the share of
    its noise that stays in its residual. The module's docstring has the formula.
    """
    # It is 2F1(1, 2; n / 2 + 1; m), which scipy gives as NaN for a large n. So we integrate over
    # s = u^(n / 10), in which the integrand is bounded from five degrees of freedom on.
    nodes, weights = np.polynomial.legendre.leggauss(32)
    s = (nodes[:, None] + 1) / 2
    return weights / 2 @ (5 * s**4 / (1 - kept_shares + kept_shares * s ** (10 / degrees)) ** 2)


def _degrees_of_freedom(noise: Noise, error: np.ndarray) -> np.ndarray:
    """The degrees of freedom of each entry's variance, by the rule of Welch and Satterthwaite."""
    inverse = np.zeros(len(error))
    for source, (places, rows) in noise.items():
        if source.streams:  # an error that is given by hand counts as exact
            shares = ((rows / error[places]) ** 2).sum(axis=0)
            inverse[places] += shares**2 / max(rows.any(axis=1).sum() - 1, 1)
    with np.errstate(divide="ignore"):
        return np.maximum(1 / inverse, _FEWEST_DEGREES)


def widened(noise: Noise, error: np.ndarray, kept_shares: np.ndarray) -> Noise:
    """The `noise` of a fit's data, enlarged to allow for the noise in the weights 1 / error^2."""
    degrees = _degrees_of_freedom(noise, error)
    factors = np.sqrt(variance_factor(degrees, np.minimum(kept_shares, 1)))
    return {
        source: Deviations(places, rows * factors[places])
        for source, (places, rows) in noise.items()
    }
