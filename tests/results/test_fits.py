"""`fit`, against closed formulas, pyerrors and known answers, and at its edges."""

import math
import pickle
import re
from functools import partial

import numpy as np
import pyerrors
import pytest
from scipy import stats
from scipy.special import hyp2f1

import c2c_hpc
from c2c_hpc import Estimate, InputError, fit, stack
from c2c_hpc.analysis import noisy_weights
from c2c_hpc.analysis.propagation import Source
from c2c_hpc.analysis.resampling import small_sample_factor
from c2c_hpc.errors import EstimateWarning

from ..campaigns.fits import (
    CASES,
    decay,
    exact_weights,
    line,
    measured,
    points,
    power,
    profile,
    scores,
)
from ..harness import LIMIT
from ..manual.test_manual import ESTIMATE, numbers, says_the_same
from ..manual.tutorials import DOCS, with_fresh_outputs
from .test_derive import coverage_scores

X = np.linspace(0, 4, 9)
SIZES = np.array([20.0, 40, 80, 160, 320])


def by_hand(truth, error):
    return Estimate(truth + error * np.random.default_rng(1).normal(size=np.shape(truth)), error)


def same(found, expected, tolerance=1e-4):
    """Whether two estimates are one: their difference has neither a value nor an error."""
    return np.all(np.abs(tuple(found - expected)) < tolerance * expected.error)


Y = by_hand(1 + X, 0.01 * (1 + X))


def test_a_line_has_the_textbooks_parameters_covariance_and_chi_square():
    found = fit(line, X, Y, [0, 0])
    value, covariance = np.polyfit(X, Y.value, 1, w=1 / Y.error, cov="unscaled")
    assert found.parameters.value == pytest.approx(value[::-1])
    assert found.parameters.covariance() == pytest.approx(covariance[::-1, ::-1])
    misses = (np.polyval(value, X) - Y.value) / Y.error
    assert (found.chi_square, found.expected_chi_square) == pytest.approx((misses @ misses, 7))
    assert same(found.parameters, np.polyfit(X, Y, 1, w=1 / Y.error).at[::-1])
    assert repr(found) == (
        f"<Fit: p = {found.parameters}, chi-square {misses @ misses:.3g}, expected 7>"
    )


def test_a_correlated_fit_agrees_with_pyerrors():
    random, x, bins = np.random.default_rng(0), np.arange(1.0, 9), 400
    mixing = np.linalg.cholesky(0.8 ** np.abs(x[:, None] - x))
    samples = power(x, [3, -0.7]) * (1 + 0.2 * random.normal(size=(bins, len(x))) @ mixing.T)
    data = [pyerrors.Obs([one], ["point"]) for one in samples.T]
    for one in data:
        one.gamma_method(S=0)
    theirs = pyerrors.least_squares(
        x, data, lambda p, x: power(x, p), silent=True, expected_chisquare=True
    )
    theirs.gamma_method(S=0)
    y, student = measured(samples), small_sample_factor(bins)
    ours, errors = fit(power, x, y, [1, -1]), [one.dvalue for one in theirs.fit_parameters]
    print("our errors over pyerrors':", ours.parameters.error / errors)
    assert ours.parameters.value == pytest.approx([one.value for one in theirs.fit_parameters])
    # pyerrors has no Student's factor, and takes the weights as exact.
    with exact_weights():
        covariance = fit(power, x, y, [1, -1]).parameters.covariance() / student**2
    assert covariance == pytest.approx(pyerrors.covariance(theirs.fit_parameters), rel=1e-3)
    assert ours.parameters.error == pytest.approx(errors, rel=0.005)
    assert ours.chi_square * student**2 == pytest.approx(theirs.chisquare)
    expected = theirs.chisquare / theirs.chisquare_by_expected_chisquare
    assert ours.expected_chi_square == pytest.approx(expected)
    uncorrelated = fit(power, x, Estimate(*y), [1, -1])
    assert uncorrelated.parameters.error != pytest.approx(errors, rel=0.1)
    assert uncorrelated.expected_chi_square != pytest.approx(expected, rel=0.5)


def test_the_errors_of_a_fit_across_points_cover_known_answers():
    z, _ = scores(CASES["4_points"], 100)
    assert len(z) == 100
    assert np.abs(coverage_scores(z)).max() < LIMIT < np.abs(coverage_scores(2 * z)).max()


def test_the_errors_cover_known_answers_although_the_weights_are_noisy():
    """The mean of 40 independent entries with eight bins is the hardest case that is known."""

    def worst_score():
        random = np.random.default_rng(0)
        data = (measured(random.normal(size=(8, 40))) for _ in range(250))
        z = np.array([np.divide(*fit(lambda _, p: p[0], None, y, 0).parameters) for y in data])
        return np.abs(coverage_scores(z)).max()

    assert worst_score() < LIMIT
    with exact_weights():
        assert worst_score() > LIMIT


@pytest.mark.parametrize("size", [2, 5, 30])
def test_the_factor_for_noisy_weights_makes_the_variance_of_a_weighted_mean_unbiased(size):
    degrees, true = 12, np.geomspace(1, 4, size)
    weights = degrees / (true * np.random.default_rng(0).chisquare(degrees, (60_000 // size, size)))
    shares = weights / weights.sum(axis=1, keepdims=True)
    factors = noisy_weights.variance_factor(degrees, 1 - shares.ravel()).reshape(shares.shape)

    def score(factors):
        excess = np.sum(shares**2 * (factors / weights - true), axis=1)
        return abs(excess.mean()) / stats.sem(excess)

    assert score(factors) < LIMIT < min(score(1), score(factors**1.3))


def test_a_fit_widens_each_datum_by_its_own_bins_and_its_own_share():
    random = np.random.default_rng(0)
    few, many, other = (measured(random.normal(size=bins)) for bins in (8, 30, 8))
    y = stack([few, many, few * 0 + Estimate(0.1, 0.3), other + Estimate(0.0, other.error)])
    shares = y.error**-2 / np.sum(y.error**-2)
    # The last variance is half exact, which gives it four times the degrees of freedom.
    factors = hyp2f1(1, 2, np.array([7, 29, 1, 28]) / 2 + 1, (1 - shares) * [1, 1, 0, 1])
    found = fit(lambda _, p: p[0], None, y, 0).parameters
    assert found.error**2 == pytest.approx(np.sum(factors * shares**2 * y.error**2))


def test_a_profile_may_have_more_entries_than_resamples():
    x = np.linspace(0, 1, 40)
    y = profile(np.random.default_rng(0), line(x, [1, 2]), 0.01, 8, length=40)
    with exact_weights():
        found = fit(line, x, y, [0, 0])
    assert same(found.parameters, np.polyfit(x, y, 1, w=1 / y.error).at[::-1])
    assert found.expected_chi_square == pytest.approx(np.sum(((y - found(x)).error / y.error) ** 2))
    assert found.expected_chi_square < 38 / 2


def test_weights_do_not_matter_for_entries_that_move_as_one():
    level = measured(np.random.default_rng(0).normal(size=8))
    found = fit(line, X, level + 2 * X, [0, 0])
    assert same(found.parameters.at[0], level)
    assert (found.parameters.error[1], found.expected_chi_square) == pytest.approx((0, 0), abs=1e-6)


def test_as_many_data_as_parameters_are_met_exactly():
    y = points(np.random.default_rng(0), 1 / SIZES[:2], 0.03 / SIZES[:2], 8)
    found = fit(power, SIZES[:2], y, [1, 0])
    assert same(found(SIZES[:2]), y)
    assert same(found.parameters.at[1], np.log2(y.at[1] / y.at[0]))
    assert repr(found).endswith("chi-square 0, expected 0>")


@pytest.mark.parametrize("size", [1e-8, 1, 1e12])
@pytest.mark.parametrize("start", [[1, -1], [0, 0], [-5, 3], [1e6, -4]])
def test_neither_the_units_nor_the_start_matter(size, start):
    y = by_hand(1 / SIZES, 0.01 / SIZES)
    expected = fit(power, SIZES, y, [1, -1]).parameters * [size, 1]
    assert same(fit(power, SIZES, size * y, start).parameters, expected)


@pytest.mark.parametrize(
    ("model", "x", "truth", "error", "start"),
    [
        (lambda x, p: p[0] * np.exp(-p[1] * x), 1e9 * X, [1e12, 1e-9], 1e10, [0, 0]),
        (lambda x, p: p[0] * np.exp(-p[1] * x), 1e9 * X, [1e12, 1e-9], 1e10 / np.e**X, [1, 1e-8]),
        (lambda x, p: np.exp(-((x - p[0]) ** 2) / p[1]), 1e6 + X, [1e6 + 2, 1], 0.01, [1e6 + 1, 2]),
        (line, X, [0, 2], 0.1, [1, 1]),
        (line, X, [0, 0], 0.1, [1, 1]),
        (line, X, [1, 1], 1e-10, [0, 0]),
        (power, SIZES, [3, 0], 0.1, [1, 1]),
        (lambda x, p: np.round(line(x, p), 9), X, [1, 2], 0.01, [0.5, 0.5]),
        # On its way the search leaves the domain of these two.
        (lambda x, p: p[0] * (p[1] - x) ** p[2], X, [1, 4.01, 0.5], 1e-3, [1, 5, 1]),
        (lambda x, p: math.log(p[0]) * x, X, [0.01], 0.01, [100]),
    ],
)
def test_exact_data_give_their_parameters_back(model, x, truth, error, start):
    found = fit(model, x, Estimate(np.asarray(model(x, truth), float), error), start).parameters
    assert np.all(np.abs(found.value - truth) < 0.01 * found.error)
    from_the_truth = fit(model, x, Estimate(np.asarray(model(x, truth), float), error), truth)
    assert found.error == pytest.approx(from_the_truth.parameters.error, rel=0.01)


def spoiling(x, p):
    x *= p[1]
    p[1] = 0
    return x + p[0]


def test_the_data_may_come_in_many_forms():
    expected, steps = fit(line, X, Y, [0, 0]).parameters, list(range(1, 10))
    square = Y.derive(lambda plain: plain.reshape(3, 3))
    for model, x, y in [
        (line, list(X), [Y.at[k] for k in range(9)]),
        (line, tuple(X), Y),
        (line, X.reshape(3, 3), square),
        (lambda x, p: line(x[0] + x[1], p), (X[::3, None], X[:3]), square),
        (lambda x, p: line(x["half"] * x["two"], p), {"half": list(X / 2), "two": 2}, Y),
        (lambda x, p: line((1 / x**-1 - 1) / 2, p), steps, Y),
        (spoiling, X, Y),
    ]:
        assert same(fit(model, x, y, expected).parameters, expected)


def test_masked_entries_are_left_out():
    y = Estimate(np.ma.masked_invalid(np.where(X == 1, np.nan, Y.value)), Y.error)
    found, rest = fit(line, X, y, [0, 0]), fit(line, X[X != 1], Y.at[X != 1], [0, 0])
    assert np.allclose(tuple(found.parameters), tuple(rest.parameters))
    assert found.expected_chi_square == pytest.approx(6)


def test_the_errors_of_x_are_carried():
    x, y = Estimate(X, 0.004), Estimate(1 + 2 * X, 0.006)
    alone = fit(line, X, y, [0, 0])
    for found in (
        fit(line, x, y, [0, 0]),
        fit(line, [x.at[k] for k in range(9)], y, [0, 0]),
        fit(lambda x, p: line(x[0] * x[1], p), (x, 1), y, [0, 0]),
    ):
        assert found.parameters.error == pytest.approx(alone.parameters.error / 0.6, rel=0.005)
        assert found.expected_chi_square == pytest.approx(7 / 0.6**2)
    noisy = points(np.random.default_rng(0), X, np.full(9, 0.01), 8)
    assert fit(line, noisy, 1 + 2 * noisy, [0, 0]).parameters.error == pytest.approx(0, abs=1e-7)


def test_the_fitted_curve_takes_any_x_and_survives_a_pickle():
    found = fit(lambda x, p: p[0] + p[1] * x, X, Y, [0, 0])
    copy, p = pickle.loads(pickle.dumps(found)), found.parameters
    for x in (7, [1, 2], np.eye(2), Estimate(7.0, 0.1), Y):
        assert same(found(x), p.at[0] + p.at[1] * x)
        assert same(copy(x), found(x))
    assert repr(copy) == repr(found)


def test_warnings_pass_into_the_results():
    def warned(value, text):
        return Estimate.with_noise(value, 0.01, {Source(text): np.full((1,), 0.01)}.copy, (text,))

    found = fit(
        line,
        [0, 1, warned(2.0, "drifting")],
        [*map(Y.at.__getitem__, (0, 2)), warned(3.0, "too short")],
        [0, 0],
    )
    for result in (found.parameters, found(3), found.parameters.derive(sum)):
        assert result.warnings == ("drifting", "too short")
    assert "[warning: drifting; too short]" in repr(found)


def test_a_strongly_non_linear_fit_warns():
    with pytest.warns(EstimateWarning, match=r"not reliable at \[1\]"):
        fit(decay, X, Estimate(np.exp(-X / 30), 0.1), [1, 10])
    assert fit(decay, X, Estimate(np.exp(-X / 30), 0.01), [1, 10]).parameters.error[1] < 5


def winding(_, p):
    """A valley so narrow and so long that no search gets to its end."""
    return [1e5 * (p[1] - np.sin(p[0])), p[0]]


def changed(value=None, error=None):
    """Y with another value or error in its third entry."""
    pair = zip((value, error), (Y.value, Y.error), strict=True)
    return Estimate(*(old if new is None else np.where(X == 1, new, old) for new, old in pair))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"model": lambda x, p: p[0] * p[1] * x + p[2], "start": [1, 2, 0]}, "fix p[0] and p[1]:"),
        ({"model": lambda x, p: p[0] + p[1] + x}, "cannot fix p[0] and p[1]:"),
        ({"start": [1, 1, 1]}, "cannot fix p[2]:"),
        ({"model": decay}, "cannot fix p[1]:"),
        ({"model": lambda x, p: 2 + p[0] ** 2 + x, "start": 1}, "stopped at p = ["),
        ({"model": winding, "y": Estimate(np.array([0, 1000.0]), 1.0)}, "not converge. It stopped"),
        ({"model": lambda _, p: np.tanh(p[0]), "y": Estimate(0.7, 0.5), "start": 1}, "once they"),
        ({"x": X[:1], "y": Y.at[:1]}, "start has 2, and y only 1"),
        ({"y": changed(value=np.nan)}, "not finite at [2]."),
        ({"y": changed(value=np.inf)}, "not finite at [2]."),
        ({"y": changed(error=np.nan)}, "not finite at [2]."),
        ({"y": changed(error=0)}, "no error to weight it by at [2]."),
        ({"y": Y.value}, "y must be an Estimate"),
        ({"y": (Y.value, Y.error)}, "y must be an Estimate"),
        ({"x": changed(value=np.nan)}, "model is not finite at [2]."),
        ({"model": lambda x, p: np.exp(1000 * p[0] * x)}, "not finite at [2] and 6 more"),
        ({"x": X[:, None]}, "shape (9, 1), but y has the shape (9,)"),
        ({"model": lambda x, p: None}, "lack a `return`"),
        ({"model": lambda x, p: 1j * x}, "complex"),
        ({"model": lambda x, p: line(x, p) * Y.at[0]}, "brings in an Estimate"),
        ({"model": X}, "must be a function"),
        *(({"start": bad}, "start must list") for bad in ([], [1, np.nan], [[1, 1]], "a", None)),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_cause(changes, words):
    with pytest.raises(InputError, match=re.escape(words)):
        fit(**{"model": line, "x": X, "y": Y, "start": [1, 1]} | changes)


def test_a_mistake_in_the_model_is_not_hidden():
    with pytest.raises(ZeroDivisionError):
        fit(lambda x, p: 1 / 0, X, Y, [1])
    with pytest.raises(TypeError, match=re.escape("calls model(x, p)")):
        fit(lambda x, slope, offset: slope * x + offset, X, Y, [1, 0])


def test_data_that_share_random_numbers_are_refused():
    twin = partial(Source, streams=frozenset(["the same"]))
    y = [Estimate.with_noise(1.0, 0.1, {twin(name): np.full(4, 0.05)}.copy) for name in "ab"]
    for calculation in (lambda: fit(line, [0, 1], y, [0, 0]), stack(y).covariance):
        with pytest.raises(InputError, match="share random numbers"):
            calculation()


def test_a_resample_costs_a_few_calls_of_the_model():
    x, calls = np.geomspace(20, 640, 100), []
    y = points(np.random.default_rng(0), 1 / x, 0.02 / x, 8)
    fit(lambda x, p: calls.append(1) or power(x, p), x, y, [1, -1])
    assert 100 * 8 < len(calls) < 30 * 100 * 8


def test_the_manuals_example_gives_its_output_and_the_exact_current(tmp_path):
    stored = re.search(r"## Fits\n.*?\n## ", (DOCS / "python.md").read_text(), re.DOTALL)[0]
    fresh = with_fresh_outputs(stored, tmp_path)
    assert says_the_same(stored, fresh), fresh
    assert not says_the_same(ESTIMATE.sub(r"1\g<0>", stored), fresh)
    exact = c2c_hpc.exact_unpinned({"a": 2, "h": 6}, {"a": 1, "h": 1.5}, 320, False).j_a
    (*_, value), (*_, error) = numbers(fresh)
    assert abs(value - exact) < LIMIT * error < 0.05 * exact
