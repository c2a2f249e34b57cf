"""`configurations()`, and transients that start from them."""

import os
import pickle
import re
import shutil

import numpy as np
import pandas as pd
import pytest

import c2c_hpc
from c2c_hpc import InputError
from c2c_hpc.schedules.timed.parts import Parts
from c2c_hpc.storage.checkpoint import read_checkpoint
from c2c_hpc.tasks.simulation import finished_task

from ..campaigns.coverage import coverage
from ..campaigns.own_work import QUENCH, STEADY, by_name, point_of, quench_scores
from ..harness import agrees, simulate_point
from ..jobs import ENVIRONMENT, Job, command, dataset_bytes
from ..storage.test_released_formats import DATA, FORMAT_1, FORMAT_2, stored_job


def run(folder, study):
    return c2c_hpc.run({"studies": {"s": study}}, folder, figures=False)["s"][0]


@pytest.fixture(scope="module")
def c(tmp_path_factory):
    return run(tmp_path_factory.mktemp("steady"), STEADY | {"sweeps": 100}).configurations()


def test_configurations_are_those_of_the_results_in_the_order_of_the_seeds(tmp_path, c):
    point = run(tmp_path, STEADY | {"sweeps": 100, "seeds": 2})
    assert c.shape == (512, 8)
    assert np.array_equal(point.configurations(), c[:128])
    assert run(tmp_path / "odd", STEADY | {"sweeps": 9, "chains": 70}).configurations().shape == (
        560,
        8,
    )
    later = run(tmp_path, STEADY | {"sweeps": 200, "seeds": 2})
    with pytest.raises(InputError, match="have gone on"):
        point.configurations()
    shutil.rmtree(tmp_path / "checkpoints")
    with pytest.raises(InputError, match="are gone"):
        later.configurations()


def test_those_of_the_first_release_can_be_had():
    results = c2c_hpc.open_results(FORMAT_1)
    ring = results["isolated"][0]
    assert (ring.configurations() ** 2).mean(axis=1) == pytest.approx(ring.attrs["h"])
    with pytest.raises(InputError, match="no configurations"):
        results["rings"][0].configurations()


@pytest.mark.parametrize("rows", [512, 600, 100, 2])
def test_rows_go_to_the_chains_in_order_and_exact_follows_them(c, rows):
    start = np.vstack([c, 2 * c])[:rows]
    result = simulate_point(point_of(QUENCH | {"start": {"masses": start}}, 0))
    taken = start[np.arange(512) % rows]
    for name, power in (("a", 1), ("h", 2)):
        for source in (name, f"exact/{name}"):
            assert result.datasets[source][0] == pytest.approx((taken**power).mean(axis=0))
    assert np.array_equal(result.datasets["snapshots"][0], start[0])
    assert agrees(result.estimate("a"), result.datasets["exact/a"])
    assert ("more configurations" in str(result.warnings)) == (rows < 512)


@pytest.mark.slow
def test_errors_allow_for_rows_that_are_used_again(monkeypatch):
    once, again = "each row once", "each row four times"
    for name, z in by_name(quench_scores(range(40), (once, again))).items():
        assert 0.58 < coverage(z)[0] < 0.8, name
    monkeypatch.setattr(Parts, "shared_groups", 0)
    assert coverage(by_name(quench_scores(range(10), [again]))[f"quench, {again}"])[0] < 0.58


@pytest.mark.parametrize(
    ("rows", "chains", "seeds", "groups"),
    [(512, 64, 8, 0), (4096, 128, 8, 0), (512, 64, 9, 8), (600, 16, 32, 8), (1000, 70, 20, 16)],
)
def test_rows_that_shared_their_picks_are_one_sample(rows, chains, seeds, groups):
    parts = Parts(rows, chains, seeds)
    assert parts.shared_groups == groups
    for seed in range(seeds):
        for members, group in zip(parts.members(seed).values(), parts.groups(seed), strict=True):
            assert set((seed * chains + members) % rows // 64) == {group}


@pytest.mark.slow
@pytest.mark.parametrize("save", [np.save, np.savetxt])
def test_a_file_takes_an_ensemble_and_the_folder_keeps_it(tmp_path, c, save):
    expected = run(tmp_path / "dict", QUENCH | {"start": {"masses": c}})["h"]
    job = Job(tmp_path, str({"studies": {"s": QUENCH | {"start": {"file": "c.npy"}}}}))
    save(tmp_path / "c.npy", c)
    assert "512 rows of 8 masses" in job.run_here()
    (tmp_path / "c.npy").unlink()
    for _ in range(2):
        job.analyze_here()
        assert np.array_equal(tuple(job.results()["s"][0]["h"]), tuple(expected))
        for copy in job.output.glob("checkpoints/_run/start-*"):
            copy.unlink()


@pytest.mark.parametrize(
    ("masses", "words"),
    [
        (np.ones((8, 9)), r"shape \(8, 9\)"),
        (np.ones((2, 3, 8)), "shape"),
        (-np.eye(8), r"mass -1 at \[0, 0\]"),
        ([[1] * 8, [1]], "rows of one length"),
        (1j * np.ones(8), "real numbers"),
    ],
)
def test_bad_ensembles(masses, words):
    with pytest.raises(InputError, match=f"start.masses: .*{words}"):
        point_of(QUENCH | {"start": {"masses": masses}}, 0)


def test_masses_may_stand_in_the_input_file(tmp_path):
    job = Job(
        tmp_path, "studies: {s: {kind: transient, N: 3, times: 0, start: {masses: [1, 2, 4]}}}"
    )
    job.run_here()
    assert list(job.results()["s"][0]["a"].value[0]) == [1, 2, 4]


def test_a_transients_configurations_are_those_of_its_last_time(tmp_path):
    for times in ([0], [0, 7], [0, 7, 40]):
        point = run(tmp_path, QUENCH | {"start": {"a": 1, "h": 2}, "times": times})
        c = point.configurations()
        assert np.array_equal(c[0], point["snapshots"].value[-1])
        assert c.mean(axis=0) == pytest.approx(point["a"].value[-1], rel=1e-12)
    with pytest.warns(UserWarning, match="101 sweeps.*last time, 100"):
        c2c_hpc.open_results(FORMAT_2)["draining"][0].configurations()


def test_rows_that_no_chain_takes_get_a_note(tmp_path, capsys, c):
    point = run(tmp_path, QUENCH | {"start": {"masses": c}, "seeds": 3})
    for said in (capsys.readouterr().out, str(point.attrs["notes"])):
        assert "only the first 192 of the 512 rows" in said
    assert "only the first" not in str(run(tmp_path, QUENCH | {"start": {"masses": c}}).attrs)


LARGE = np.random.default_rng(0).exponential(1, (20_000, 64))
FROM_LARGE = {"kind": "transient", "N": 64, "times": [0, 2], "start": {"masses": LARGE}}


def test_a_task_needs_only_its_own_rows_of_a_large_ensemble():
    sent = pickle.dumps(point_of(FROM_LARGE, 0))
    assert len(sent) < LARGE.nbytes / 100
    point, rows = pickle.loads(sent), np.full_like(LARGE, np.nan)
    rows[192:256] = LARGE[192:256]
    masses = point.setup.start.masses
    masses.read_copy, masses.pieces = lambda: rows, None
    assert np.array_equal(finished_task(point, 3).c, finished_task(point_of(FROM_LARGE, 0), 3).c)


@pytest.mark.slow
@pytest.mark.mpi
def test_other_ranks_read_a_large_ensemble_from_the_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "environ", os.environ | ENVIRONMENT)
    sweep = {"studies": {"s": FROM_LARGE | {"left": "wall", "right": ["wall", "sink"]}}}
    for ranks in (1, 2):
        c2c_hpc.run(sweep, tmp_path / str(ranks), ranks, figures=False)
    next((tmp_path / "2").glob("checkpoints/_run/start-*")).unlink()
    command("analyze", tmp_path / "2", "--no-figures", ranks=2)
    assert dataset_bytes(tmp_path / "1/results.h5") == dataset_bytes(tmp_path / "2/results.h5")


@pytest.mark.slow
@pytest.mark.parametrize("rows", [1, 31, 600])
def test_check_knows_the_disk_that_an_ensemble_takes(tmp_path, rows):
    np.save(tmp_path / "c.npy", LARGE[:rows])
    study = FROM_LARGE | {"start": {"file": "c.npy"}, "times": list(range(100)), "seeds": 3}
    job = Job(tmp_path, str({"studies": {"s": study}}))
    promised = float(re.search(r"disk: up to (\S+) MB", command("check", job.input))[1]) * 1e6
    job.run_here()
    used = sum(path.stat().st_size for path in job.output.rglob("*") if path.is_file())
    assert used < promised < 1.5 * used
    assert all(read_checkpoint(path).arrays["census"].shape[1] <= 8 for path in job.checkpoints())


def test_a_small_ensemble_of_release_1_2_goes_on_with_the_same_sums(tmp_path):
    job = stored_job(DATA / "format_3_more", tmp_path)
    for name in ("settings.py", "rows.txt"):
        shutil.copy(job.output / name, tmp_path)
    old = job.results()["rows"][0]["h"]
    job.edit("[0, 10]", "[0, 10, 11, 30]")
    job.run_here()
    new = job.results()["rows"][0]["h"]
    assert new.value[:2] == pytest.approx(old.value, rel=1e-12)
    assert 0.5 < np.median(new.error[:2] / old.error) < 2


@pytest.mark.slow
def test_names_of_files_stay_text_in_tables_and_figures(tmp_path):
    names = ["=1+1.txt", "run_$a_$b.txt", "@x.txt"]
    for k, name in enumerate(names):
        (tmp_path / name).write_text(f"1 2.5 {k + 20}")
    starts = [{"file": name} for name in names]
    study = {"kind": "transient", "N": 3, "times": [1, 2], "start": starts}
    job = Job(tmp_path, str({"studies": {"s": study | {"measure": {"n": "neighbour_products"}}}}))
    assert "could not be drawn" not in job.run_here(figures=True)
    table = pd.read_csv(job.output / "tables" / "s_transient.csv")
    assert list(table.start) == ["'=1+1.txt", names[1], "'@x.txt"]
    assert list(job.results()["s"].table().start) == names
    assert "start run_$a_$b.txt" in (job.output / "report.html").read_text()
