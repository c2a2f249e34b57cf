import numpy as np
import pytest
from scipy import stats

import c2c_hpc
from c2c_hpc import InputError
from c2c_hpc.analysis.resampling import small_sample_factor
from c2c_hpc.chains import chain_set
from c2c_hpc.chains.starts import ChosenStart
from c2c_hpc.points.cost import kernels_of, rehearsal
from c2c_hpc.storage.checkpoint import read_checkpoint
from c2c_hpc.tasks.simulation import Simulation, finished_task

from ..campaigns.coverage import CASES, coverage, scores
from ..harness import agrees, reference, simulate, sweep_of
from ..jobs import Job

START = "start: {a: 1, h_tilde: 3}, peaks: [{site: 3, mass: 6}]"
ENDS = {
    "ring": "",
    "walls": "left: wall, right: wall,",
    "reservoirs": "left: {beta: 1, m: 0}, right: {a: 2, h_tilde: 2},",
    "sink and wall": "left: sink, right: wall,",
    "reservoir and sink": "left: {a: 2, h_tilde: 1.5}, right: sink,",
}


def transient(settings):
    return f"kind: transient, {settings}"


@pytest.mark.parametrize("ends", ENDS)
def test_without_pinning_it_follows_the_exact_evolution(ends):
    study = transient(f"N: 8, {ENDS[ends]} {START}, times: [0, 1, 2, 5, 20], seeds: 200")
    free, pinned = simulate(f"{study}, dynamics: unpinned"), simulate(study)
    for name in ("a", "h"):
        exact, (value, error) = free.datasets[f"exact/{name}"], free.estimate(name)
        assert value[0, 2] == pytest.approx(exact[0, 2])
        assert agrees((value[1:], error[1:]), exact[1:])
        assert not agrees((value[1:-1], error[1:-1]), exact[2:])
    assert not agrees(
        [part[1:] for part in tuple(pinned.estimate("h"))], free.datasets["exact/h"][1:]
    )


@pytest.mark.parametrize(
    ("name", "study"),
    [
        ("ring", "N: 256, start: {a: 1, h_tilde: 4}, times: [0, 100, 3000], seeds: 24"),
        (
            "sink",
            "N: 32, left: {beta: 0, m: -1}, right: sink, start: {a: 1, h_tilde: 2}, "
            "peaks: {site: 16, mass: 20}, times: [10, 100, 1000], seeds: 100",
        ),
    ],
)
def test_with_pinning_it_matches_independent_chains(name, study):
    rows, result = reference(f"transient_{name}"), simulate(transient(study))
    result.add({"h_at_site": result.estimate("h").at[:, 15]}, ("time",))

    def column(key):
        return np.array([row[key] for row in rows])

    for key in (key for key in rows[0] if f"{key}_err" in rows[0]):
        assert agrees(result.estimate(key), column(key), column(f"{key}_err")), key
    assert not agrees(
        result.estimate("largest_peak"), column("largest_peak")[::-1], column("largest_peak_err")
    )


@pytest.mark.parametrize("ends", ["ring", "walls"])
def test_walls_and_rings_conserve_both_totals(ends):
    (point,) = sweep_of(transient(f"N: 20, {ENDS[ends]} {START}, times: 5000")).points
    before, after = Simulation(point, 0).c, finished_task(point).c
    assert not np.allclose(before, after)
    for power in (1, 2):
        assert (after**power).sum(axis=1) == pytest.approx((before**power).sum(axis=1), rel=1e-12)


def test_the_currents_account_for_every_change():
    study = f"N: 10, {ENDS['reservoir and sink']} {START}, times: [0, 7, 50], chains: 70, seeds: 3"
    found = simulate(transient(study)).datasets
    for u in "ah":
        gained = (found[f"j_{u}_left"] - found[f"j_{u}_right"])[1:] * np.diff(found["time"])
        assert gained == pytest.approx(10 * np.diff(found[f"mean_{u}"]))


@pytest.mark.parametrize("dynamics", ["pinned", "unpinned"])
def test_a_chain_can_drain_to_nothing(dynamics):
    study = f"N: 4, left: sink, right: sink, {START}, times: [50, 200, 5000], dynamics: {dynamics}"
    found = simulate(transient(study)).datasets
    assert all(np.isfinite(found[name]).all() for name in ("a", "h", "Y2", "Y2_err"))
    assert found["snapshots"].min() >= 0
    # A pinned peak between two empty sites cannot move at all.
    assert (found["a"][-1].max() < 1e-40) == (dynamics == "unpinned")


def test_the_census_of_a_known_start(tmp_path):
    (tmp_path / "m.txt").write_text("\n".join(["1", "2", "3", "30"] * 2))
    study = {"kind": "transient", "N": 8, "start": {"file": tmp_path / "m.txt"}, "times": 0}
    study |= {"peaks": [{"every": 3, "mass": 12}, {"site": 6, "mass": 5}]}
    point = c2c_hpc.run({"studies": {"s": study}}, tmp_path / "out", figures=False)["s"][0]
    masses = np.array([1, 2, 12, 30, 1, 5, 3, 30])
    expected = {
        "snapshots": masses,
        "peak_count": 3,
        "peak_spacing": 8 / 3,
        "peak_height": 24,
        "largest_peak": 30,
        "peak_density": masses > 10,
        "peak_heights": np.bincount([0, 3, 3], minlength=16),
        "Y2": (masses**4).sum() / (masses**2).sum() ** 2,
        "background/h": np.where(masses > 10, np.nan, masses**2),
    }
    for name, value in expected.items():
        np.testing.assert_allclose(point[name].value[0], value, err_msg=name)


@pytest.mark.parametrize("h_tilde", [1.3, 5])
def test_a_start_has_the_densities_that_were_asked_for(h_tilde):
    result = simulate(
        transient(f"N: 200, start: {{a: 2, h_tilde: {h_tilde}}}, times: 0, seeds: 32")
    )
    assert agrees(result.estimate("mean_a"), 2)
    assert agrees(result.estimate("mean_h"), 4 * h_tilde)
    assert not agrees(result.estimate("mean_h"), 4.4 * h_tilde)


@pytest.mark.slow
def test_error_bars_cover_at_the_stated_rate():
    expected = 2 * stats.t(7).cdf(small_sample_factor(8) * np.array([1, 2])) - 1
    limit = 3 * np.sqrt(expected * (1 - expected) / 150)
    for z in scores(CASES["transient"], range(150))[0].values():
        assert (np.abs(coverage(z) - expected) < limit).all()
        assert not (np.abs(coverage(2 * z) - expected) < limit).any()


def test_one_seed_has_errors_and_a_warning():
    result = simulate(transient(f"N: 8, {START}, times: [3, 9], seeds: 1, chains: 130"))
    assert (result.datasets["a_err"] > 0).all()
    assert "chains of one seed" in result.warnings[0]


def study_file(settings):
    return f"defaults: {{sweeps: 5}}\nstudies:\n  s: {{{transient(f'N: 8, {settings}')}}}\n"


def test_later_times_and_more_seeds_reuse_finished_work(tmp_path):
    first = f"{ENDS['reservoirs']} {START}, seeds: 2, times: [0, 5, 30]"
    job = Job(tmp_path / "grown", study_file(first))
    job.run_here()
    for edit, words in (
        (("[0, 5,", "[0, 6,"), "s.times: 6 is new"),
        (("seeds", "peak_threshold: 3, seeds"), "peak_threshold"),
    ):
        job.input.write_text(study_file(first.replace(*edit)))
        with pytest.raises(InputError, match=words):
            job.run_here()
    for times in ("[0, 30, 31, 90]", "[30]"):
        fresh = Job(
            tmp_path / times,
            study_file(first.replace("2, times: [0, 5, 30]", f"3, times: {times}")),
        )
        job.input.write_text(fresh.input.read_text())
        assert "resuming" in job.run_here()
        fresh.run_here()
        assert job.differences(fresh) == []
        assert not job.results().partial
    assert [read_checkpoint(path).state.swept for path in job.checkpoints()] == [91] * 3


def test_a_partial_run_gives_the_times_that_it_has_reached(tmp_path):
    job = Job(tmp_path, study_file(f"{START}, seeds: 2, times: [0, 5]"))
    job.run_here()
    job.edit("[0, 5]", "[0, 5, 1e12]")
    assert "walltime" in job.run("--walltime", "1s", expect=75)
    assert "PARTIAL" in job.analyze_here()
    assert list(job.results()["s"][0]["time"].value) == [0, 5]


def test_a_files_content_is_part_of_the_point_and_the_folder_keeps_it(tmp_path):
    job, masses = (
        Job(tmp_path, study_file("start: {file: m.csv}, times: [0, 5]")),
        tmp_path / "m.csv",
    )
    np.savetxt(masses, np.arange(8.0))
    job.run_here()
    np.savetxt(masses, np.arange(8.0), fmt="%d", header="the same, in other words")
    assert "resuming" in job.run_here()
    np.savetxt(masses, np.arange(8.0)[::-1])
    log = job.run_here()
    assert "resuming" not in log
    assert "are kept in" in log
    masses.unlink()
    for _ in range(2):
        job.analyze_here()
        assert list(job.results()["s"][0]["snapshots"].value[0]) == list(range(7, -1, -1))
        for copy in job.output.glob("checkpoints/_run/*.*t"):
            copy.unlink()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (f"{START}, times: 1, left: wall", "s.right: this key is missing"),
        (f"{START}, times: 1, left: wal, right: sink", "Did you mean `wall`"),
        (f"{START}, times: 1, sweeps: 9", "s.sweeps: .*has no use.*measured once at each"),
        (f"{START}, times: [1, 1]", "listed twice"),
        (f"{START}, times: -1", "whole number from 0"),
        (f"{START}, times: {{start: 0, stop: 9999, count: 10000}}", "more than 2_000 times"),
        (f"{START}, N: 1e5, times: {{start: 1, stop: 99, count: 99}}", "times x N is over"),
        ("start: {a: 1, h: 2}, times: 1, peaks: [{site: 161, mass: 1}]", r"peaks\[0\]: site 161"),
        ("start: {a: 1, h: 2}, times: 1, peaks: [{site: 1, every: 2, mass: 1}]", "a peak is"),
        ("start: {a: 1, h: 2}, times: 1, peaks: {every: 2, mass: -1}", "above 0"),
        ("start: {file: nowhere.txt}, times: 1", "start.file: .*nowhere.txt"),
        ("times: 1", "s.start: this key is missing"),
    ],
)
def test_bad_input(settings, words):
    with pytest.raises(InputError, match=words):
        sweep_of(transient(settings))


def test_a_very_high_peak_holds_its_neighbours_on_the_critical_line(monkeypatch):
    study = transient(
        "N: 7, left: {a: 1, h: 2}, right: {a: 1, h: 2}, start: {a: 1, h: 2}, "
        "peaks: {site: 4, mass: 1e7}, times: 50, seeds: 64"
    )

    def neighbours():
        return [part[0, [2, 4]] for part in tuple(simulate(study).estimate("h"))]

    assert agrees(neighbours(), 2)
    monkeypatch.setattr(ChosenStart, "needs_accurate_move", lambda *_: False)
    monkeypatch.setattr(chain_set, "has_extreme_masses", lambda _: False)
    assert not agrees(neighbours(), 2)


@pytest.mark.parametrize(("mass", "accurate"), [(100, False), (300, True)])
def test_a_rehearsal_compiles_the_kernel_that_the_point_needs(mass, accurate):
    study = f"N: 50, start: {{a: 1, h: 2}}, peaks: {{site: 40, mass: {mass}}}, times: 5"
    (point,) = sweep_of(transient(study)).points
    assert point.setup.start.needs_accurate_move(point.setup, None) == accurate
    assert kernels_of(rehearsal(point, 32, point.setup.chains, point.schedule)) == kernels_of(point)


@pytest.mark.parametrize(
    "ends", [{}, {"left": {"a": 1, "h_tilde": 2}, "right": "same"}], ids=["ring", "open"]
)
def test_peaks_that_last_do_not_hide_what_lies_between_them(ends, tmp_path):
    study = {"kind": "transient", "N": 29, "start": {"a": 1, "h_tilde": 2}, "times": [10, 100]}
    study |= ends | {"peak_threshold": 5}
    studies = {
        name: study | {"peaks": {"every": 10, "mass": mass}}
        for name, mass in (("high", 1e4), ("low", 4))
    }
    results = c2c_hpc.run({"studies": studies}, tmp_path, figures=False)
    drawn = c2c_hpc.figures(results["high"]) | c2c_hpc.figures(results["low"])
    high, low = (drawn[f"{name}_evolution_0000"] for name in studies)
    assert high.axes[0].get_ylabel() == "$a$ between the peaks" and high.axes[0].get_ylim()[1] < 2
    assert low.axes[0].get_ylabel() == "$a$"
    for name, panels in (("high", 3), ("low", 6 if ends else 3)):
        assert len(drawn[f"{name}_census"].axes) == panels
        assert drawn[f"{name}_spacetime_0000"].axes[0].images[0].norm.vmax < 1e3
    census = drawn["high_census"]
    census.draw_without_rendering()
    assert not any("+" in one.yaxis.get_offset_text().get_text() for one in census.axes)


def test_a_census_has_one_time_axis_although_peaks_come_late(tmp_path):
    study = {"kind": "transient", "N": 16, "start": {"a": 1, "h": 1.1}, "times": [1, 4000, 5000]}
    study |= {"left": {"a": 1, "h_tilde": 1.8}, "right": "sink", "peak_threshold": 8}
    results = c2c_hpc.run({"studies": {"s": study}}, tmp_path, figures=False)["s"]
    first, *_, last = results[0]["peak_count"].value
    assert first == 0 < last
    axes = c2c_hpc.figures(results)["s_census"].axes
    assert len({one.get_xlim() for one in axes}) == 1


def test_a_uniform_ring_shows_its_peaks_and_not_its_flat_profile(tmp_path):
    study = {"kind": "transient", "N": 40, "start": {"a": 1, "h_tilde": 8}, "times": [10, 100]}
    studies = {"uniform": study, "planted": study | {"peaks": {"site": 5, "mass": 12}}}
    results = c2c_hpc.run({"studies": studies}, tmp_path, figures=False)
    uniform, planted = (c2c_hpc.figures(results[s])[f"{s}_evolution_0000"] for s in studies)
    drawn = uniform.axes[0].containers[-1].lines[0].get_ydata()
    assert drawn.sum() == pytest.approx(results["uniform"][0]["peak_count"].value[-1])
    assert planted.axes[0].get_xlabel() == "site"


@pytest.mark.slow
def test_legends_name_equal_ends_once_and_stay_inside_the_figure(tmp_path):
    ends = [{"beta": -0.0512345 / k, "m": -1.23456 * k, "cutoff": 8.76543 + k} for k in (1, 2, 3)]
    study = {"kind": "transient", "N": 6, "start": {"a": 1, "h": 2}, "times": [1, 9], "left": ends}
    studies = {"same": study | {"right": "same"}, "both": study | {"right": ends[:2]}}
    results = c2c_hpc.run({"studies": studies}, tmp_path, figures=False)
    for name in studies:
        figure = c2c_hpc.figures(results[name])[f"{name}_census"]
        (legend,) = figure.legends
        assert legend.get_window_extent().width <= figure.bbox.width
        assert ("left" in legend.get_texts()[0].get_text()) == (name == "both")
