"""`check` tells the truth about the run that will follow."""

import argparse
import re

import pytest

from c2c_hpc import InputError
from c2c_hpc.cluster.world import World
from c2c_hpc.commands import check
from c2c_hpc.pricing import preview, speeds
from c2c_hpc.pricing.prices import Price

from ..harness import point_of, sweep_of
from ..jobs import CHECKOUT, Job, command, one_study


@pytest.fixture
def checked(capsys, monkeypatch):
    """`check` in this process, at a fixed speed of one second for each sweep and each time."""
    monkeypatch.setattr(speeds.Speeds, "of", lambda *_: speeds.Speed(1.0, 1.0, 1.0))

    def run(job, **options):
        usual = {"input": job.input, "output": job.output, "walltime": None, "ranks": None}
        capsys.readouterr()
        check.main(argparse.Namespace(**usual | {"points": False} | options), World())
        return capsys.readouterr().out

    return run


def core_seconds(log):
    return 3600 * float(re.search(r"\ncore-hours: (\S+)", log)[1])


@pytest.mark.slow
def test_check_estimates_and_writes_no_output(tmp_path):
    log = command("check", CHECKOUT / "inputs" / "quick.yaml", cwd=tmp_path)
    assert re.search(r"points: 8\ntasks: 64\ncore-hours: [\d.]+ .*memory: .*disk: ", log, re.DOTALL)
    assert not list(tmp_path.iterdir())


def test_it_opens_with_one_line_for_each_study(tmp_path, checked):
    job = Job(tmp_path, (CHECKOUT / "inputs" / "sweep.yaml").read_text())
    log = checked(job)
    lines = log.partition("\n\n")[0].splitlines()
    assert lines[0].startswith("paths: ness, 54 points, N = 80 to 320, 64 seeds")
    assert len(lines) == 7 and "paths/0053" not in log
    assert "paths/0053" in checked(job, points=True)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("seeds: 2", "seeds: 2, correlations: true"),
        ("sweeps: 1000", "sweeps: 900"),
        ("[5, 50]", "[5, 20, 50]"),
        ("c**3", "c**4"),
    ],
)
def test_it_refuses_what_the_run_refuses(tmp_path, checked, old, new):
    timed = "  t: {kind: transient, N: 8, start: {a: 1, h: 2}, times: [5, 50]}\n"
    job = Job(tmp_path, one_study("N: 8, seeds: 2, sweeps: 1000, measure: {c3: f.py:f}") + timed)
    (functions := tmp_path / "f.py").write_text("def f(c):\n    return c**3\n")
    job.run_here()
    assert "is valid" in checked(job)
    for path in (job.input, functions):
        path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError) as by_check:
        checked(job)
    with pytest.raises(InputError) as by_run:
        job.run_here()
    assert str(by_check.value) == str(by_run.value)


def test_it_refuses_an_output_that_cannot_be_a_folder(tmp_path, checked):
    job = Job(tmp_path, one_study())
    with pytest.raises(InputError, match=r"input\.yaml is not a folder"):
        checked(job, output=job.input / "out")


def test_it_prices_only_the_work_that_is_left(tmp_path, checked, monkeypatch):
    job = Job(tmp_path, one_study("N: 8, seeds: 4, sweeps: 1000, warmup: 300"))
    assert core_seconds(checked(job)) == pytest.approx(4 * 1300, rel=0.01)
    job.run_here()
    assert core_seconds(log := checked(job)) == 0 and "1 finished" in log
    job.edit("sweeps: 1000", "sweeps: 1100")
    assert core_seconds(checked(job)) == pytest.approx(4 * 100, rel=0.01)
    with monkeypatch.context() as hurried:
        hurried.setattr(preview, "_PATIENCE", -1)
        assert core_seconds(log := checked(job)) == pytest.approx(4 * 100, rel=0.01)
        assert "3 of the 4 checkpoints were not read in full" in log
    before = (damaged := job.checkpoints()[1]).read_bytes()[:-1]
    damaged.write_bytes(before)
    assert core_seconds(log := checked(job)) == pytest.approx(3 * 100 + 1400, rel=0.01)
    assert "will recompute it" in log and damaged.read_bytes() == before


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("N: 2560", "it measures for 0.45 of those"),
        ("N: 40, seeds: 2, sweeps: 1e4", "The run will warn"),
        ("N: 40, rate: 0.0001", "relaxation time of at least"),
        ("N: 40, warmup: 10", "the warm-up of s/0000 is shorter"),
        ("N: 2560, sweeps: auto", None),
        ("N: 40", None),
    ],
)
def test_it_says_when_a_point_is_too_short(tmp_path, checked, settings, words):
    study = f"kind: ness, left: {{a: 1, h_tilde: 1.9}}, right: same, {settings}"
    log = checked(Job(tmp_path, f"studies: {{s: {{{study}}}}}"))
    assert words in log if words else "warning" not in log


def test_it_says_when_the_longest_task_leaves_ranks_idle(tmp_path, checked):
    text = one_study("N: 20, seeds: 64, sweeps: 1e4") + one_study("seeds: 64")[8:].replace(
        "s:", "t:", 1
    )
    job = Job(tmp_path, text)
    assert "many idle" not in checked(job, ranks=8)
    assert re.search(r"128 ranks, .* idle.* give `t` \d+ times", checked(job, ranks=128))


@pytest.mark.parametrize("seeds", [8, 64, 128])
def test_either_advice_on_idle_ranks_works_the_first_time(seeds, tmp_path, checked):
    def log(seeds, ranks):
        return checked(Job(tmp_path, one_study(f"N: 8, seeds: {seeds}")), ranks=ranks)

    first = log(seeds, 64)
    fewer, factor = map(int, re.search(r"Use (\d+) ranks, or .* (\d+) times", first).groups())
    assert ("only hands out the tasks" in first) == (seeds >= 64)
    assert fewer >= min(seeds, 32)
    assert "many idle" not in log(seeds, fewer) + log(seeds * factor, 64) + log(63, 64)


def test_it_foretells_the_errors_of_the_currents(tmp_path, checked):
    job = Job(tmp_path, one_study("N: 32, seeds: 32, chains: 8, sweeps: 2e4"))
    foretold = {name: float(error) for error, name in re.findall(r"(\S+) in (j_.) ", checked(job))}
    job.run_here()
    point = job.results()["s"][0]
    for name in ("j_a", "j_h"):
        assert 0.6 < point[name].error / foretold[name] < 1.6


def test_a_first_run_prices_a_tighter_target(tmp_path, checked):
    job = Job(tmp_path, one_study("N: 8, sweeps: auto, target_error: {j_h: 0.02}"))
    assert "To price a `target_error`" in checked(job)
    assert "busy" in checked(job, ranks=64)
    log = job.run_here()
    point = job.results()["s"][0]
    reached, first = point["j_h"].error / abs(point["j_h"].value), point.attrs["measured_sweeps"]
    assert f"target met, with a relative error of {reached:.3g} in j_h" in log
    assert f"{first / 8:10.3g}" in checked(job) and "should have" not in checked(job)
    job.edit("0.02", "0.005")
    priced = 3600 * float(re.search(r"\ncore-hours: about (\S+)", checked(job))[1])
    job.run_here()
    assert 0.4 < priced / (job.results()["s"][0].attrs["measured_sweeps"] - first) < 2.5


def test_it_shows_states_as_they_were_written(tmp_path, checked):
    text = "studies: {s: {kind: ness, N: 8, left: {a: 1, h_tilde: 1.5}, right: {T: 3, mu: -0.25}}}"
    assert "left (a=1, h_tilde=1.5) right (T=3, mu=-0.25)" in checked(Job(tmp_path, text))


@pytest.fixture
def rehearsed(tmp_path, monkeypatch):
    """The points whose sweeps were timed, each at 5 ns a move."""
    points = []
    monkeypatch.setattr("c2c_hpc.kernels.jit.cache_folder", lambda: str(tmp_path))
    monkeypatch.setattr(speeds, "_seconds_per_move", lambda point: points.append(point) or 5e-9)
    return points


def test_the_speed_is_measured_once_and_remembered(tmp_path, rehearsed):
    (point,) = sweep_of("kind: closed, N: 10, at: {a: 1, h: 2}, sweeps: 1000").points
    for damaged, measurements in ((False, 2), (False, 2), (True, 4)):
        if damaged:
            (tmp_path / "speeds.json").write_text("[1")
        assert speeds.Speeds().of(point)[:2] == pytest.approx([5e-9 * 640] * 2)
        assert len(rehearsed) == measurements


def test_many_cutoffs_share_one_rehearsal(rehearsed):
    ends = "left: {beta: -0.05, m: -1, cutoff: {start: 10, stop: 30, count: 200}}, right: same"
    sweep = sweep_of(f"kind: transient, N: 16, {ends}, start: {{a: 1, h: 2}}, times: 9")
    known = speeds.Speeds()
    assert len({known.of(point) for point in sweep.points}) == len(rehearsed) == 1


def test_samples_are_timed_alone_and_priced_by_their_number(rehearsed, monkeypatch):
    monkeypatch.setattr(speeds, "_seconds_per_sample", lambda *_: 2.0)
    monkeypatch.setattr(speeds, "_seconds_per_time", lambda point: 3.0 * len(point.measure))
    study = {"N": 10, "measure": {"outer": lambda c: c[:, :, None] * c[:, None, :]}}
    ring = point_of(study | {"kind": "closed", "at": {"a": 1, "h": 2}, "measure_every": 1e5})
    assert speeds.Speeds().of(ring).measuring == pytest.approx(5e-9 * 640 + 2e-5, rel=1e-4)
    assert not any(point.measure for point in rehearsed)  # none waited for a sample
    timed = point_of(study | {"kind": "transient", "start": {"a": 1, "h": 2}, "times": range(1, 8)})
    price = Price(timed, speeds.Speeds().of(timed), 0, 0, 0, {})
    assert price.task_seconds(timed.schedule.cap) == pytest.approx(21, rel=1e-4)


def test_it_names_a_target_that_cannot_be_met_and_a_cap_that_auto_needs(tmp_path, checked):
    study = "kind: ness, left: {a: 1, h: 1.5}, right: wall, target_error: {j_h: 0.01}, rate: 1e-5"
    log = checked(Job(tmp_path, f"studies: {{s: {{{study}}}}}"))
    assert "warning: in `s`, the target on `j_h` cannot be met" in log
    assert re.search(r"Use `sweeps: auto` and `max_sweeps: \S+`, or else `sweeps: \S+`", log)
