"""`measure`: a user's own functions."""

import os
import pickle
import threading

import numpy as np
import pandas as pd
import pytest

import c2c_hpc
from c2c_hpc import InputError
from c2c_hpc.errors import RunError
from c2c_hpc.tasks import simulation

from ..campaigns.coverage import coverage
from ..campaigns.own_work import by_name, steady_scores
from ..harness import agrees
from ..jobs import ENVIRONMENT, Job, command, dataset_bytes

HOT = {"beta": 0, "m": -1}
OPEN = {"kind": "ness", "N": 6, "left": HOT, "right": HOT, "sweeps": 2000, "measure_every": 10}
STUDIES = {
    "open": OPEN,
    "ring": {"kind": "closed", "N": 6, "at": HOT, "sweeps": 2000, "chains": 70},
    "timed": {"kind": "transient", "N": 6, "start": HOT, "times": [0, 5, 50]},
}


def above(height):
    return lambda c: c.max(axis=1) > height


MEASURE = {
    "c3": lambda c: c**3,
    "mass": lambda c: c.sum(axis=1),
    "high": above(3),
    "pairs": lambda c: c[:, :, None] * c[:, None, :],
    "moments": lambda c: np.stack([(c**k).mean(axis=1) for k in (1, 2, 3)], axis=1),
}


def run(folder, study, **measure):
    return c2c_hpc.run({"studies": {"s": study | {"measure": measure}}}, folder, figures=False)


def everything(**changes):
    return {
        "studies": {name: one | {"measure": MEASURE} | changes for name, one in STUDIES.items()}
    }


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    c2c_hpc.run(everything(), path := tmp_path_factory.mktemp("own"), figures=False)
    return path


def test_results_are_like_built_in_ones(folder):
    results = c2c_hpc.run(everything(), folder)
    point, ring, timed = (results[name][0] for name in STUDIES)
    assert agrees(point["own/c3"], 6)
    assert not agrees(point["own/c3"], 5)
    assert agrees(point["own/high"], 1 - (1 - np.exp(-3)) ** 6)
    assert agrees(point.derive(lambda p: p["own/c3"] / p["a"] ** 3), 6)
    assert ring["own/mass"].value == pytest.approx(6, rel=1e-12)
    assert np.allclose(tuple(timed["own/mass"]), tuple(6 * timed["mean_a"]))
    assert timed["own/c3"].value.shape == (3, 6)
    assert point.to_xarray().own_pairs.dims == ("site", "other_site")
    assert timed.to_xarray().own_moments_err.dims == ("time", "moments_axis1")
    assert results["open"].table().loc[0, "own/high_err"] == point["own/high"].error
    for table, column in {
        "open_profiles": "c3",
        "timed_times": "high",
        "ring_own_moments": "moments",
    }.items():
        assert pd.read_csv(folder / "tables" / f"{table}.csv")[f"own/{column}_err"].notna().all()
    report = (folder / "report.html").read_text()
    assert "could not be drawn" not in report
    assert all(f"figure-{study}_own_{name}" in report for study in STUDIES for name in MEASURE)


def test_measuring_leaves_the_chains_as_they_are(folder, tmp_path):
    plain = c2c_hpc.run({"studies": STUDIES}, tmp_path, figures=False)
    measured = c2c_hpc.open_results(folder)
    for name in STUDIES:
        one, other = plain[name][0], measured[name][0]
        assert np.array_equal(one.configurations(), other.configurations())
        assert np.allclose(one["Y2"].value, other["Y2"].value, rtol=1e-13, atol=0)


@pytest.mark.slow
@pytest.mark.mpi
def test_lambdas_and_closures_give_the_same_bits_on_two_ranks_and_after_restarts(
    folder, tmp_path, monkeypatch
):
    monkeypatch.setattr(os, "environ", os.environ | ENVIRONMENT)
    monkeypatch.setattr(simulation, "SLICE_MOVES", 7 * 6 * 64)
    shorter = everything()
    for name, change in {
        "open": {"sweeps": 333},
        "ring": {"sweeps": 1},
        "timed": {"times": [0, 5]},
    }.items():
        shorter["studies"][name] |= change
    c2c_hpc.run(shorter, tmp_path, figures=False)
    c2c_hpc.run(everything(), tmp_path, ranks=2, figures=False)
    assert dataset_bytes(tmp_path / "results.h5") == dataset_bytes(folder / "results.h5")


@pytest.mark.slow
@pytest.mark.mpi
def test_an_input_file_runs_its_code_and_nothing_else_does(tmp_path):
    (tmp_path / "helper.py").write_text("POWER = 3\n")
    code = "import helper\nopen(__file__ + '.ran', 'w').close()\n"
    (tmp_path / "mine.py").write_text(code + "def cubes(c):\n    return c**helper.POWER\n")
    measure = "{c3: mine.py:cubes, nn: neighbour_products}"
    study = f"kind: closed, N: 6, at: {{a: 1, h: 2}}, sweeps: 500, measure: {measure}"
    job = Job(tmp_path, f"studies: {{s: {{{study}}}}}")
    job.run(ranks=2)
    before = dataset_bytes(job.output / "results.h5")
    assert job.results()["s"][0]["own/nn"].value.shape == (5,)
    (tmp_path / "helper.py").write_text("POWER = 4.0\n")
    assert "function for `c3`, or a value or helper" in job.run(expect=2)
    (tmp_path / "mine.py.ran").unlink()
    (job.output / "results.h5").unlink()
    assert command("status", job.output).startswith("finished")
    job.analyze_here()
    assert dataset_bytes(job.output / "results.h5") == before
    assert not (tmp_path / "mine.py.ran").exists()


def write(c):
    c[:, 0] = 0
    return c


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda c: c[:, 99], r"raised IndexError.*test_own.py, line"),
        (lambda c: c.sum(axis=0), "first axis must be the chain"),
        (lambda c: c.sum(), "first axis must be the chain"),
        (lambda c: np.log(-c), "NaN"),
        (lambda c: None, "returned None"),
        (lambda c: np.fft.fft(c), "complex"),
        (write, "writes to the masses"),
        (lambda c: c.sort(), "writes to the masses"),
        (lambda c: c + np.random.default_rng().normal(), "different answers"),
        ("nowhere.py:f", "cannot read"),
        ("base", "is not a function"),
    ],
)
@pytest.mark.parametrize("n_sites", [5, 64])
def test_a_bad_function_is_named_before_the_run(tmp_path, function, words, n_sites):
    with pytest.raises(InputError, match=f"s.measure.*bad.*{words}"):
        run(tmp_path / "out", OPEN | {"N": n_sites}, good=MEASURE["c3"], bad=function)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.parametrize("study", ["open", "timed"])
@pytest.mark.parametrize(
    ("answer", "words"),
    [(lambda c: 1 / 0, "ZeroDiv"), (lambda c: c * np.nan, "NaN"), (lambda c: c[:, 1:], "shape")],
)
def test_one_that_fails_later_stops_its_point_and_loses_nothing(
    tmp_path, monkeypatch, study, answer, words
):
    def flaky(c):
        return answer(c) if len(c) == 64 and "FLAKY" in os.environ and c[0, 0] > 1.5 else c

    study = STUDIES[study] | ({"times": list(range(30))} if study == "timed" else {})
    sweep = {"studies": {"s": study | {"measure": {"a": lambda c: c, "z": flaky}}, "t": OPEN}}
    with monkeypatch.context() as patch:
        patch.setenv("FLAKY", "1")
        with pytest.raises(RunError, match=f"s/0000, after .* `z` .*{words}.*work is saved"):
            c2c_hpc.run(sweep, tmp_path / "stopped", figures=False)
    stopped = c2c_hpc.open_results(tmp_path / "stopped")
    assert (stopped["s"][0].attrs["partial"], stopped["t"][0].attrs["partial"]) == (True, False)
    assert stopped["s"][0].attrs["core_seconds"] > 0
    for name in ("stopped", "whole"):
        c2c_hpc.run(sweep, tmp_path / name, figures=False)
    assert dataset_bytes(tmp_path / "stopped/results.h5") == dataset_bytes(
        tmp_path / "whole/results.h5"
    )


def test_an_edit_is_refused_and_a_new_lambda_of_the_same_meaning_is_not(tmp_path, capsys):
    run(tmp_path, OPEN, high=above(3))
    assert not run(tmp_path, OPEN | {"sweeps": 2100}, high=above(3)).partial
    assert "the function for" not in capsys.readouterr().out
    run(tmp_path, OPEN | {"sweeps": 2100}, high=above(3.0001))  # no probe lies in between
    assert "the source of the function for `high` has changed" in capsys.readouterr().out
    for measure, words in [
        ({"high": above(3.03)}, "function for `high`"),
        ({"high": above(3), "c3": MEASURE["c3"]}, "measure: changed from high to c3, high"),
        ({}, "changed from high to none"),
    ]:
        with pytest.raises(InputError, match=words):
            run(tmp_path, OPEN | {"sweeps": 2100}, **measure)


def test_what_cannot_travel_runs_on_one_rank_and_is_named_on_more(tmp_path):
    lock = threading.Lock()
    sweep = {"studies": {"s": OPEN | {"measure": {"x": lambda c: lock and c}}}}
    with pytest.raises(InputError, match="cannot be sent to other ranks"):
        c2c_hpc.run(sweep, tmp_path, ranks=2)
    assert pickle.dumps(c2c_hpc.run(sweep, tmp_path, figures=False))


def test_rare_events_and_few_samples_are_said(tmp_path):
    point = run(tmp_path, OPEN | {"chains": 1, "measure_every": 500}, high=above(30))["s"][0]
    few, rare = point.warnings_about("own/high")
    assert "measure_every" in few and rare.startswith("rare events")


@pytest.mark.slow
def test_errors_cover_exact_answers(tmp_path):
    for name, z in by_name(steady_scores(tmp_path, range(80))).items():
        limit = 3 * np.sqrt(0.683 * 0.317 / 80)
        assert abs(coverage(z)[0] - 0.683) < limit, name
        assert abs(coverage(2.5 * z)[0] - 0.683) > limit, name
