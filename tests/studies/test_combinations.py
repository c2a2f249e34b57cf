"""Keys that combine: a sample of their whole product, and what the new combinations give."""

import random

import numpy as np
import pandas as pd
import pytest

import c2c_hpc
from c2c_hpc.points.point import Point

from ..campaigns.combinations import ALL, AXES, KINDS, check, reasons
from ..harness import agrees, simulate

HOT, COLD = {"beta": 0.1, "m": -1}, {"a": 1, "h": 1.3}


def sample():
    """For each kind, each value of each key once where it runs, and each reason for a refusal."""
    chosen = {}
    for case in random.Random(0).sample(ALL, len(ALL)):
        refusals = reasons(case)
        needs = [(key, case[key]) for key in AXES] if not refusals else refusals[:1]
        for need in needs if len(refusals) < 2 else ():
            chosen.setdefault((case["kind"], need), case)
    return list({str(case): case for case in chosen.values()}.values())


@pytest.mark.parametrize("case", sample(), ids=lambda case: "-".join(map(str, case.values())))
def test_a_combination_runs_conserves_and_resumes_or_is_refused_with_its_reason(case, tmp_path):
    assert check(case, tmp_path) == ("refused" if reasons(case) else "ran")


def test_the_sample_runs_every_kind():
    assert {case["kind"] for case in sample() if not reasons(case)} == set(KINDS)


def test_a_point_stays_small():
    members = [name for name, one in vars(Point).items() if hasattr(one, "__get__")]
    assert len([name for name in members if not name.startswith("__")]) <= 16
    assert [base.__name__ for base in Point.__mro__] == ["Point", "ABC", "object"]


@pytest.mark.parametrize("chains", [64, 8])
@pytest.mark.parametrize(
    "ends",
    [
        "left: {a: 1, h: 1.5}, right: sink",
        "left: sink, right: {beta: -0.02, m: -1, cutoff: 6}",
        "left: wall, right: {a: 1, h: 1.5}",
    ],
)
def test_unpinned_steady_states_with_any_ends_are_the_exact_ones(ends, chains):
    keys = f"N: 7, dynamics: unpinned, correlations: true, sweeps: 2e4, chains: {chains}"
    result = simulate(f"kind: ness, {ends}, {keys}, seeds: 16")
    for name in ("a", "h", "C", "j_a", "j_h"):
        assert agrees(result.estimate(name), result.datasets[f"exact/{name}"])
    assert not agrees(result.estimate("h"), 1.02 * result.datasets["exact/h"])
    assert "relaxation_time" not in result.attributes
    assert result.attributes["autocorrelation_time"] > 0


def test_a_pinned_chain_beside_a_wall_is_in_the_equilibrium_of_its_reservoir():
    keys = "kind: ness, N: 8, left: {a: 1, h: 1.6}, right: wall, sweeps: 2e4, seeds: 16"
    result = simulate(f"{keys}, start: {{a: 3, h: 10}}, correlations: true")
    assert result.attributes["discarded_sweeps"] >= 0
    assert agrees(result.estimate("a"), 1)
    assert agrees(result.estimate("C"), 0.6 * np.eye(8))
    assert not agrees(result.estimate("C"), 0.61 * np.eye(8))


def test_a_pinned_chain_with_a_sink_says_that_it_may_have_no_steady_state():
    result = simulate("kind: ness, N: 6, left: {a: 1, h: 1.6}, right: sink, sweeps: 500")
    assert any("no steady state" in text for text in result.warnings)
    assert any("only continue formulas" in text for text in result.notes)


@pytest.mark.parametrize("right", ["wall", "{a: 1, h: 1.5}"])
def test_a_start_with_a_peak_that_outlasts_the_run_is_warned_about(right):
    keys = f"kind: ness, N: 12, left: {{a: 1, h: 1.5}}, right: {right}, sweeps: 2e4"
    keys += ", start: {a: 1, h: 1.5}"
    assert not simulate(keys).warnings
    assert simulate(f"{keys}, peaks: {{site: 6, mass: 1e5}}").warnings


def test_a_steady_state_forgets_its_start():
    keys = "kind: ness, N: 10, left: {a: 1, h: 1.6}, right: {a: 2, h: 5}, seeds: 16"
    far = "start: {profile: [{a: 9, h: 90}, {a: 0.1, h: 0.02}]}"
    usual = tuple(simulate(f"{keys}, sweeps: 1e4").estimate("h"))
    assert agrees(simulate(f"{keys}, {far}, sweeps: 1e4").estimate("h"), *usual)
    hasty = simulate(f"{keys}, {far}, sweeps: 50, warmup: 0")
    assert not agrees(hasty.estimate("h"), *usual)
    assert any("warm-up" in text for text in hasty.warnings)


@pytest.mark.parametrize("dynamics", ["pinned", "unpinned"])
def test_a_ring_has_the_covariance_of_a_fixed_mass(dynamics):
    keys = f"N: 6, dynamics: {dynamics}, correlations: true, sweeps: 1e4, seeds: 16"
    result = simulate(f"kind: closed, at: {{a: 2, h: 6}}, {keys}")
    assert agrees(result.estimate("C"), 2 * (6 * np.eye(6) - 1) / 5)
    assert result.datasets["exact/C"] == pytest.approx(2 * (6 * np.eye(6) - 1) / 5)
    assert not agrees(result.estimate("C"), 2 * np.eye(6))


def test_a_step_starts_independent_and_reaches_the_steady_covariance():
    step = "start: {profile: [{a: 1, h: 1.2}, {a: 3, h: 27}, {a: 3, h: 27}]}"
    keys = "N: 6, left: {a: 1, h: 2}, right: {a: 4, h: 17}, dynamics: unpinned, seeds: 128"
    result = simulate(f"kind: transient, {keys}, {step}, times: [0, 2, 200], correlations: true")
    (a, a_error), (C, C_error) = map(result.estimate, ("a", "C"))
    assert agrees((a[0], a_error[0]), [1, 1, 3, 3, 3, 3])
    assert agrees((a, a_error), result.datasets["exact/a"])
    assert agrees((C[0], C_error[0]), np.diag([0.2, 0.2, 18, 18, 18, 18]))
    steady = c2c_hpc.exact_unpinned({"a": 1, "h": 2}, {"a": 4, "h": 17}, 6, correlations=True).C
    assert agrees((C[-1], C_error[-1]), steady)
    assert not agrees((C[-1], C_error[-1]), np.diag(np.diag(steady)))
    assert not agrees((C[1], C_error[1]), steady)


def test_work_is_kept_when_the_list_of_dynamics_changes(tmp_path):
    def run(dynamics, folder=tmp_path / "growing"):
        study = {"kind": "ness", "N": 6, "left": HOT, "right": COLD, "sweeps": 500, "seeds": 2}
        sweep = {"defaults": {"dynamics": dynamics}, "studies": {"s": study}}
        return c2c_hpc.run(sweep, folder, figures=False)["s"]

    def files():
        return {path: path.read_bytes() for path in tmp_path.glob("growing/*/s/*/*.ckpt")}

    first = run("unpinned")[0]["a"].value
    kept = files()
    pinned, unpinned = both = run(["pinned", "unpinned"])
    assert kept.items() < files().items()
    assert np.array_equal(unpinned["a"].value, first)
    assert list(both.table()["dynamics"]) == ["pinned", "unpinned"]
    masses, kept = [pinned.configurations(), unpinned.configurations()], files()
    assert not np.array_equal(*masses)
    assert np.array_equal(run("pinned")[0].configurations(), masses[0])
    assert np.array_equal(run(["unpinned", "pinned"])[0].configurations(), masses[1])
    assert files() == kept
    assert np.array_equal(run("pinned", tmp_path / "alone")[0].configurations(), masses[0])


def test_a_rate_in_the_defaults_reaches_each_study_or_is_refused(tmp_path):
    defaults = {"rate": lambda energy: 1 / (1 + energy), "N": 8, "sweeps": 100, "seeds": 1}
    studies = {"ring": {"kind": "closed", "at": COLD}, "L": {"kind": "onsager", "at": COLD}}
    with pytest.raises(c2c_hpc.InputError, match=r"defaults\.rate.*`rate: none`"):
        c2c_hpc.run({"defaults": defaults, "studies": studies}, tmp_path)
    studies["L"]["rate"] = "none"
    results = c2c_hpc.run({"defaults": defaults, "studies": studies}, tmp_path, figures=False)
    assert ["rate" in study[0].attrs for study in results.values()] == [True, False]


@pytest.mark.slow
def test_the_new_combinations_have_tables_and_figures(tmp_path, capsys):
    ends = {"left": [HOT, {"beta": -0.02, "m": -1, "cutoff": 9}], "right": [COLD, "sink", "wall"]}
    step = {"start": {"profile": [HOT, COLD]}, "times": [0, 5, 50]}
    fan = {"left": [COLD, {"a": 1.1, "h": 1.9}], "right": {"a": 1, "h": 1.5}, "onsager_fit": True}
    studies = {
        "open": {"kind": "ness", "correlations": True} | ends,
        "ring": {"kind": "closed", "at": COLD, "correlations": True},
        "step": {"kind": "transient", "correlations": True} | step,
        "fan": {"kind": "ness", "N": [12, 16]} | fan,
        "L": {"kind": "onsager", "at": COLD, "N": [12, 16]},
    }
    defaults = {"N": 16, "sweeps": 500, "dynamics": ["pinned", "unpinned"]}
    results = c2c_hpc.run({"defaults": defaults, "studies": studies}, tmp_path)
    assert "could not be drawn" not in capsys.readouterr().out
    report = (tmp_path / "report.html").read_text()
    for name in ("open", "ring", "step"):
        assert f"figure-{name}_correlations" in report
        table = pd.read_csv(tmp_path / "tables" / f"{name}_covariance_cells.csv")
        cells = np.concatenate([point["C_cells"].value.ravel() for point in results[name]])
        assert table["C_cells"].to_numpy() == pytest.approx(cells)
    assert set(table["time"]) == {0, 5, 50}
    for name, count in (("fan", 3), ("L", 1)):
        fitted = [fit.attrs["dynamics"] for fit in results[name].fits.values()]
        assert sorted(fitted) == ["pinned"] * count + ["unpinned"] * count
