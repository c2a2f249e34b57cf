import pickle

import h5py
import numpy as np
import pytest

import c2c_hpc
from c2c_hpc import Estimate, InputError

from ..jobs import Job


@pytest.fixture(scope="module")
def results(uninterrupted):
    return uninterrupted.results()


@pytest.mark.parametrize(
    "function",
    [
        lambda p: 160 * p["j_a"],
        lambda p: p["j_h"] / p["j_a"] - 1,
        lambda p: np.mean(np.diff(p["a"])),
        lambda p: np.arange(1, 13.0) * np.log(p["h"]) ** 2,
        lambda p: np.polyfit(p["m"], p["beta"], 1),
        lambda p: np.average(p["h_tilde"], weights=p["a"]),
        lambda p: abs(-p["a"]) @ (2 ** p["predicted/a"]),
        lambda p: np.add.reduce(1 / p["a"]) + sum([p["j_a"], p["j_h"]]),
    ],
)
def test_arithmetic_equals_derive(results, function):
    point = results["fan"][0]
    assert isinstance(found := function(point), Estimate)
    assert np.allclose(tuple(found), tuple(point.derive(function)), rtol=1e-9, atol=0)
    assert np.all(found.error > 0)


def test_correlations_count_within_a_point_and_not_across(results, uninterrupted):
    point, other = results["fan"]
    assert point["j_a"] - uninterrupted.results()["fan"][0]["j_a"] == (0, 0)
    difference = point["j_a"] - other["j_a"]
    assert difference.error == pytest.approx(np.hypot(point["j_a"].error, other["j_a"].error))
    assert tuple(difference + other["j_a"]) == pytest.approx(tuple(point["j_a"]))
    assert np.allclose(tuple(point["a"].at[2:-2]), np.array(tuple(point["a"]))[:, 2:-2])
    L = results["gradient"][0]["L"]
    assert np.allclose(tuple((L - L.T).at[0, 1]), tuple(results["gradient"][0]["L_ah_minus_L_ha"]))
    assert tuple(Estimate(3.0, 0.3) + Estimate(1.0, 0.4)) == pytest.approx((4, 0.5))


def test_what_cannot_be_carried_is_refused(results):
    point, fit = results["fan"][0], results["fan"].fits["onsager_fit/N12"]
    Y2 = point["history/Y2"]
    assert np.allclose(tuple((12 * Y2).at[1]), (12 * Y2.value[1], 12 * Y2.error[1]))
    for calculation, words in [
        (lambda: np.mean(Y2), "Y2 has no resamples"),
        (lambda: np.sum(pickle.loads(pickle.dumps(2 * Y2))), "Y2 has no resamples"),
        (lambda: Y2.at[0] / point["a"], "Y2 has no resamples"),
        (lambda: fit["rho"] * point["j_a"], "share random numbers"),
        (lambda: np.fft.fft(point["a"]), "one real array"),
        (lambda: np.add(np.ones(12), point["a"], out=np.ones(12)), "cannot hold an Estimate"),
    ]:
        with pytest.raises(InputError, match=words):
            calculation()
    limit = results["gradient"].fits["infinite_size/0000"]
    assert (limit["L"] - results["rings"][0]["L"]).error.all()
    with pytest.raises(InputError, match="share random numbers"):
        limit["L"] - results["gradient"][0]["L"]


def test_it_calculates_after_pickling_where_the_results_are_gone(tmp_path, uninterrupted):
    job = Job.copy_of(uninterrupted, tmp_path)
    point = job.results()["fan"][0]
    j = point["j_a"]
    assert ("j", *j) == ("j",) + j  # noqa: RUF005
    assert hash(j) == hash((j.value, j.error))
    packed, ratio = pickle.dumps((point["j_h"], j)), point["j_h"] / j
    (job.output / "results.h5").unlink()
    assert np.divide(*pickle.loads(packed)) == ratio


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.314981, 0.000721, "0.31498(72)"),
        (-648.1, 79, "-648(79)"),
        (12.34, 1.5, "12.3(1.5)"),
        (0.5, 0.0996, "0.50(10)"),
        (-6.16e-7, 6.1e-9, "-6.160(61)e-7"),
        (2.5, 0, "2.5"),
        (1.0, np.nan, "1(nan)"),
        (np.array([[1.0, 2]]), np.array([[0.1, 0.02]]), "[[1.00(10), 2.000(20)]]"),
    ],
)
def test_it_prints_concisely(value, error, text):
    estimate = Estimate(value, error)
    assert f"{estimate}" == repr(estimate) == text


def test_the_file_has_dimension_scales_and_the_typed_variables(results, uninterrupted):
    with h5py.File(uninterrupted.output / "results.h5") as file:
        time, site = file["draining/0000/a_err"].dims
        assert (list(time["time"]), site["site"][-1]) == ([0, 10, 100, 3000, 12000], 12)
        assert list(file["rings/0000/L"].dims[1]["force"]) == [b"a", b"h"]
    assert "a = 1, h/a² = 2" in repr(results["rings"][0])


def test_figures_are_the_reports_own(results, tmp_path):
    figures = c2c_hpc.figures(results["isolated"])
    assert list(figures) == ["isolated_closed"]
    figures["isolated_closed"].axes[0].set_xlabel("mine")
    figures["isolated_closed"].savefig(tmp_path / "mine.svg")
    assert "mine" in (tmp_path / "mine.svg").read_text()
    with pytest.raises(InputError, match="one of their studies"):
        c2c_hpc.figures(results["isolated"][0])
