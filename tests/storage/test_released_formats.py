"""Finished sweeps as releases wrote them. They must never be regenerated.

data/format_1 is from 1.0.0, with every kind of study. data/format_2 has what 1.1.0 added, and
data/format_3 what 1.2.0 added. data/format_3_more has a settings object and a small ensemble.
data/format_4 has what 1.3.0 added, and data/format_5 what 1.4.0 added.
"""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from c2c_hpc import open_results
from c2c_hpc.storage.checkpoint import read_checkpoint

from ..harness import agrees
from ..jobs import Job, dataset_bytes

DATA = Path(__file__).parents[1] / "data"
FORMATS = [DATA / f"format_{n}" for n in (1, 2, 3, 4, 5)]
FORMAT_1, FORMAT_2, FORMAT_3, FORMAT_4, FORMAT_5 = FORMATS
MEASURED = ("a", "h", "j_a", "j_h", "C", "L", "Y2", "mass_distribution", "snapshots", "peak_count")
MEASURED += ("own/c3", "own/pairs", "escaped", "lifetime")
MEASURED += ("C_hh", "current_noise", "own/q2", "correlation/middle", "correlation/modes")
MEASURED += ("phase/a", "phase/j_h_left", "scgf", "rate_function", "history/escape_rate")

each_format = pytest.mark.parametrize("stored", FORMATS, ids=lambda path: path.name)


def stored_job(stored, folder):
    job = Job(folder, (stored / "checkpoints" / "_run" / "input.yaml").read_text())
    shutil.copytree(stored, job.output)
    return job


@each_format
def test_results_open_whole(stored):
    records = [
        record
        for study in open_results(stored).values()
        for record in (*study, *study.fits.values())
    ]
    read = {f"{record.path[1:]}/{name}": record[name] for record in records for name in record}
    with h5py.File(stored / "results.h5") as file:
        assert set(read) == {
            name
            for name in dataset_bytes(stored / "results.h5")
            if not name.endswith("_err")
            and not {"resamples", "dimensions"} & set(name.split("/"))
            and (name in read or not file[name].is_scale)  # an axis that only numbers its entries
        }
        for name, estimate in read.items():
            assert np.array_equal(estimate.value, file[name][()], equal_nan=True)


@each_format
def test_checkpoints_give_the_stored_results_again(stored, tmp_path):
    job = stored_job(stored, tmp_path)
    job.analyze_here()
    for name, study in open_results(stored).items():
        for old, new in zip(study, job.results()[name], strict=True):
            assert set(old) <= set(new)
            for dataset in set(MEASURED) & set(old):
                assert new[dataset].value == pytest.approx(old[dataset].value, rel=1e-7)


def test_format_1_resumes(tmp_path):
    job = stored_job(FORMAT_1, tmp_path)
    before = {path: read_checkpoint(path).state for path in job.checkpoints()}
    job.edit("sweeps: 1024", "sweeps: 8192")
    assert f"resuming from {len(before)} checkpoints" in job.run_here()
    assert job.checkpoints() == list(before)
    assert all(
        read_checkpoint(path).state.swept == state.swept + 7168 for path, state in before.items()
    )
    exact = job.results()["exact"][0]
    assert agrees(exact["j_a"], exact["exact/j_a"].value)
    assert not agrees(exact["j_a"], 1.2 * exact["exact/j_a"].value)


def test_format_2_resumes(tmp_path):
    job = stored_job(FORMAT_2, tmp_path)
    stored = job.results()
    np.savetxt(tmp_path / "masses.txt", stored["from_file"][0]["start_masses"].value)
    earlier = {name: stored[name][0]["a"].value for name in ("draining", "from_file")}
    before = {path: read_checkpoint(path).state for path in job.checkpoints()}
    job.edit("sweeps: 1024", "sweeps: 2048")
    job.edit("[0, 10, 100]", "[0, 10, 100, 1124]")
    assert f"resuming from {len(before)} checkpoints" in job.run_here()
    assert job.checkpoints() == list(before)
    assert all(
        read_checkpoint(path).state.swept == state.swept + 1024 for path, state in before.items()
    )
    for name, profiles in earlier.items():
        assert job.results()[name][0]["a"].value[:3] == pytest.approx(profiles, rel=1e-12)
    point = job.results()["from_file"][0]
    last, exact = point.derive(lambda p: p["mean_a"][-1]), point["exact/a"].value[-1].mean()
    assert agrees(last, exact)
    assert not agrees(last, point["exact/a"].value[0].mean())


def test_format_3_resumes(tmp_path):
    job = stored_job(FORMAT_3, tmp_path)
    shutil.copy(FORMAT_3 / "functions.py", tmp_path)
    stored = job.results()
    cubes = [point["own/c3"].value for point in stored["quench"]]
    escaped = stored["escaping"][0]["escaped"].value
    before = {path: read_checkpoint(path) for path in job.checkpoints()}
    assert {saved.format_version for saved in before.values()} == {3}
    job.edit("sweeps: 1024", "sweeps: 65536")
    job.edit("[0, 10, 100]", "[0, 10, 100, 64612]")
    assert f"resuming from {len(before)} checkpoints" in job.run_here()
    assert job.checkpoints() == list(before)
    assert all(
        read_checkpoint(path).state.swept == saved.state.swept + 64512
        for path, saved in before.items()
    )
    results = job.results()
    for point, earlier in zip(results["quench"], cubes, strict=True):
        assert point["own/c3"].value[:3] == pytest.approx(earlier, rel=1e-12)
    assert results["escaping"][0]["escaped"].value[:3] == pytest.approx(escaped, rel=1e-12)
    exact = results["one_chain"][0]
    assert agrees(exact["j_a"], exact["exact/j_a"].value)
    assert not agrees(exact["j_a"], 1.2 * exact["exact/j_a"].value)


def test_format_4_resumes(tmp_path):
    job = stored_job(FORMAT_4, tmp_path)
    shutil.copy(FORMAT_4 / "functions.py", tmp_path)
    stored = job.results()
    earlier = {name: stored["escaping"][0][name].value for name in ("own/q2", "ever_escaped")}
    first_error = stored["aimed"][0]["j_h"].error
    before = {path: read_checkpoint(path) for path in job.checkpoints()}
    assert {saved.format_version for saved in before.values()} == {4}
    job.edit("sweeps: 1024", "sweeps: 16384")
    job.edit("[0, 10, 100]", "[0, 10, 100, 1000]")
    job.edit("j_h: 0.05", "j_h: 0.002")
    assert f"resuming from {len(before)} checkpoints" in job.run_here()
    assert job.checkpoints() == list(before)
    results = job.results()
    for name, values in earlier.items():
        assert results["escaping"][0][name].value[:3] == pytest.approx(values, rel=1e-12)
    assert results["aimed"][0].attrs["target_met"]
    assert results["aimed"][0]["j_h"].error < first_error / 2
    point = results["noisy"][0]
    exact = point["exact/C"].value[3:5, 3:5]
    assert agrees(point["correlation/middle"].at[0], exact)
    assert not agrees(point["correlation/middle"].at[1], exact)
    assert agrees(point["current_noise"], *open_results(FORMAT_4)["noisy"][0]["current_noise"])


def test_a_released_lifetime_says_that_it_is_the_old_estimate(tmp_path):
    job = stored_job(FORMAT_3, tmp_path)
    shutil.copy(FORMAT_3 / "functions.py", tmp_path)
    points = [open_results(FORMAT_3)["escaping"][0]]
    for last in (200, 300):  # the second time from the format that the first has saved it in
        job.edit("[0, 10, 100", f"[0, 10, 100, {last}")
        job.run_here()
        points.append(job.results()["escaping"][0])
    for point in points:
        assert sum("old estimate" in text for text in point.warnings_about("lifetime")) == 1
        assert not any("old estimate" in text for text in point.warnings_about("escaped"))
        assert "ever_escaped" not in point
    assert points[-1]["lifetime_at_least"].value == 0


def test_format_5_resumes(tmp_path):
    job = stored_job(FORMAT_5, tmp_path)
    shutil.copy(FORMAT_5 / "functions.py", tmp_path)
    before = {path: read_checkpoint(path) for path in job.checkpoints()}
    assert {saved.format_version for saved in before.values()} == {5}
    job.edit("sweeps: 2048", "sweeps: 16384")
    log = job.run_here()
    assert f"resuming from {len(before)} checkpoints" in log
    assert "edit" not in log
    assert job.checkpoints() == list(before)
    stored, results = open_results(FORMAT_5), job.results()
    periodic = results["periodic"][0]
    assert agrees(periodic["phase/a"], periodic["exact/phase/a"].value)
    assert not agrees(periodic["phase/a"], periodic["exact/phase/a"].value[::-1])
    names = {"ruled": "own/c3", "floats": "j_h", "tilted": "scgf", "splitting": "lifetime"}
    for study, name in names.items():
        old, new = stored[study][0][name], results[study][0][name]
        assert agrees(new, *old)
        assert not agrees(new, 2 * old.value, old.error)
    assert results["floats"][0].attrs["precision"] == "single"


def test_stored_resamples_give_errors():
    point = open_results(FORMAT_2)["driven"][0]
    assert point.derive(lambda p: 2 * p["j_a"]).error == pytest.approx(2 * point["j_a"].error)
