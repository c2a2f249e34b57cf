"""The noise of the currents, and `carried` in a user's function."""

import csv

import numpy as np
import pytest

import c2c_hpc
from c2c_hpc import InputError
from c2c_hpc.report.figures import all_figures
from c2c_hpc.theory.noise import uncertainty_ratio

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
from ..campaigns.noise import CASES, counted_noise
from ..harness import agrees, point_of, reference, simulate_dict, warned_about, z_scores

NOISY, PAIRS = {"current_noise": True}, (("aa", "ah"), ("ah", "hh"))


def matrix(row, suffix=""):
    return np.array([[row[f"noise_{pair}{suffix}"] for pair in pairs] for pairs in PAIRS])


def predicted(result):
    """The predicted noise, and one standard error of it."""
    found = result.datasets
    return found["predicted/current_noise"], found["predicted/band/current_noise"] / 2


def without_systematic_error(result):
    level = list(result.datasets["noise/window"]).index(result.attributes["noise_window"])
    return [part[level] for part in tuple(result.estimate("noise/running"))]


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
    assert agrees(noise, *predicted(result))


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


def test_the_uncertainty_ratio_takes_the_inverse_of_the_whole_matrix():
    rng = np.random.default_rng(0)
    roots, currents = rng.normal(size=(5, 2, 2)), rng.normal(size=(5, 2))
    noise, entropy = roots @ roots.swapaxes(1, 2), rng.uniform(1, 2, 5)
    form = np.einsum("ka,kab,kb->k", currents, np.linalg.inv(noise), currents)
    assert uncertainty_ratio(currents, noise, entropy) == pytest.approx(2 * form / entropy)


def test_the_heat_of_a_cold_chain_has_the_noise_of_kmp():
    """The formula is the leading order in 1/N. The length is exact for the mean current."""
    left, right, n_sites = 0.01, 0.002, 32
    ends = {"left": {"a": 1, "h": 1 + left}, "right": {"a": 1, "h": 1 + right}}
    result = simulate_dict({"kind": "ness", "N": n_sites, "sweeps": 5e4} | NOISY | ends)
    heat = np.array([-2, 1])
    result.derive("heat", lambda noise: noise @ heat @ heat, "current_noise")
    conductance = c2c_hpc.exact_unpinned(ends["left"], ends["right"], n_sites).j_h / (left - right)
    kmp = 4 * conductance * (left**2 + left * right + right**2) / 3
    at_mean_temperature = conductance * (left + right) ** 2
    next_order = (kmp - at_mean_temperature) / n_sites  # in equilibrium the formula is exact
    assert agrees(result.estimate("heat"), kmp, next_order)
    assert not agrees(result.estimate("heat"), at_mean_temperature, next_order)
    assert heat @ predicted(result)[0] @ heat == pytest.approx(kmp, abs=2 * next_order)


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


def test_a_wall_leaves_no_noise_because_what_the_chain_stores_counts_in_the_error():
    study = {"kind": "ness", "sweeps": "auto"} | NOISY | CASES["wall"]
    results = [simulate_dict(study, base_seed) for base_seed in range(4)]
    assert not any(warned_about(one, "current_noise") for one in results)
    assert np.abs([z_scores(one.estimate("current_noise"), 0) for one in results]).max() < 1
    assert np.abs([z_scores(without_systematic_error(one), 0) for one in results]).max() > 3


def test_without_weights_a_long_run_takes_a_window_in_which_the_store_is_small():
    """The rate falls steeply along this chain, so that equal weights are far from the best."""
    ends = {"left": {"a": 1, "h_tilde": 1.1}, "right": {"a": 3, "h_tilde": 1.1}}
    study = {"kind": "ness", "N": 8, "dynamics": "unpinned", "rate": falling, "sweeps": 1e5}
    result = simulate_dict(study | NOISY | ends)
    _, statistical = without_systematic_error(result)
    assert (result.datasets["current_noise_err"] < 2.5 * statistical).all()


def test_with_a_sink_it_is_the_noise_of_the_counts_at_the_ends():
    chain = CASES["unpinned sink"]
    noise = simulate_dict({"kind": "ness", "sweeps": 3e4} | NOISY | chain).estimate("current_noise")
    value, error = counted_noise(chain, window=256, windows=160)
    assert agrees(noise, value, error)
    assert not agrees(noise, 1.2 * value, error)


def test_with_weights_the_slow_tail_counts_in_the_error_and_in_what_is_derived():
    critical = {"a": 1, "h_tilde": 2}
    study = {"kind": "ness", "N": 40, "left": critical, "right": "same", "sweeps": 2e4}
    result = simulate_dict(study | NOISY)
    _, statistical = without_systematic_error(result)
    error = result.datasets["current_noise_err"]
    assert error[1, 1] > 1.01 * statistical[1, 1]  # the energy's tail is the larger
    result.derive("hh", lambda noise: noise[:, 1, 1], "current_noise")
    assert result.datasets["hh_err"] == pytest.approx(error[1, 1])


@pytest.mark.parametrize("dynamics", ["pinned", "unpinned"])
def test_the_band_reaches_the_results_the_table_and_the_figure(tmp_path, dynamics):
    study = WARM | NOISY | {"N": 8, "dynamics": dynamics, "sweeps": 500}
    results = c2c_hpc.run({"studies": {"s": study}}, tmp_path, figures=False)
    band = c2c_hpc.predict(WARM["left"], WARM["right"], 8, dynamics).current_noise_band
    assert np.array_equal(results["s"][0]["predicted/band/current_noise"].value, band)
    (row,) = csv.DictReader((tmp_path / "tables" / "s_currents.csv").read_text().splitlines())
    assert float(row["predicted/band/current_noise_ah"]) == band[0, 1]
    (figure,) = (one for one in all_figures(results) if one.name == "s_current_noise")
    drawn = csv.DictReader(figure.write(tmp_path)[2].read_text().splitlines())
    widths = [float(row["y_err"]) for row in drawn if row["series"].endswith("predicted")]
    assert widths[::2] == pytest.approx(8 * band[np.triu_indices(2)])


@pytest.mark.parametrize("sweeps", [1, 40, 200])
def test_a_run_that_is_too_short_for_its_windows_says_so(sweeps):
    result = simulate_dict(WARM | NOISY | {"N": 40, "sweeps": sweeps})
    assert any("too short for `current_noise`" in doubt.problem for doubt in result.doubts)


def test_a_ring_refuses_carried():
    study = {"kind": "closed", "N": 8, "at": {"a": 1, "h": 1.5}, "measure": {"q": energy_powers}}
    with pytest.raises(InputError, match="a ring has no ends"):
        point_of(study)


@pytest.mark.slow
def test_one_error_covers_the_noise_a_cumulant_and_a_correlation():
    found = error_scores(range(30), sweeps=768)
    assert found.pop("warned").mean() < 0.2
    for z in found.values():
        assert 0.43 < coverage(z)[0] < 0.93  # three errors of a share of 30
        assert coverage(z * 4)[0] < 0.43
