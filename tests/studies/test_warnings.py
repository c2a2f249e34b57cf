"""A wrong value has a warning that names it, a right one has none, and a remedy works."""

from functools import partial

import numpy as np
import pytest

import c2c_hpc
from c2c_hpc.schedules.steady import analysis

from ..campaigns.plausible import power_rate
from ..harness import agrees, simulate_dict, warned_about, z_scores

CRITICAL = {"a": 1, "h_tilde": 2}
EQUILIBRIUM = {"kind": "ness", "N": 8, "left": CRITICAL, "right": "same"}
SNAPSHOT = {"kind": "transient", "N": 16, "start": CRITICAL, "times": [100]}
CUBED = partial(power_rate, power=3)


def titles(result, name):
    return " ".join(text.partition(":")[0] for text in warned_about(result, name))


def test_heavy_tails_and_rare_events_name_their_measurement_alone():
    measure = {
        "c6": lambda c: c**6,
        "rare": lambda c: (c > 12).mean(axis=1),
        "c2": lambda c: c**2,
        "common": lambda c: c.max(axis=1) > 3,
        "total": lambda c: c.sum(axis=1),
    }
    for study in (SNAPSHOT, EQUILIBRIUM | {"sweeps": 1000}):
        result = simulate_dict(study | {"measure": measure})
        assert "heavy tails" in titles(result, "own/c6")
        assert "rare events" in titles(result, "own/rare")
        assert "`own/c6`" in warned_about(result, "own/c6")[0]
        named = {name for names in result.warning_attributes()["warned"] for name in names}
        assert named == {"own/c6", "own/rare"}


def test_the_rare_bins_of_a_histogram_are_named_but_do_not_prolong_the_run():
    edges = np.arange(30)
    measure = {"bins": lambda c: (c[..., None] // 1 == edges).mean(axis=1)}
    result = simulate_dict(EQUILIBRIUM | {"sweeps": "auto", "measure": measure})
    (warning,) = result.warnings
    assert "to 30 rest on under five samples" in warning
    assert result.attributes["measured_sweeps"] < 8 * 20_000


def test_the_built_in_energies_are_watched_too():
    result = simulate_dict(SNAPSHOT | {"start": {"a": 1, "h_tilde": 12}, "times": [0]})
    assert "heavy tails" in titles(result, "h")
    assert not warned_about(result, "mean_a")


def test_stepping_by_hand_warns_of_heavy_tails():
    chains = c2c_hpc.Chains(N=16, start=CRITICAL)
    assert not (mean := chains.mean(chains.masses**2)).warnings and agrees(mean, 2)
    with pytest.warns(UserWarning, match="heavy tails"):
        chains.mean(chains.masses**6)


@pytest.mark.slow
def test_a_rate_that_hides_slow_peaks_warns_also_when_the_run_met_none(monkeypatch):
    study = EQUILIBRIUM | {"chains": 1, "sweeps": 20_000, "rate": CUBED}
    results = [simulate_dict(study, seed) for seed in range(12)]
    assert all(warned_about(result, "h") for result in results)
    monkeypatch.setattr(analysis, "slow_peak_doubts", lambda *_: [])
    silent = [one for one in (simulate_dict(study, seed) for seed in range(12)) if not one.doubts]
    assert min(z_scores(one.estimate("h"), 2).min() for one in silent) < -3


def test_a_mild_rate_does_not_warn():
    result = simulate_dict(EQUILIBRIUM | {"sweeps": 20_000, "rate": partial(power_rate, power=0.5)})
    assert not result.warnings
    assert agrees(result.estimate("h"), 2) and not agrees(result.estimate("h"), 1.95)


@pytest.mark.slow
def test_a_target_is_not_met_while_the_ring_is_still_condensing():
    ring = {"kind": "closed", "N": 24, "at": {"a": 1, "h_tilde": 4}, "start": "spread"}
    study = ring | {"chains": 16, "rate": CUBED, "target_error": 0.02}
    early = simulate_dict(study | {"sweeps": 8192, "target_error": 0.05})
    value, error = early.estimate("Y2")
    assert error < 0.05 * value and not agrees((value, error), 0.6059)
    assert not early.attributes["target_met"] and "too short" in titles(early, "Y2")
    assert all(doubt.remedy.get("sweeps", np.inf) > 8192 for doubt in early.doubts)
    result = simulate_dict(study)
    assert result.attributes["target_met"] and agrees(result.estimate("Y2"), 0.6059)


@pytest.mark.slow
def test_a_small_condensed_ring_is_right_or_warned():
    ring = {"kind": "closed", "N": 12, "at": {"a": 1, "h_tilde": 5}}
    assert "slow peaks" in titles(simulate_dict(ring | {"sweeps": 8192}), "Y2")
    assert not simulate_dict(ring | {"sweeps": 8192, "moves": "anywhere"}).warnings
    result = simulate_dict(ring | {"target_error": 0.01})
    assert result.attributes["target_met"] != bool(warned_about(result, "Y2"))
    assert agrees(result.estimate("Y2"), 0.88684, 2e-5)
    assert not agrees(result.estimate("Y2"), 0.89, 2e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "words"),
    [
        (EQUILIBRIUM | {"seeds": 1, "sweeps": 300}, "too short for its errors"),
        (EQUILIBRIUM | {"chains": 1, "sweeps": 100}, "too few samples"),
        (EQUILIBRIUM | {"sweeps": 5}, "too few sequences"),
        (EQUILIBRIUM | {"N": 24, "sweeps": 100, "warmup": 5}, "the warm-up is shorter"),
        (EQUILIBRIUM | {"right": "wall", "sweeps": 200}, "too short for its"),
        (EQUILIBRIUM | {"rate": 0.02, "sweeps": 1000, "chains": 16}, "too short for its"),
        (EQUILIBRIUM | {"sweeps": 500, "measure": {"rare": lambda c: c[:, 0] > 6}}, "rare events"),
        (EQUILIBRIUM | {"sweeps": 9000, "target_error": {"h": 0.002}}, "the cap of"),
        (SNAPSHOT | {"chains": 4}, "too few samples"),
        (SNAPSHOT | {"seeds": 2}, "too short for its errors"),
    ],
)
def test_following_a_remedy_once_clears_the_warning(study, words):
    doubt = next(one for one in simulate_dict(study).doubts if one.problem.startswith(words))
    assert all(f"`{key}: " in doubt.text() for key in doubt.remedy)
    assert doubt.remedy and not simulate_dict(study | dict(doubt.remedy)).warnings
