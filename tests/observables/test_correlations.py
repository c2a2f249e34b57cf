"""All three blocks of the covariance, and calculating with them."""

import numpy as np
import pytest

import c2c_hpc
from c2c_hpc.analysis.covariance import BLOCKS, cell_average
from c2c_hpc.config import limits
from c2c_hpc.kernels.pair_layout import pair_positions, pair_sums_width
from c2c_hpc.kernels.pairs import add_all_pairs, pair_buffer
from c2c_hpc.observables import correlations
from c2c_hpc.points.analysing import analyse
from c2c_hpc.report.figures import all_figures
from c2c_hpc.tasks.simulation import Simulation, finished_task

from ..campaigns.covariance_errors import derived_scores
from ..campaigns.coverage import coverage
from ..harness import advance, agrees, point_of, samples_of, simulate_dict, warned_about
from ..storage.test_released_formats import FORMAT_1, stored_job
from .test_sums import random_chains

DRIVEN = {"kind": "ness", "N": 12, "left": {"a": 1, "h": 1.2}, "right": {"a": 2, "h": 6}}
ALL = {"correlations": "all"}


def run(folder, study):
    return c2c_hpc.run({"studies": {"s": study}}, folder, figures=False)["s"][0]


@pytest.mark.parametrize(
    ("n_sites", "chains", "lanes"),
    [(3, 1, 64), (16, 64, 64), (37, 70, 64), (50, 128, 64), (37, 1, 1), (70, 20, 24)],
)
def test_the_kernel_equals_a_matrix_product(n_sites, chains, lanes):
    c, measured = random_chains(n_sites, chains, lanes)
    reference, sums = np.linspace(0.5, 1, n_sites), np.zeros(pair_sums_width(2 * n_sites))
    add_all_pairs(c, chains, sums, reference, np.array([0.5]), pair_buffer(2 * n_sites))
    x = (measured - reference) / 2
    variables = np.stack([x, x * x], axis=-1).reshape(chains, -1)
    first, products = np.split(sums, [1 + 2 * n_sites])
    assert first == pytest.approx(np.r_[chains, variables.sum(axis=0)])
    assert products[pair_positions(2 * n_sites)] == pytest.approx(
        variables.T @ variables, rel=1e-5, abs=1e-4
    )


def fields(c):
    return np.concatenate([c, c * c], axis=1)


MOMENTS = {"first": fields, "second": lambda c: fields(c)[:, :, None] * fields(c)[:, None, :]}


@pytest.mark.slow
@pytest.mark.parametrize(
    "study",
    [
        DRIVEN | {"sweeps": 600, "measure_every": 4},
        DRIVEN | {"sweeps": 600, "measure_every": 4, "chains": 3, "right": "sink", "rate": 0.7},
        {
            "kind": "closed",
            "N": 12,
            "at": {"a": 1e3, "h_tilde": 3},
            "sweeps": 600,
            "measure_every": 4,
        },
        DRIVEN | {"kind": "transient", "start": {"a": 1, "h": 3}, "times": [0, 7]},
    ],
    ids=["ness", "few lanes", "closed", "transient"],
)
def test_the_blocks_are_the_same_moments_as_through_measure(tmp_path, study):
    point = run(tmp_path, study | ALL | {"measure": MOMENTS})
    first, second = point["own/first"], point["own/second"]
    whole = second - first.at[..., :, None] * first.at[..., None, :]
    for name, (row, column) in BLOCKS.items():
        block = whole.at[..., 12 * row : 12 * row + 12, 12 * column : 12 * column + 12]
        scale = np.abs(block.value).max()
        assert point[name].value == pytest.approx(block.value, abs=1e-6 * scale)
        assert point[name].error == pytest.approx(block.error, rel=0.02, abs=1e-6 * scale)
        # They share their resamples, so their difference has next to no error.
        assert np.max((point[name] - block).error) < 0.02 * np.max(block.error)
    assert not np.allclose(point["C_ah"].value, np.swapaxes(point["C_ah"].value, -1, -2), 1e-3)


STATE = {"a": 1, "h": 1.8}
STEADY = {"kind": "ness", "N": 8, "left": STATE, "right": STATE, "start": STATE, "sweeps": 2000}
TIMED = {"kind": "transient", "N": 8, "left": STATE, "right": STATE, "start": STATE}


def with_peak(mass, study=STEADY, **keys):
    return study | {"peaks": {"site": 4, "mass": mass}, "correlations": True} | keys


def rounding_warnings(result):
    return [text for text in warned_about(result, "C") if "rounding hides" in text]


@pytest.mark.parametrize(
    "study",
    [
        with_peak(1e3),
        with_peak(1e4),
        with_peak(1e4, **ALL),
        with_peak(1e4, chains=1),
        with_peak(1e3, N=40, chains=70, sweeps=200, **ALL),
        with_peak(1e4, TIMED, times=[0, 1000], **ALL),
        {"kind": "closed", "N": 8, "at": {"a": 1, "h_tilde": 7.95}, "sweeps": 500} | ALL,
    ],
    ids=["1000", "10000", "all", "one chain", "panels", "transient", "closed"],
)
def test_a_high_peak_has_the_variance_that_its_small_changes_give(study):
    """The changes are taken from a mass near the peak's own, so that they lose no digit."""
    site = 0 if study["kind"] == "closed" else 3
    near = finished_task(point_of(study)).c[0, site, 0]

    def changes(c):
        change = c[:, site] - near
        both = np.stack([change, change * (c[:, site] + near)], axis=1)
        return np.stack([both, both * both], axis=1)

    every = {} if study["kind"] == "transient" else {"measure_every": 4}
    result = simulate_dict(study | every | {"measure": {"changes": changes}})
    mean, square = result.datasets["own/changes"].reshape(-1, 2, 2)[-1]
    for name, variance in zip(("C", "C_hh"), square - mean**2, strict=True):
        if name in result.datasets:
            assert result.datasets[name][..., site, site].flat[-1] == pytest.approx(variance, 0.02)
            assert (np.diagonal(result.datasets[name], 0, -2, -1) >= 0).all()
    assert not rounding_warnings(result)


@pytest.mark.parametrize("study", [with_peak(1e7), with_peak(1e7, TIMED, times=[0, 50], **ALL)])
def test_a_variance_that_doubles_cannot_hold_warns_and_is_not_negative(study):
    result = simulate_dict(study)
    (warning,) = rounding_warnings(result)
    assert "site 4" in warning and "double precision" in warning
    assert (np.diagonal(result.datasets["C"], 0, -2, -1) >= 0).all()


def test_sites_that_have_not_yet_moved_have_no_negative_variance_and_do_not_warn():
    start = {"masses": np.repeat([2.1, 0.3], 20)}
    study = TIMED | ALL | {"N": 40, "start": start, "times": [0, 1, 2]}
    result = simulate_dict(study)
    assert not rounding_warnings(result)
    for name in ("C", "C_hh"):
        assert (np.diagonal(result.datasets[name], 0, -2, -1) >= 0).all()


def always_in_singles(monkeypatch):
    """Releases up to 1.3.0 summed so."""
    monkeypatch.setattr(correlations.Pairs, "_needs_doubles", lambda *_: False)


@pytest.mark.parametrize("keys", [{}, ALL, {"chains": 1}, {"right": "sink", "start": STATE}])
def test_a_run_without_a_high_peak_is_summed_in_single_precision(monkeypatch, keys):
    point = point_of(DRIVEN | {"correlations": True, "sweeps": 500} | keys)
    arrays = finished_task(point).checkpoint().arrays
    always_in_singles(monkeypatch)
    for name, array in finished_task(point).checkpoint().arrays.items():
        assert np.array_equal(array, arrays[name])


def test_a_peak_that_was_summed_in_single_precision_goes_on_and_warns(monkeypatch):
    point = point_of(with_peak(1e3))
    with monkeypatch.context() as patch:
        always_in_singles(patch)
        advance(begun := [Simulation(point, seed) for seed in range(8)], 1000)
    advance(tasks := [Simulation(point, one.seed, one.checkpoint()) for one in begun], 2000)
    (warning,) = rounding_warnings(analyse(point, samples_of(tasks)))
    assert "single precision" in warning and "new name" in warning


@pytest.mark.parametrize("keys", [{}, {"chains": 1, "dynamics": "unpinned", "warmup": 0}])
def test_a_restart_changes_no_bit_of_a_peaks_sums(keys):
    point = point_of(with_peak(1e3, sweeps=400, **ALL, **keys))
    task = Simulation(point, 0)
    for goal in (5, 23, 70, 400):
        advance([task := Simulation(point, 0, task.checkpoint())], goal)
    whole = finished_task(point).checkpoint().arrays
    assert np.array_equal(task.checkpoint().arrays["allpairs"], whole["allpairs"])


@pytest.mark.parametrize(("left", "right"), [(0.2, 0.1), (0.1, 0.2)])
def test_a_caption_says_when_the_rescaling_reverses_the_sign(tmp_path, left, right):
    ends = {"left": {"beta": left, "m": -1}, "right": {"beta": right, "m": -1}}
    run(tmp_path, DRIVEN | ends | {"correlations": True, "sweeps": 100})
    figures = all_figures(c2c_hpc.open_results(tmp_path))
    captions = [one.caption for one in figures if "covariance of the masses" in one.caption]
    assert ["reverses its sign" in text for text in captions] == [left < right] * 3


def test_between_equal_reservoirs_only_the_diagonal_is_left():
    state = {"a": 1.5, "h_tilde": 1.7}
    result = simulate_dict(DRIVEN | ALL | {"left": state, "right": "same", "sweeps": 2e4})
    driven = simulate_dict(DRIVEN | ALL | {"sweeps": 2e4})
    for name, place in BLOCKS.items():
        chi = c2c_hpc.susceptibility(*c2c_hpc.potentials(1.5, 1.7 * 1.5**2))[place]
        assert agrees(result.estimate(name), chi * np.eye(12))
        assert result.datasets[f"predicted/{name}"] == pytest.approx(chi * np.eye(12), abs=1e-9)
        assert not agrees(driven.estimate(f"{name}_cells"), 0)


def heat_covariance(point, a):
    """That of (c - a)^2 on two sites."""
    return point["C_hh"] - 2 * a * (point["C_ah"] + point["C_ah"].T) + 4 * a * a * point["C"]


@pytest.mark.slow
@pytest.mark.parametrize(("a", "excess"), [(1, 1e-3), (1e-5, 1e-8), (1e5, 1e-8)])
def test_the_heat_of_a_cold_chain_has_the_covariance_of_kmp(tmp_path, a, excess):
    ends = {"left": {"a": a, "h_tilde": 1 + 5 * excess}, "right": {"a": a, "h_tilde": 1 + excess}}
    point = run(tmp_path, DRIVEN | ALL | ends | {"N": 40, "sweeps": 6e4})
    x, bulk = (np.arange(1, 41) + 2) / 45, np.zeros((40, 40), bool)
    bulk[4:-4, 4:-4] = np.triu(np.ones((32, 32), bool), 3)
    kmp = (2 * (4 * excess * a * a) ** 2 * np.outer(x, 1 - x) / 45)[bulk].sum()
    ratio = np.sum(heat_covariance(point, a).at[bulk]) / kmp
    next_order = 1 / 45
    assert agrees(ratio, 1, next_order) and not agrees(ratio, 1.3, next_order)
    predicted = {name: point[f"predicted/{name}"] for name in BLOCKS}
    assert heat_covariance(predicted, a).value[bulk].sum() == pytest.approx(kmp, rel=2 * next_order)


def test_it_calculates_like_any_other_result(tmp_path, monkeypatch):
    study = DRIVEN | ALL | {"sweeps": 3000}
    point = run(tmp_path / "whole", study)
    factor = 12 / (point.attrs["beta_left"] - point.attrs["beta_right"])
    for name in ("C", "C_ah", "C_hh"):
        cells = point.derive(lambda p, name=name: cell_average(p[name]))
        assert cells.error == pytest.approx(point[f"{name}_cells"].error, rel=1e-4)
        zero = point[f"{name}_rescaled_cells"] - factor * point[f"{name}_cells"]
        assert np.max(zero.error) < 1e-9 * np.max(cells.error)
    # The variances are measured twice, so their errors largely cancel.
    variances = np.diagonal(point["C"]), point["h"] - point["a"] ** 2
    assert np.all(
        (variances[0] - variances[1]).error < 0.8 * np.hypot(*(v.error for v in variances))
    )
    monkeypatch.setattr(limits, "SITES_WITH_RESAMPLED_PAIRS", 11)
    large = run(tmp_path / "cells", study)
    assert np.sum(large["C_hh_cells"]).error == pytest.approx(np.sum(point["C_hh_cells"]).error)
    with pytest.raises(c2c_hpc.InputError, match="C has no resamples"):
        np.sum(large["C"])


def test_analyze_gives_a_released_run_its_resamples(tmp_path):
    job = stored_job(FORMAT_1, tmp_path)
    job.analyze_here()
    points = [one for study in job.results().values() for one in study if "C" in one]
    assert points
    for point in points:
        assert np.isfinite(np.sum(point["C"] / point["j_a"]).error)


@pytest.mark.slow
def test_the_errors_of_what_is_calculated_cover_the_exact_answers(tmp_path):
    limit = 3 * np.sqrt(0.683 * 0.317 / 80)
    scores = derived_scores(tmp_path, range(80), sweeps=500)
    assert coverage(scores.pop("the sum, with independent errors"))[0] < 0.683 - limit
    for name, z in scores.items():
        assert abs(coverage(z)[0] - 0.683) < limit, name


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"correlations": "every"}, "Write one of: true, false, all"),
        ({"N": 2049}, "`all` half of that"),
        (
            {"kind": "transient", "N": 1000, "start": {"a": 1, "h": 2}, "times": [1, 2, 3]},
            "quarter",
        ),
    ],
)
def test_bad_input_is_refused(change, words):
    with pytest.raises(c2c_hpc.InputError, match=words):
        point_of(DRIVEN | ALL | change)
