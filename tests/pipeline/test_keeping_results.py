"""Finished results are never destroyed or swapped."""

import json
import shutil
from argparse import Namespace
from pathlib import Path
from tempfile import mkdtemp

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from c2c_hpc import open_results
from c2c_hpc.cluster.stopping import StopClock
from c2c_hpc.cluster.world import World
from c2c_hpc.commands import analyze, run
from c2c_hpc.errors import InputError, RunError

from ..jobs import Job, command, one_study
from ..storage.test_released_formats import FORMAT_1, stored_job

SMALL = one_study("N: 8, seeds: 2, sweeps: 2000")


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    job = Job(tmp_path_factory.mktemp("finished"), SMALL)
    job.run_here(figures=True)
    return job


@pytest.fixture
def job(finished, tmp_path):
    return Job.copy_of(finished, tmp_path)


def published(folder):
    paths = [*folder.glob("*.*"), *folder.glob("tables/*"), *folder.glob("figures/*")]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def assert_kept_whole(job, before):
    (archive,) = job.output.glob("superseded/*")
    assert published(archive) == before | {"input.yaml": SMALL.encode()}


def test_analyze_after_a_purge_leaves_the_results(job):
    before = (job.output / "results.h5").read_bytes()
    for path in job.checkpoints():
        path.unlink()
    assert "no checkpoints" in job.analyze_here()
    assert (job.output / "results.h5").read_bytes() == before


@pytest.mark.parametrize("input_too", [False, True])
def test_analyze_after_a_partial_purge_keeps_them_and_says_so(job, input_too):
    before = published(job.output)
    job.checkpoints()[0].unlink()
    if input_too:
        shutil.rmtree(job.output / "checkpoints" / "_run")
    assert "are kept in" in job.analyze_here()
    assert_kept_whole(job, before)
    assert job.results().partial
    assert not list(job.output.glob("figures/*"))


@pytest.mark.parametrize("edit", [("seeds: 2", "seeds: 1"), ("2000", "3000")])
def test_numbers_that_an_edit_changes_are_kept(job, edit):
    before = published(job.output)
    job.edit(*edit)
    assert "are kept in" in job.run_here()
    assert_kept_whole(job, before)
    assert not list(job.output.glob("figures/s_*"))


def test_a_damaged_results_file_is_kept_too(job):
    (job.output / "results.h5").write_bytes((job.output / "results.h5").read_bytes()[:999])
    with pytest.raises(InputError, match="is damaged"):
        job.results()
    before = published(job.output)
    job.run_here()
    assert [published(path) for path in job.output.glob("superseded/*")] == [before]


def test_reports_move_with_their_results_when_the_new_run_stops(job):
    before = published(job.output)
    (job.output / "figures" / "mine.png").write_text("the user's own")
    job.edit("beta: 0.1", "beta: 0.2")
    job.edit("2000", "1e11")
    job.run("--walltime", "1s", expect=75)
    assert_kept_whole(job, before)
    assert list(published(job.output)) == ["figures/mine.png"]


def test_figures_that_still_match_stay_and_are_reported(job):
    before = {name: data for name, data in published(job.output).items() if "figures/" in name}
    job.input.write_text(SMALL + "  t: {kind: closed, N: 8, at: {a: 1, h: 2}, sweeps: 10}\n")
    job.run_here()
    after = published(job.output)
    assert before.items() < after.items()
    assert set(before) < set(json.loads(after["summary.json"])["files"])
    assert after["report.html"].count(b"<img") == len(before) // 3 > 0
    assert not (job.output / "superseded").exists()


def test_an_opened_point_gives_its_own_data_or_says_why_not(job):
    point = job.results()["s"][0]
    current = point["j_a"]
    for edit in (("s:", "s:"), ("beta: 0.1", "beta: [0.05, 0.1]"), ("2000", "3000")):
        job.edit(*edit)
        job.run_here()
        assert point["j_a"] == current
    assert job.results()["s"][1]["j_a"] != current
    shutil.rmtree(job.output / "superseded")
    with pytest.raises(InputError, match="Reopen"):
        point["j_a"]
    shutil.rmtree(job.output)
    with pytest.raises(InputError, match="is gone"):
        point["j_a"]


@pytest.mark.slow
def test_the_same_holds_for_results_of_the_first_release(tmp_path):
    job = stored_job(FORMAT_1, tmp_path)
    point, before = job.results()["exact"][0], (job.output / "results.h5").read_bytes()
    current = point["j_a"]
    job.edit("sweeps: 1024", "sweeps: 2048")
    job.run_here()
    assert point["j_a"] == current != job.results()["exact"][0]["j_a"]
    assert next(job.output.glob("superseded/*/results.h5")).read_bytes() == before


def test_twin_studies_get_a_note(tmp_path):
    job = Job(tmp_path, SMALL + SMALL.partition("\n")[2].replace("s:", "t:", 1))
    for log in (command("check", job.input), job.run_here()):
        assert log.count("`t` repeats states of `s`") == 1
        assert "base_seed" in log
    for name, has_note in (("t", True), ("s", False)):
        assert ("not independent" in " ".join(job.results()[name][0].attrs["notes"])) == has_note


def numbers(record):
    """A point by its parameters, and its current."""
    given = record.attrs
    return (given["beta_left"], given["seeds"], given["sweeps"]), tuple(record["j_a"])


class Folder:
    """One output folder, driven in this process, and all that was ever seen in it."""

    def __init__(self, path, monkeypatch):
        self.job, self.monkeypatch = Job(path, ""), monkeypatch
        self.settings = {"beta": [0.1], "seeds": 2, "sweeps": 100}
        self.finished, self.held = {}, []

    def edit(self, changes):
        self.settings |= changes

    def run(self, polls_before_stop=None):
        left = {"beta": self.settings["beta"], "m": -1}
        study = {"kind": "ness", "N": 4, "left": left, "right": {"beta": 0, "m": -1}}
        study |= {key: self.settings[key] for key in ("seeds", "sweeps")}
        self.job.input.write_text(json.dumps({"studies": {"s": study}}))
        polls = iter(range(10**9))
        with self.monkeypatch.context() as patch:
            if polls_before_stop is not None:
                patch.setattr(
                    StopClock,
                    "reason",
                    lambda _: "told" if next(polls) >= polls_before_stop else None,
                )
            self._command(run, input=self.job.input, output=self.job.output, walltime=None)

    def analyze(self, _):
        self._command(analyze, folder=self.job.output)

    def _command(self, module, **options):
        try:
            module.main(
                Namespace(figures=False, serial_hdf5=False, command_line="", started=0, **options),
                World(),
            )
        except RunError as error:
            assert error.exit_code in (2, 75), error

    def purge(self, which):
        files = sorted(filter(Path.is_file, self.job.output.glob("checkpoints/**/*")))
        for path in files[which :: max(1, which)]:
            path.unlink()

    def check(self):
        found = set()
        for path in self.job.output.rglob("results.h5"):
            results = open_results(path)
            for point in results["s"]:
                if not point.attrs["partial"]:
                    key, current = numbers(point)
                    assert self.finished.setdefault(key, current) == current
                    found.add(key)
                    if path.parent == self.job.output:
                        self.held.append(point)
            if (summary := path.with_name("summary.json")).exists():
                listed = json.loads(summary.read_text())["studies"]["s"]["points"]
                assert [entry["results"].get("j_a", {}).get("value") for entry in listed] == [
                    point["j_a"].value if "j_a" in point else None for point in results["s"]
                ]
        assert found == set(self.finished)
        assert (self.job.output / "results.h5").exists() or not published(self.job.output)
        for point in self.held:
            try:
                key, current = numbers(point)
                assert self.finished[key] == current
            except InputError as error:
                assert "Reopen" in str(error)


EDITS = st.fixed_dictionaries(
    {},
    optional={
        "beta": st.lists(st.sampled_from([0.05, 0.1, 0.2]), min_size=1, max_size=2, unique=True),
        "seeds": st.integers(1, 3),
        "sweeps": st.sampled_from([100, 150, 200]),
    },
)
STEPS = st.one_of(
    st.tuples(st.just("run"), st.none() | st.integers(0, 40)),
    st.tuples(st.just("analyze"), st.none()),
    st.tuples(st.just("purge"), st.integers(0, 3)),
)


@pytest.mark.slow
@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(steps=st.lists(st.tuples(EDITS, STEPS), min_size=4, max_size=8))
def test_no_sequence_of_commands_loses_or_swaps_a_number(tmp_path, monkeypatch, steps):
    folder = Folder(Path(mkdtemp(dir=tmp_path)), monkeypatch)
    folder.run()
    folder.check()
    assert folder.finished
    for changes, (name, argument) in steps:
        folder.edit(changes)
        getattr(folder, name)(argument)
        folder.check()


def test_that_property_fails_if_nothing_is_kept(tmp_path, monkeypatch):
    monkeypatch.setattr("c2c_hpc.pipeline.keeping._keep", lambda *_: None)
    folder = Folder(tmp_path, monkeypatch)
    folder.run()
    folder.check()
    folder.edit({"seeds": 1})
    folder.run()
    with pytest.raises(AssertionError):
        folder.check()
