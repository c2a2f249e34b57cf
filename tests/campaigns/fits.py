"""How often the errors of `fit` cover known answers, with and without the noise of its weights.

usage: python -m tests.campaigns.fits [RUNS [CASE...]]
"""

import sys
import warnings
from functools import partial
from itertools import count
from unittest.mock import patch

import numpy as np

import c2c_hpc
from c2c_hpc import Estimate, InputError
from c2c_hpc.analysis import fitting
from c2c_hpc.analysis.propagation import Source
from c2c_hpc.analysis.resampling import Bins

from .coverage import coverage

_TOKENS = count()


def measured(samples):
    """The mean of samples[bin, ...], with the resamples that a point would have."""
    sums = np.c_[np.ones(len(samples)), samples.reshape(len(samples), -1)]
    estimates, deviations = Bins({"": sums}).resamples(
        lambda means: {"": means[""].reshape(-1, *samples.shape[1:])}
    )
    value, error = estimates[""]
    token = str(next(_TOKENS))
    noise = {Source(token, frozenset([token])): deviations[""]}
    return Estimate.with_noise(value[()], error[()], noise.copy)


def points(random, truth, errors, bins):
    """Independent points, whose true errors are `errors`."""
    samples = truth + errors * np.sqrt(bins) * random.normal(size=(bins, len(truth)))
    return c2c_hpc.stack([measured(one) for one in samples.T])


def profile(random, truth, error, bins, length):
    """One point, whose entries are correlated over `length` sites."""
    sites = np.arange(len(truth))
    mixing = np.linalg.cholesky(np.exp(-np.abs(sites[:, None] - sites) / length))
    return measured(
        truth + error * np.sqrt(bins) * random.normal(size=(bins, len(sites))) @ mixing.T
    )


def line(x, p):
    return p[0] + p[1] * x


def power(x, p):
    return p[0] * x ** p[1]


def decay(x, p):
    return p[0] * np.exp(-x / p[1])


# Each case returns a model, x, y and the true parameters.
def power_law(random, size, bins):
    x, truth = np.geomspace(20, 640, size), [2e-6, -1]
    return power, x, points(random, power(x, truth), 0.02 * power(x, truth), bins), truth


def unequal_errors(random):
    x, truth = np.linspace(0, 1, 12), [1, 0]
    return line, x, points(random, line(x, truth), np.geomspace(0.01, 0.3, 12), 8), truth


def one_profile(random, length, bins=8):
    x, truth = np.linspace(0, 1, 40), [1, 2]
    return line, x, profile(random, line(x, truth), 0.01, bins, length), truth


def measured_x(random):
    x, truth, errors = np.linspace(0, 1, 8), [1, 2], np.full(8, 0.01)
    return line, points(random, x, errors, 8), points(random, line(x, truth), errors, 8), truth


def noisy_decay(random):
    x, truth = np.linspace(0, 3, 8), [1, 1]
    return decay, x, points(random, decay(x, truth), np.full(8, 0.15), 8), truth


def simulated(random):
    """The profile of an unpinned chain between two reservoirs, against its exact straight line."""
    left, right, sites = {"a": 1, "h": 1.5}, {"a": 2, "h": 6}, np.arange(24.0)
    keys = {"N": len(sites), "left": left, "right": right, "dynamics": "unpinned"}
    chains = c2c_hpc.Chains(**keys, start=left, base_seed=int(random.integers(2**30)))
    chains.advance(1500)
    exact = c2c_hpc.exact_unpinned(left, right, len(sites), False).a[2:-2]
    truth = np.polyfit(sites[2:-2], exact, 1)[::-1]
    return line, sites[2:-2], chains.mean(chains.masses).at[2:-2], truth


CASES = {
    "4_points": partial(power_law, size=4, bins=8),
    "10_points": partial(power_law, size=10, bins=8),
    "40_points": partial(power_law, size=40, bins=8),
    "10_points_32_bins": partial(power_law, size=10, bins=32),
    "unequal_errors": unequal_errors,
    "profile_uncorrelated": partial(one_profile, length=0.1),
    "profile_3_sites": partial(one_profile, length=3),
    "profile_40_sites": partial(one_profile, length=40),
    "measured_x": measured_x,
    "noisy_decay": noisy_decay,
    "simulated": simulated,
}


def exact_weights():
    """A negative control, in which a fit takes its weights as exact."""
    return patch.object(fitting, "widened", lambda noise, *_: noise)


def scores(case, runs):
    """z[run, parameter], and each chi-square with its expectation, of the runs that are silent."""
    z, chi_squares = [], []
    for run in range(runs):
        model, x, y, truth = case(np.random.default_rng(run))
        with warnings.catch_warnings(action="error"):
            try:
                fit = c2c_hpc.fit(model, x, y, truth)
            except (InputError, c2c_hpc.errors.EstimateWarning):
                continue
        z.append((fit.parameters.value - truth) / fit.parameters.error)
        chi_squares.append((fit.chi_square, fit.expected_chi_square))
    return np.array(z), np.array(chi_squares)


if __name__ == "__main__":
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 400
    for name in sys.argv[2:] or CASES:
        z, chi_squares = scores(CASES[name], runs)
        with exact_weights():
            control, _ = scores(CASES[name], runs)
        print(
            "{} ({} silent runs): {:.1%} {:.1%}; with weights taken as exact {:.1%} {:.1%}; "
            "chi-square over its expectation {:.2f}".format(
                name, len(z), *coverage(z), *coverage(control), np.divide(*chi_squares.sum(axis=0))
            ),
            flush=True,
        )
