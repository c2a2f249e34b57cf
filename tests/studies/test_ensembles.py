"""`configurations()`, and transients that start from them."""

import shutil

import numpy as np
import pytest

import c2c_hpc
from c2c_hpc import InputError
from c2c_hpc.studies.transient.ensemble import Ensemble
from c2c_hpc.studies.transient.point import TransientPoint

from ..campaigns.coverage import coverage
from ..campaigns.own_work import QUENCH, STEADY, by_name, point_of, quench_scores
from ..harness import agrees, simulate_point
from ..jobs import Job
from ..storage.test_released_formats import FORMAT_1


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
    monkeypatch.setattr(TransientPoint, "shared_starts", 0)
    assert coverage(by_name(quench_scores(range(10), [again]))[f"quench, {again}"])[0] < 0.58


@pytest.mark.parametrize(
    ("rows", "chains", "seeds", "groups"),
    [(512, 64, 8, 0), (4096, 128, 8, 0), (512, 64, 9, 8), (600, 16, 32, 8), (1000, 70, 20, 16)],
)
def test_rows_that_shared_their_picks_are_one_sample(rows, chains, seeds, groups):
    ensemble = Ensemble(rows, chains, seeds)
    assert ensemble.shared_groups == groups
    for seed in range(seeds):
        for members, group in zip(
            ensemble.parts(seed).values(), ensemble.groups(seed), strict=True
        ):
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
        assert np.array_equal(job.results()["s"][0]["h"], expected)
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
