import shutil
import subprocess

import numpy as np
import pytest

from c2c_hpc import densities
from c2c_hpc.analysis.estimate import Estimate
from c2c_hpc.benchmark.speed import compile_baseline

from ..harness import agrees, reference, simulate
from ..jobs import Job

PAPER = "kind: ness, left: {beta: 0.1, m: -1}, right: {beta: 0, m: -1}"


@pytest.mark.slow
@pytest.mark.parametrize("dynamics", ["pinned", "unpinned"])
def test_equal_reservoirs_give_no_current_and_no_correlation(dynamics):
    def scores(right):
        study = (
            f"kind: ness, N: 8, left: {{beta: 0.2, m: -0.4}}, right: {right}, dynamics: {dynamics}"
        )
        result = simulate(f"{study}, correlations: true, sweeps: 2e4, seeds: 16")
        (a, h), C = densities(0.2, -0.4), result.estimate("C")
        above = np.triu_indices(8, 1)
        checks = [
            ("j_a", 0),
            ("j_h", 0),
            ("a", a),
            ("h", h),
            ("beta", 0.2),
            ("m", -0.4),
            ("C", np.eye(8) * (h - a * a)),
        ]
        assert ("C_rescaled" in result.datasets) == ("same beta" not in " ".join(result.notes))
        off_diagonal = agrees(Estimate(C.value[above], C.error[above]), 0)
        return [off_diagonal, *(agrees(result.estimate(name), value) for name, value in checks)]

    assert all(scores("{beta: 0.2, m: -0.4}"))
    assert not any(scores("{beta: 1, m: -0.8}"))


@pytest.mark.slow
@pytest.mark.parametrize("conditional", ["false", "true"])
@pytest.mark.parametrize("row", reference("currents")[:2], ids=lambda row: f"N{row['N']:.0f}")
def test_pinned_currents_match_the_reference(row, conditional):
    result = simulate(f"{PAPER}, N: {row['N']}, sweeps: 6e4, conditional_currents: {conditional}")
    for name in ("j_a", "j_h"):
        assert agrees(result.estimate(name), row[name], row[f"{name}_err"])
        assert not agrees(result.estimate(name), 1.25 * row[name], row[f"{name}_err"])
    assert not result.warnings


def test_unpinned_currents_do_not_match_the_pinned_reference():
    row, result = (
        reference("currents")[0],
        simulate(f"{PAPER}, N: 20, sweeps: 1e4, dynamics: unpinned"),
    )
    assert not agrees(result.estimate("j_a"), row["j_a"], row["j_a_err"])


@pytest.mark.skipif(shutil.which("cc") is None, reason="needs a C compiler")
def test_strong_drive_agrees_with_the_scalar_c_code(tmp_path):
    arguments = ["6", "2", "3", "0.01", "-0.5", "1", "1e3", "3e6", "50", "1"]
    output = subprocess.run(
        [compile_baseline(None, tmp_path), *arguments], capture_output=True, check=True, text=True
    )
    blocks = np.loadtxt(output.stdout.splitlines())
    for dynamics in ("pinned", "unpinned"):
        result = simulate(
            f"kind: ness, N: 6, left: {{beta: 2, m: 3}}, right: {{beta: 0.01, m: -0.5}}, "
            f"sweeps: 2e4, dynamics: {dynamics}"
        )
        for column, name in enumerate(("j_a_left", "j_h_left", "j_a_right", "j_h_right")):
            theirs = blocks[:, column].mean(), blocks[:, column].std(ddof=1) / np.sqrt(len(blocks))
            assert agrees(result.estimate(name), *theirs) == (dynamics == "pinned")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("right", "condenses"), [("{a: 3, h_tilde: 1.95}", True), ("{a: 1.1, h_tilde: 1.8}", False)]
)
def test_condensation_between_reservoirs_at_positive_temperature(right, condenses):
    result = simulate(
        f"kind: ness, N: 48, left: {{a: 1, h_tilde: 1.95}}, right: {right}, sweeps: 1e4, seeds: 16"
    )
    verdicts = [
        result.attributes[key] for key in ("condensed", "predicted_condensed", "peaks_growing")
    ]
    assert verdicts == [condenses] * 3
    assert (result.attributes["region"] == "R_b") == condenses
    assert any("no steady state:" in warning for warning in result.warnings) == condenses
    assert np.array_equal(result.datasets["condensed"], result.datasets["beta"] < 0)
    assert (result.datasets["condensed_sigma"].max() > 5) == condenses
    assert ("predicted/limit/absorbed_power" in result.datasets) == condenses
    assert any("`kind: transient`" in warning for warning in result.warnings) == condenses


def test_the_log_gives_each_end_of_a_current_that_differs(tmp_path):
    ends = "left: {a: 1, h_tilde: 2}, right: {a: 4, h_tilde: 2}"
    job = Job(tmp_path, f"studies: {{s: {{kind: ness, N: 24, {ends}, seeds: 32, sweeps: 2000}}}}")
    line = next(line for line in job.run_here().splitlines() if line.startswith("s/0000"))
    assert "j_h_left = " in line
    assert "j_h_right = " in line
    assert "j_h = " not in line


def test_the_entropy_production_of_the_sites_lacks_that_of_the_contacts_and_says_so():
    def share_of_the_sites(n_sites):
        ends = "left: {a: 1, h_tilde: 1.3}, right: {a: 1.1, h_tilde: 1.3}"
        result = simulate(f"kind: ness, {ends}, dynamics: unpinned, N: {n_sites}, sweeps: 3e4")
        assert "leaves out the two contacts" in " ".join(result.notes)
        on_sites = result.datasets["entropy_production"].sum()
        total, error = result.estimate("total_entropy_production")
        return on_sites / total, on_sites * error / total**2

    # Under a weak drive all bonds produce alike, and each contact resists like 2 + 1.37 bonds.
    for n_sites in (10, 20):
        share = share_of_the_sites(n_sites)
        assert agrees(share, n_sites / (n_sites - 1 + 2 * 3.37))
        assert not agrees(share, 1)
