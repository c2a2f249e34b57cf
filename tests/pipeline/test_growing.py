import json
from pathlib import Path

import pytest

from c2c_hpc.cluster.world import World
from c2c_hpc.errors import RunError
from c2c_hpc.pipeline.survey import survey
from c2c_hpc.storage.checkpoint import peek_state
from c2c_hpc.storage.store import Store
from c2c_hpc.studies.sweep import parse_sweep

from ..jobs import EVERY_KIND, Job, one_study


@pytest.mark.slow
def test_a_grown_sweep_reuses_its_work_and_equals_a_fresh_one(tmp_path, uninterrupted):
    small = EVERY_KIND.replace("seeds: 3, sweeps: 6000", "seeds: 2, sweeps: 777").replace(
        "[8, 12]", "[12]"
    )
    job = Job(
        tmp_path,
        small.replace("sweeps: 5e4", "sweeps: 8192")
        .replace("sweeps: 1e5", "sweeps: 8192")
        .partition("  isolated")[0],
    )
    job.run_here()
    assert job.differences(uninterrupted)

    job.input.write_text(EVERY_KIND.replace("sweeps: 6000", "sweeps: 777"))
    finished = {
        path: path.stat().st_mtime_ns
        for path in job.checkpoints()
        if path.parts[-3] in ("fan", "gradient")
    }
    job.run_here()
    assert {path: path.stat().st_mtime_ns for path in finished} == finished

    job.input.write_text(EVERY_KIND)
    assert "resuming from 45 checkpoints" in job.run_here()
    assert job.differences(uninterrupted) == []


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("base_seed: 11", "base_seed: 12", "line 1: base_seed: changed from 11 to 12"),
        ("chains: 70", "chains: 64", "studies.fan.chains: changed from 70 to 64"),
        (
            "dynamics: unpinned, ",
            "",
            "studies.long_warmup.dynamics: changed from unpinned to pinned",
        ),
        (
            "N: 12, seeds",
            "N: 12, warmup: 9, seeds",
            "line 3: defaults.warmup: changed from auto to 9",
        ),
        ("correlations: true", "correlations: false", "studies.fan.correlations: changed"),
        ("method: green_kubo", "method: gradient", "studies.rings.method: changed"),
        ("sweeps: 6000", "sweeps: 5000", "defaults.sweeps: lowered"),
    ],
)
def test_an_edit_that_would_mix_data_is_refused_with_its_key(uninterrupted, old, new, words):
    sweep = parse_sweep(EVERY_KIND.replace(old, new), Path("edited.yaml"))
    with pytest.raises(RunError, match=words) as refusal:
        survey(World(), sweep, Store(uninterrupted.output), repair=True)
    assert refusal.value.exit_code == 2


def test_a_refused_edit_changes_nothing(tmp_path, uninterrupted):
    job = Job.copy_of(uninterrupted, tmp_path)

    def contents():
        return {
            path: path.read_bytes()
            for path in job.output.rglob("*")
            if path.is_file() and ".lock." not in path.name
        }

    before = contents()
    job.edit("chains: 70", "chains: 64")
    assert "chains" in job.run(expect=2)
    assert contents() == before


def test_replacing_a_point_keeps_its_checkpoints_and_results(tmp_path):
    job = Job(tmp_path, one_study("N: 8, seeds: 2, sweeps: 100"))
    job.run_here()
    before, results = job.checkpoints(), (job.output / "results.h5").read_bytes()
    job.edit("beta: 0.1", "beta: 0.2")
    assert "no longer has 1 earlier points" in job.run_here()
    assert set(before) < set(job.checkpoints())
    assert next(job.output.glob("superseded/*/results.h5")).read_bytes() == results
    assert job.results()["s"][0].attrs["beta_left"] == 0.2


def test_target_error_stops_early_or_says_that_the_cap_came_first(tmp_path):
    study = "kind: onsager, method: uncorrelated, at: {a: 1, h_tilde: 2}"
    job = Job(tmp_path, f"studies:\n  met: {{{study}}}\n  capped: {{{study}, sweeps: 1e4}}")
    job.run_here()
    met, capped = job.results()["met"][0], job.results()["capped"][0]
    assert (
        (met["L"].error / met["L"].value).max()
        <= 0.002
        < (capped["L"].error / capped["L"].value).max()
    )
    assert (met.attrs["target_met"], capped.attrs["target_met"], job.results().partial) == (
        True,
        False,
        False,
    )
    assert 10_000 < max(peek_state(path).measured for path in job.checkpoints()) < 200_000
    (warning,) = json.loads((job.output / "summary.json").read_text())["warnings"]
    assert warning.startswith("capped/0000: the cap of 10_000 sweeps came before the target")
