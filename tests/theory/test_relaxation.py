"""The line from theory through a transient."""

from types import SimpleNamespace

import numpy as np
import pytest

from c2c_hpc.theory.relaxation import diffused

from ..harness import agrees, simulate_dict

LOW, HIGH = {"a": 1, "h_tilde": 1.3}, {"a": 1.4, "h_tilde": 1.5}
STEP = {"kind": "transient", "N": 64, "start": {"profile": [LOW, HIGH]}, "times": [0, 100, 400]}


@pytest.mark.parametrize("ends", [{}, {"left": HIGH, "right": "wall"}])
@pytest.mark.parametrize("n_sites", [64, 300])
def test_the_prediction_follows_the_exact_unpinned_chain(ends, n_sites):
    keys = {"dynamics": "unpinned", "N": n_sites, "chains": 1, "seeds": 2}
    found = simulate_dict(STEP | ends | keys).datasets
    for name in ("a", "h"):
        miss = np.abs(found[f"predicted/{name}"] - found[f"exact/{name}"])[:, 3:-3]
        assert miss.max() < 0.02 * np.ptp(found[f"exact/{name}"])


def test_a_pinned_step_relaxes_as_predicted_and_not_as_an_unpinned_one():
    study = STEP | {"left": LOW, "right": "wall", "chains": 1024, "seeds": 32}
    result = simulate_dict(study)
    unpinned = simulate_dict(study | {"dynamics": "unpinned", "chains": 1, "seeds": 2})
    for name in ("a", "h"):
        assert agrees(result.estimate(name), result.datasets[f"predicted/{name}"])
        assert not agrees(result.estimate(name), unpinned.datasets[f"predicted/{name}"])


def test_the_prediction_stops_where_the_profile_condenses():
    ends = {"left": {"a": 1, "h_tilde": 2}, "right": {"a": 3, "h_tilde": 2}}
    result = simulate_dict(STEP | ends | {"start": {"a": 2, "h_tilde": 1.5}, "chains": 1})
    assert np.isfinite(result.datasets["predicted/a"][0]).all()
    assert np.isnan(result.datasets["predicted/a"][-1]).all()
    assert any("as the profile condenses" in note for note in result.notes)


def test_the_prediction_scales_with_masses_of_any_size():
    masses = np.random.default_rng(0).exponential(size=40) ** 3
    usual, tiny = (
        diffused(np.c_[c, c * c], ["ring"] * 2, "unpinned", np.array([1, 7]))
        for c in (masses, 1e-22 * masses)
    )
    assert tiny[0] * 1e22 == pytest.approx(usual[0], rel=1e-2)
    assert tiny[1] * 1e44 == pytest.approx(usual[1], rel=1e-2)


def test_a_solver_that_fails_is_not_taken_for_condensation(monkeypatch):
    failed = SimpleNamespace(success=False, message="the step is too small")
    monkeypatch.setattr("scipy.integrate.solve_ivp", lambda *_, **__: failed)
    result = simulate_dict(STEP | {"chains": 1})
    assert "predicted/a" not in result.datasets
    assert "could not be solved" in result.notes[-1] and "condenses" not in " ".join(result.notes)


@pytest.mark.parametrize(
    "keys",
    [
        {"rate": lambda energy: 0.5 + 0 * energy},
        {"left": LOW, "right": "sink"},
        {"start": {"a": 1, "h_tilde": 3}},
    ],
)
def test_there_is_no_line_where_diffusion_does_not_hold(keys):
    assert "predicted/a" not in simulate_dict(STEP | keys | {"chains": 1}).datasets
