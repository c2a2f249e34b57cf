"""Stacked estimates calculate rightly, with time and memory that grow as their data."""

import math
import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from c2c_hpc import Estimate, InputError, fit, stack
from c2c_hpc.analysis import propagation
from c2c_hpc.analysis.propagation import Source
from c2c_hpc.errors import EstimateWarning

RESAMPLES = 16
# Release 1.3.0 wrote this file. Never regenerate it.
RELEASED = Path(__file__).parents[1] / "data" / "estimates_1_3.pickle"


def made_up(points, shape):
    """Each point's estimate, and the values and deviations[point, resample, ...] behind them."""
    random = np.random.default_rng(0)
    values = random.uniform(1, 2, (points, *shape))
    rows = random.normal(0, 0.01, (points, RESAMPLES, *shape))
    errors = np.linalg.norm(rows, axis=1)
    estimates = [
        Estimate.with_noise(values[k], errors[k], {Source(str(k)): rows[k]}.copy)
        for k in range(points)
    ]
    return estimates, values, rows


def at(array):
    return array.at if isinstance(array, Estimate) else array


@pytest.mark.parametrize(
    "function",
    [
        lambda s: 160 * s,
        lambda s: np.log(s) ** np.arange(4),
        lambda s: s / at(s)[:, :1],
        lambda s: s - at(s)[0],
        lambda s: s * at(s)[1, 2] * np.ones((2, 1, 1)),
        lambda s: np.sum(at(s)[[2, 0, 2], ::-1] * s),
        lambda s: at(s)[np.eye(3, 4, dtype=bool)] + 1,
        lambda s: np.mean(s, axis=0) / s,
        lambda s: s.T @ s,
    ],
)
def test_the_error_is_that_of_moving_one_point_at_a_time(function):
    estimates, values, rows = made_up(3, (4,))
    squares = 0
    for point, resample in np.ndindex(rows.shape[:2]):
        moved = values.copy()
        moved[point] += rows[point, resample]
        squares += (function(moved) - function(values)) ** 2
    found = function(stack(estimates))
    np.testing.assert_allclose(tuple(found), (function(values), np.sqrt(squares)), atol=1e-13)


def test_a_point_that_is_stacked_twice_stays_correlated():
    (one, other), *_ = made_up(2, (4,))
    joined = stack([one, other, 3 * one])
    assert np.allclose(tuple(joined.at[2] - 3 * joined.at[0]), 0)
    assert np.allclose(tuple(np.sum(joined, axis=0)), tuple(4 * one + other))


def test_a_pole_in_one_part_of_a_stack_warns():
    estimates, values, _ = made_up(3, (4,))
    with pytest.warns(EstimateWarning, match=r"not reliable at \[1, 2\]"):
        1 / (stack(estimates) - np.where(values == values[1, 2], values - 0.02, 0))


@pytest.mark.parametrize(
    "function", [lambda s: 2 * s, lambda s: s / s.at[:, :1], lambda s: np.exp(s.at[::2])]
)
def test_the_work_and_the_memory_of_arithmetic_grow_as_the_data(function, monkeypatch):
    estimates, _, rows = made_up(100, (40,))
    evaluated, difference = [], propagation.difference

    def counting(resampled, value):
        evaluated.append(np.size(resampled))
        return difference(resampled, value)

    monkeypatch.setattr(propagation, "difference", counting)
    tracemalloc.start()
    try:
        function(stack(estimates))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 0 < sum(evaluated) <= 2 * rows.size
    assert peak < 10 * rows.nbytes


def test_the_pickles_of_release_1_3_calculate_as_they_did():
    old = pickle.loads(RELEASED.read_bytes())
    for kept in (old, pickle.loads(pickle.dumps(old))):
        found = np.sum(kept["stack"] / kept["j_a"] * kept["by_hand"], axis=1) - kept["a"].at[0]
        np.testing.assert_allclose(tuple(found), old["answer"], rtol=1e-9)
        assert np.allclose(tuple(kept["doubled"].at[0] - 2 * kept["a"]), 0, atol=1e-13)


def test_derive_carries_errors_through_a_function_that_knows_no_estimates():
    estimates, _, _ = made_up(3, (4,))
    joined, other = stack(estimates), Estimate(2.0, 0.01)

    def spoiling(plain):
        plain **= 2
        return plain

    for function, expected in [
        (lambda plain: [math.log(row[0]) for row in plain], np.log(joined.at[:, 0])),
        (lambda plain: (plain[0, 0], plain[1, 1]), joined.at[[0, 1], [0, 1]]),
        (spoiling, joined**2),
        (lambda plain: plain * other - estimates[0], joined * other - estimates[0]),
    ]:
        assert np.all(np.abs(tuple(joined.derive(function) - expected)) < 1e-9)
    masked = (np.ma.masked_equal([0, 1, 1, 1], 0) * joined).derive(lambda plain: 2 * plain)
    assert masked.value.mask[:, 0].all()
    for function, words in [
        (lambda plain: None, "lack a `return`"),
        (lambda plain: [plain[0, 0], other], "puts an Estimate into an array"),
        (lambda plain: plain[plain > joined.value[0, 0]], "on a resample"),
    ]:
        with pytest.raises(InputError, match=words):
            joined.derive(function)


def test_the_covariance_has_a_block_for_each_point():
    estimates, _, rows = made_up(3, (4,))
    expected = np.einsum("pq,pki,pkj->piqj", np.eye(3), rows, rows)
    np.testing.assert_allclose(stack(estimates).covariance(), expected, atol=1e-15)
    assert estimates[0].at[1].covariance() == pytest.approx(estimates[0].error[1] ** 2)
    with_a_gap = Estimate(np.array([1.0, np.nan]), 0.5).covariance()
    np.testing.assert_equal(with_a_gap, [[0.25, np.nan], [np.nan, np.nan]])


def test_the_remedies_for_the_covariance_of_polyfit_work():
    x, y = np.arange(4.0), stack([Estimate(k**1.1, 0.1) for k in range(4)])
    options = {"deg": 1, "w": 1 / y.error}
    with pytest.raises(InputError, match=r"y\.derive.*\.covariance\(\).*c2c_hpc\.fit"):
        np.polyfit(x, y, **options, cov="unscaled")
    for found in (
        y.derive(lambda plain: np.polyfit(x, plain, **options, cov="unscaled")[0]),
        np.polyfit(x, y, **options),
        fit(lambda x, p: np.polyval(p, x), x, y, [0, 0]).parameters,
    ):
        expected = np.polyfit(x, y.value, **options, cov="unscaled")[1]
        np.testing.assert_allclose(found.covariance(), expected, rtol=1e-6)
