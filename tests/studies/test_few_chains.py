"""Tasks of fewer than 64 chains, whose picks are regrouped."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest

from c2c_hpc.chains.setup import Setup
from c2c_hpc.kernels import LANES
from c2c_hpc.storage.checkpoint import read_checkpoint
from c2c_hpc.tasks.restoring import misfit
from c2c_hpc.tasks.simulation import Simulation

from ..campaigns.coverage import CASES, coverage, scores
from ..harness import agrees, reference, simulate, sweep_of
from ..jobs import Job, command, one_study

RESERVOIRS = "left: {beta: 2, m: 1}, right: {beta: 0, m: -1}"


@pytest.mark.parametrize(
    ("settings", "lanes"),
    [
        ("chains: 1", 1),
        ("chains: 3", 4),
        ("chains: 17", 24),
        ("chains: 32, N: 5", 32),
        ("chains: 33", LANES),
        ("chains: 65", LANES),
        ("chains: 1, moves: anywhere", LANES),
    ],
)
def test_the_kernel_follows_from_the_chains(settings, lanes):
    (point,) = sweep_of(f"kind: closed, at: {{a: 1, h: 3}}, {settings}").points
    assert Simulation(point, 0).c.shape[2] == lanes


@pytest.mark.parametrize("chains", [1, 3, 20])
def test_they_agree_with_the_exact_unpinned_chain(chains):
    result = simulate(
        f"kind: ness, dynamics: unpinned, N: 40, {RESERVOIRS}, correlations: true, "
        f"chains: {chains}, seeds: 16, sweeps: {int(6e4 / chains)}"
    )
    for name in ("a", "h", "j_a", "j_h"):
        assert agrees(result.estimate(name), result.datasets[f"exact/{name}"]), name
    assert agrees(result.estimate("C").at[20], result.datasets["exact/C"][20])
    assert not agrees(result.estimate("j_h"), 1.3 * result.datasets["exact/j_h"])


@pytest.mark.slow
def test_one_pinned_chain_has_the_reference_currents():
    row = reference("currents")[0]
    ends = ", ".join(f"{e}: {{beta: {row[f'beta_{e}']}, m: -1}}" for e in ("left", "right"))
    study = f"kind: ness, N: {row['N']:.0f}, {ends}, chains: 1, sweeps: 2e5"
    result = simulate(f"{study}, conditional_currents: true")
    assert agrees(result.estimate("j_h"), row["j_h"], row["j_h_err"])
    assert not agrees(result.estimate("j_h"), 1.2 * row["j_h"], row["j_h_err"])


@pytest.mark.slow
def test_their_errors_cover():
    by_name, _ = scores(CASES["one chain"], range(60))
    z = np.concatenate([by_name[name].ravel() for name in ("a", "h", "j_a", "j_h")])
    within_one, within_two = coverage(z)
    assert 0.6 < within_one < 0.77 and within_two > 0.9
    assert coverage(2 * z)[0] < 0.6


@pytest.mark.parametrize(("kind", "formats"), [("ness", [4, 4, 4]), ("closed", [1, 1, 3])])
def test_a_task_that_began_on_64_lanes_goes_on_there(tmp_path, kind, formats):
    """An open chain saves what its ends have carried, and that needs format 4."""
    size = "N: 12, chains: 2, seeds: 2, sweeps: 500"
    ring = f"studies:\n  s: {{kind: closed, at: {{a: 1, h: 2}}, {size}}}\n"
    text = one_study(size) if kind == "ness" else ring
    resumed, whole = Job(tmp_path / "resumed", text), Job(tmp_path / "whole", text)
    whole.edit("500", "900")
    with patch.object(Setup, "lanes", LANES):
        resumed.run_here()
        whole.run_here()
    resumed.edit("500", "900")
    resumed.run_here()
    assert resumed.differences(whole) == []
    resumed.edit("seeds: 2", "seeds: 3")
    resumed.run_here()
    saved = list(map(read_checkpoint, resumed.checkpoints()))
    assert [one.arrays["c"].shape[2] for one in saved] == [LANES, LANES, 2]
    assert [one.format_version for one in saved] == formats
    assert resumed.results()["s"][0].configurations().shape == (6, 12)


def test_a_checkpoint_with_too_few_lanes_is_refused():
    (point,) = sweep_of(f"kind: ness, N: 8, {RESERVOIRS}, chains: 2").points
    saved = Simulation(point, 0).checkpoint()
    assert misfit(point, saved) is None
    more = replace(point, setups=(replace(point.setup, chains=3),))
    assert "`c` has the shape" in misfit(more, saved)


def test_check_says_when_fewer_chains_would_end_sooner(tmp_path):
    job = Job(tmp_path, one_study("N: 2000, seeds: 8, sweeps: 1e6"))
    assert "`chains: 2` and `seeds: 256`" in command("check", job.input, "--ranks", 256)
    assert "`chains:" not in command("check", job.input, "--ranks", 8)
