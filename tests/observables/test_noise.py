"""The noise of the currents, and `carried` in a user's function."""

import numpy as np
import pytest

import c2c_hpc
from c2c_hpc import InputError

from ..campaigns.coverage import coverage
from ..campaigns.fluctuations import (
    EQUILIBRIUM,
    WARM,
    cumulants,
    energy_powers,
    error_scores,
    exact_noise,
    falling,
)
from ..harness import agrees, point_of, reference, simulate_dict, warned_about

NOISY, PAIRS = {"current_noise": True}, (("aa", "ah"), ("ah", "hh"))


def matrix(row, suffix=""):
    return np.array([[row[f"noise_{pair}{suffix}"] for pair in pairs] for pairs in PAIRS])


@pytest.mark.parametrize("row", [0, 1, pytest.param(2, marks=pytest.mark.slow)])
def test_the_noise_and_the_cumulants_are_those_of_the_reference(row):
    row = reference("current_noise")[row]
    keys = {"N": int(row["N"]), "measure": {"q": energy_powers}, "measure_every": row["window"]}
    result = simulate_dict(WARM | NOISY | keys | {"sweeps": 3e4})
    noise = result.estimate("current_noise")
    assert agrees(noise, matrix(row), matrix(row, "_err"))
    assert not agrees(noise, 1.2 * matrix(row), matrix(row, "_err"))
    for name, (value, error) in zip(("left_second", "left_third"), cumulants(result), strict=True):
        found = (value / row["window"], error / row["window"])
        assert agrees(found, row[name], row[f"{name}_err"])
        assert not agrees(found, -row[name], row[f"{name}_err"])
    assert 0 < result.datasets["uncertainty_ratio"] < 1
    assert result.datasets["predicted/current_noise"] == pytest.approx(matrix(row), rel=0.12)


@pytest.mark.parametrize("chains", [20, 64, 70])
def test_the_unpinned_chain_in_equilibrium_has_the_exact_noise(chains):
    result = simulate_dict(EQUILIBRIUM | NOISY | {"chains": chains, "sweeps": 2e6 // chains})
    assert agrees(result.estimate("current_noise"), exact_noise(10))
    assert not agrees(result.estimate("current_noise"), exact_noise(12))
    assert "uncertainty_ratio" not in result.datasets
    assert not result.doubts


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"dynamics": "unpinned"}, {"rate": falling}])
def test_near_equilibrium_the_noise_gives_the_currents_and_saturates_the_relation(keys):
    ends = {"left": {"beta": 1.0, "m": 0.9}, "right": {"beta": 1.05, "m": 0.75}}
    result = simulate_dict({"kind": "ness", "N": 8, "sweeps": 1e5} | NOISY | ends | keys)
    forces = np.array([0.15, 0.05])
    for row, name in enumerate(("j_a", "j_h")):
        result.derive(
            "ratio", lambda j, noise, row=row: j / (noise[:, row] @ forces), name, "current_noise"
        )
        assert agrees(result.estimate("ratio"), 0.5)
        assert not agrees(result.estimate("ratio"), 0.6)
    currents = [result.datasets[name] for name in ("j_a", "j_h")]
    assert result.datasets["total_entropy_production"] == pytest.approx(forces @ currents)
    assert agrees(result.estimate("uncertainty_ratio"), 1)
    assert not agrees(result.estimate("uncertainty_ratio"), 0.8)


def test_the_heat_of_a_cold_chain_has_the_noise_of_kmp():
    left, right, n_sites = 0.01, 0.002, 32
    ends = {"left": {"a": 1, "h": 1 + left}, "right": {"a": 1, "h": 1 + right}}
    result = simulate_dict({"kind": "ness", "N": n_sites, "sweeps": 2e4} | NOISY | ends)
    heat = np.array([-2, 1])
    result.derive("heat", lambda noise: noise @ heat @ heat, "current_noise")
    kmp = 8 * (left**2 + left * right + right**2) / (3 * (n_sites + 5))
    assert agrees(result.estimate("heat"), 0.986 * kmp, 0.009 * kmp)  # from scalar chains
    assert not agrees(result.estimate("heat"), 8 * ((left + right) / 2) ** 2 / (n_sites + 5))
    assert heat @ result.datasets["predicted/current_noise"] @ heat == pytest.approx(kmp, rel=0.03)


@pytest.mark.parametrize("rate", [None, falling])
def test_carried_obeys_the_exchange_fluctuation_theorem_at_every_time(rate):
    left, right, forces = {"beta": 1.0, "m": 0.9}, {"beta": 1.1, "m": 0.7}, np.array([0.2, 0.1])
    weights = {
        "right": lambda carried: np.exp(-carried[:, 0] @ forces),
        "wrong": lambda carried: np.exp(-carried[:, 0] @ forces / 2),
    }
    study = {"kind": "transient", "N": 6, "left": left, "right": right, "start": right}
    study |= {"times": [0, 5, 20, 60], "measure": weights, "chains": 1024, "seeds": 16}
    result = simulate_dict(study | ({"rate": rate} if rate else {}))
    later = {name: [part[1:] for part in tuple(result.estimate(f"own/{name}"))] for name in weights}
    assert result.datasets["own/right"][0] == 1
    assert agrees(later["right"], 1)
    assert not agrees(later["wrong"], 1)


def test_in_a_transient_carried_counts_from_time_0_and_is_no_rare_event_there():
    keys = {"N": 6, "left": WARM["left"], "right": "sink", "start": {"a": 1, "h": 1.3}}
    measure = {"q": lambda c, carried: carried}
    result = simulate_dict(keys | {"kind": "transient", "times": [0, 7, 30], "measure": measure})
    change = 6 * (result.datasets["mean_a"] - result.datasets["mean_a"][0])
    assert result.datasets["own/q"][:, 0, 0] - result.datasets["own/q"][:, 1, 0] == pytest.approx(
        change
    )
    assert not warned_about(result, "own/q")


def test_a_wall_leaves_no_noise_and_no_false_value():
    study = EQUILIBRIUM | NOISY | {"right": "wall", "sweeps": 1e4}
    value, error = simulate_dict(study).estimate("current_noise")
    assert (np.abs(value) < 0.03 * exact_noise(10)).all()
    assert agrees((value, error), 0)


@pytest.mark.parametrize("sweeps", [1, 40, 200])
def test_a_run_that_is_too_short_for_its_windows_says_so(sweeps):
    result = simulate_dict(WARM | NOISY | {"N": 40, "sweeps": sweeps})
    assert any("too short for `current_noise`" in doubt.problem for doubt in result.doubts)


def test_a_ring_refuses_carried():
    study = {"kind": "closed", "N": 8, "at": {"a": 1, "h": 1.5}, "measure": {"q": energy_powers}}
    with pytest.raises(InputError, match="a ring has no ends"):
        point_of(study)


def test_predict_gives_the_noise_of_the_unpinned_chain():
    state = EQUILIBRIUM["left"]
    noise = c2c_hpc.predict(state, state, 200, dynamics="unpinned").current_noise
    assert noise == pytest.approx(exact_noise(200), rel=0.005)


@pytest.mark.slow
def test_one_error_covers_the_noise_a_cumulant_and_a_correlation():
    found = error_scores(range(30), sweeps=768)
    assert found.pop("warned").mean() < 0.2
    for z in found.values():
        assert 0.43 < coverage(z)[0] < 0.93  # three errors of a share of 30
        assert coverage(z * 4)[0] < 0.43
