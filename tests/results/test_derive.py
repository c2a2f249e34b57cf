import numpy as np
import pytest
from scipy import stats

import c2c_hpc
from c2c_hpc import InputError
from c2c_hpc.analysis.resampling import small_sample_factor

from ..campaigns.coverage import coverage
from ..campaigns.derived import derived_scores
from ..jobs import dataset_bytes
from ..storage.test_released_formats import FORMAT_1, stored_job


def test_the_identity_gives_each_stored_error_with_its_systematic_parts(uninterrupted):
    checked = set()
    for study in uninterrupted.results().values():
        for record in study.records:
            for name in record.resampled:
                value, error = record.derive(lambda p, name=name: p[name])
                assert np.array_equal(value, record[name].value, equal_nan=True)
                stored = np.where(np.isfinite(value), record[name].error, error)
                assert error == pytest.approx(stored, rel=1e-5, abs=1e-12, nan_ok=True), name
                checked.add(name)
    assert checked >= {"a", "j_h", "L", "rho", "ZT", "Y2", "mass_distribution", "peak_count"}
    fit = uninterrupted.results()["fan"].fits["onsager_fit/N12"]
    assert (fit["L"].error > fit["error_budget/statistical"].value).all()


def test_correlations_count(uninterrupted):
    point = uninterrupted.results()["fan"][0]
    assert point.derive(lambda p: p["j_a"] - p["j_a"]) == (0, 0)
    for name, function in {
        "h_tilde": lambda p: p["h"] / p["a"] ** 2,
        "m": lambda p: p["m"],
        "entropy_production": lambda p: p["entropy_production"],
    }.items():
        assert point.derive(function).error == pytest.approx(point[name].error, rel=0.02)
    ratio = point.derive(lambda p: p["N"] * p["j_a"] / p["predicted/j_a"])
    assert ratio.error == pytest.approx(12 * point["j_a"].error / -point["predicted/j_a"].value)
    fit = uninterrupted.results()["fan"].fits["onsager_fit/N12"]
    asymmetry = fit.derive(lambda p: p["L_ah"] - p["L_ha"])
    assert tuple(asymmetry) == pytest.approx(tuple(fit["L_ah_minus_L_ha"]))


def test_a_function_may_change_its_argument(uninterrupted):
    def spoiling(p):
        profile = p["a"]
        profile -= 1
        return profile

    point = uninterrupted.results()["fan"][0]
    assert point.derive(spoiling).error == pytest.approx(point["a"].error, rel=1e-5)


def coverage_scores(z):
    """Against the shares within one and two errors that eight units should give."""
    expected = 2 * stats.t(7).cdf(np.array([1, 2]) * small_sample_factor(8)) - 1
    return (coverage(z) - expected) / np.sqrt(expected * (1 - expected) / len(z))


@pytest.mark.slow
def test_errors_cover_exact_answers_where_independent_ones_would_not(tmp_path):
    scores = derived_scores(tmp_path, range(120))
    for name in ("j_h / j_a", "a[i + 1] - a[i]"):
        assert np.abs(coverage_scores(scores[name])).max() < 3, name
    assert coverage_scores(scores["the same, with independent errors"])[0] > 3


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda p: p["history/Y2"][0], "Y2 has no resamples"),
        (lambda p: {"x": 1}, "a number or an array"),
    ],
)
def test_what_cannot_be_derived_is_refused(uninterrupted, function, words):
    with pytest.raises(InputError, match=words):
        uninterrupted.results()["fan"][0].derive(function)


def test_older_results_say_that_analyze_adds_the_resamples(tmp_path):
    job = stored_job(FORMAT_1, tmp_path)
    with pytest.raises(InputError, match=r"analyze .* to add them"):
        job.results()["exact"][0].derive(lambda p: p["j_a"])
    job.analyze_here()
    assert c2c_hpc.open_results(job.output)["exact"][0].derive(lambda p: p["j_a"]).error > 0


def test_resamples_are_stored_only_for_what_does_not_follow_from_them(uninterrupted):
    names = dataset_bytes(uninterrupted.output / "results.h5")
    arrays = [name for name in names if "fan/0000/resamples" in name and len(names[name][0]) > 1]
    kept = {name.removeprefix("fan/0000/resamples/") for name in arrays}
    assert kept == {"a", "h", "C", "C_cells", "C_neighbour_cells", "current_noise", "noise/running"}
