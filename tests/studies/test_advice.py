"""A point gets one advice, which names the cheapest remedy first, and the true cause."""

import numpy as np
import pytest

import c2c_hpc
from c2c_hpc import InputError
from c2c_hpc.analysis.doubts import Doubt
from c2c_hpc.diagnostics.remedies import with_more_seeds
from c2c_hpc.schedules.steady import analysis

from ..harness import agrees, point_of, simulate_dict, sweep_of, warned_about

STATE = {"a": 1, "h": 1.5}
EQUILIBRIUM = {"kind": "ness", "N": 8, "left": STATE, "right": "same"}
AUTO = EQUILIBRIUM | {"sweeps": "auto", "max_sweeps": 100_000}


def about_length(result):
    doubts = [doubt for doubt in result.doubts if doubt.is_about_length]
    assert len(doubts) > 1
    return doubts


@pytest.mark.parametrize(
    "change",
    [
        {"chains": 1, "sweeps": 10},
        {"N": 24, "sweeps": 10, "warmup": 5},
        {"right": "wall", "sweeps": 30, "seeds": 2},
    ],
)
def test_auto_comes_first_and_clears_all_warnings_with_fewer_sweeps(change):
    study = EQUILIBRIUM | change
    first, *others = about_length(simulate_dict(study))
    assert all(doubt.remedy == first.remedy for doubt in others)
    for text in (doubt.text() for doubt in (first, *others)):
        assert 0 < text.index("`sweeps: auto`") < text.index(f"{first.remedy['sweeps']:_}")
    result = simulate_dict(study | dict(first.cheaper_remedy))
    assert not result.warnings
    assert result.attributes["measured_sweeps"] < study.get("seeds", 8) * first.remedy["sweeps"]


def with_doubt(monkeypatch, doubt):
    """The result of a run that is too short, and also has this warning, as its last."""
    monkeypatch.setattr(analysis, "slow_peak_doubts", lambda *_: [doubt])
    return simulate_dict(EQUILIBRIUM | {"chains": 1, "sweeps": 10})


def test_auto_gets_a_cap_that_allows_the_run(monkeypatch):
    for doubt in about_length(with_doubt(monkeypatch, Doubt("slow.", growth=1e8))):
        assert doubt.cheaper_remedy == {"sweeps": "auto", "max_sweeps": 10**9}


def test_a_hopeless_warning_about_one_dataset_leaves_the_others_their_remedy(monkeypatch):
    *others, last = about_length(with_doubt(monkeypatch, Doubt("slow.", ("Y2",), growth=1e20)))
    assert "No run within the limits" in last.text() and not last.remedy
    assert all(doubt.remedy["sweeps"] < 10**5 for doubt in others)


def test_a_chain_without_a_steady_state_is_promised_no_length():
    result = simulate_dict(EQUILIBRIUM | {"N": 20, "right": "sink", "sweeps": 20_000})
    assert any(text.startswith("too short for its measured") for text in result.warnings)
    for text in (doubt.text() for doubt in about_length(result)):
        assert "No number of sweeps is known to be enough" in text and "Use `" not in text


@pytest.mark.parametrize(("named", "seeds"), [(8, 60), (90, 90)])
def test_the_warnings_of_a_transient_name_one_number_of_seeds(named, seeds):
    point = point_of({"kind": "transient", "start": STATE, "times": 1, "seeds": 2})
    doubts = [Doubt("", remedy={"seeds": named}), Doubt("", growth=5), Doubt("", ("h",), growth=30)]
    advised = with_more_seeds(doubts, point.setup, point.seeds, 2)
    assert [doubt.remedy for doubt in advised] == [{"seeds": seeds}] * 3


@pytest.mark.parametrize(
    "constant", [lambda c: np.ones(len(c)), lambda c: 0 * c, lambda c: c.min(axis=1) >= 0]
)
def test_auto_does_not_wait_for_a_constant(constant):
    study = AUTO | {"measure_every": 8}
    result, plain = simulate_dict(study | {"measure": {"k": constant}}), simulate_dict(study)
    assert result.attributes["measured_sweeps"] == plain.attributes["measured_sweeps"]
    assert not result.datasets["own/k_err"].any()
    (warning,) = warned_about(result, "own/k")
    assert "If it is a constant, it is exact." in warning


def test_a_target_waits_for_an_event_that_has_not_been_seen():
    study = AUTO | {"max_sweeps": 8192, "measure": {"rare": lambda c: c[:, 3] > 30}}
    result = simulate_dict(study)
    (warning,) = warned_about(result, "own/rare")
    assert "never changed" in warning and "`target_error`" in warning
    waiting = simulate_dict(study | {"target_error": {"own/rare": 0.1}})
    assert result.attributes["measured_sweeps"] < waiting.attributes["measured_sweeps"] == 8 * 8192


@pytest.mark.parametrize(
    ("right", "name"), [("wall", "j_h"), ("same", "j_a_left"), ("same", "C_cells")]
)
def test_auto_does_not_wait_for_a_target_on_what_vanishes(right, name):
    study = AUTO | {"N": 20, "right": right, "correlations": True, "target_error": {name: 0.01}}
    result = simulate_dict(study)
    assert agrees(result.estimate(name), 0) and not result.attributes["target_met"]
    assert result.attributes["measured_sweeps"] < 8 * 100_000
    (warning,) = result.warnings
    assert warning.startswith(f"the target on `{name}` cannot be met")


def test_a_target_that_vanishes_does_not_cut_a_number_of_sweeps_short():
    result = simulate_dict(EQUILIBRIUM | {"sweeps": 20_000, "target_error": {"j_h": 0.01}})
    assert result.attributes["measured_sweeps"] == 8 * 20_000


def test_between_equal_reservoirs_a_plain_target_is_on_the_profiles():
    result = simulate_dict(AUTO | {"target_error": 0.01})
    assert result.attributes["target_met"] and list(result.attributes["reached_error"]) == ["a, h"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("right: wall, target_error: {j_h: 0.01}", "the target on `j_h` cannot be met"),
        ("right: [sink, {a: 1, h_tilde: 1.5}], target_error: {j_a: 0.1}", "`j_a` cannot be met"),
        ("right: wall, current_noise: true, target_error: {current_noise: 0.1}", "cannot be met"),
        ("right: same, current_noise: true, target_error: {current_noise: 0.1}", None),
        ("right: sink, target_error: {j_h: 0.01}", None),
        ("right: wall, target_error: {h: 0.01}", None),
        ("right: wall, correlate: {f: fourier_modes}, longest_lag: 1e8", "Lower `longest_lag`"),
        ("right: wall, correlate: {f: fourier_modes}, longest_lag: 1e6", None),
    ],
)
def test_what_cannot_be_met_is_named_before_the_run(settings, words):
    study = f"kind: ness, N: [8, 12], sweeps: auto, left: {{a: 1, h: 1.5}}, {settings}"
    found = [text for text in sweep_of(study).warnings() if "cannot be m" in text]
    assert len(found) == bool(words) and all(words in text for text in found)


def test_a_negative_beta_is_told_what_its_key_allows():
    hot, cause = {"beta": -0.05, "m": -1}, "without a cutoff.*cannot be normalised. Give beta >= 0"
    chains = c2c_hpc.Chains(N=4, left=STATE, right="wall", start=STATE)
    for attempt, remedy in [
        (lambda: point_of(EQUILIBRIUM | {"left": hot}), ", or add the largest mass"),
        (lambda: c2c_hpc.Chains(left=hot, right="same", start=STATE), ", or add the largest mass"),
        (lambda: setattr(chains, "left", hot), ", or add the largest mass"),
        (lambda: c2c_hpc.Chains(start=hot), ", or {a, h_tilde} with h_tilde > 2"),
        (lambda: c2c_hpc.predict(hot, STATE), r"\.$"),
    ]:
        with pytest.raises(InputError, match=cause + remedy):
            attempt()
