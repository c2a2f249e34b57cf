"""Ends that take turns: in a steady state, in a transient and in `Chains`."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import c2c_hpc
from c2c_hpc import Chains, InputError
from c2c_hpc.chains.cycles import Cycle, turn_count, turn_ends
from c2c_hpc.chains.ends import SINK, WALL
from c2c_hpc.points.analysing import analyse
from c2c_hpc.tasks.simulation import Simulation

from ..harness import advance, agrees, point_of, samples_of, simulate_dict, warned_about

THIN, DENSE, MIDDLE = {"a": 0.8, "h": 0.8}, {"a": 1.4, "h": 2.6}, {"a": 1.1, "h": 1.7}
SWING = {"cycle": [THIN, DENSE], "every": 8}
PERIODIC = {"kind": "ness", "N": 8, "dynamics": "unpinned", "left": SWING, "right": MIDDLE}
BY_TURN = [f"phase/{name}" for name in ("a", "h", "j_a_left", "j_h_left", "j_a_right", "j_h_right")]
RAMP = {"start": THIN, "stop": DENSE, "count": 5}

DRIVES = {
    "two reservoirs": {},
    "every sweep, few chains": {"left": SWING | {"every": 1}, "chains": 5, "sweeps": 60_000},
    "a shutter, two groups": {"left": {"cycle": [DENSE, "wall"], "every": 3}, "chains": 70},
    "a sink and a cutoff": {
        "left": {"cycle": [{"beta": -0.1, "m": -1, "cutoff": 4}, "sink"]} | {"every": 5}
    },
    "two cycles": {"left": {"cycle": RAMP, "every": 2}, "right": SWING | {"every": 3}},
    "a long period": {"left": SWING | {"every": 2500}},
}


@pytest.mark.parametrize("drive", DRIVES.values(), ids=DRIVES)
def test_a_periodic_state_has_its_exact_values_and_no_warning(drive):
    result = simulate_dict(PERIODIC | {"sweeps": 20_000} | drive)
    assert not result.warnings
    for name in ("a", "h", "j_a", "j_h", *BY_TURN):
        (value, error), exact = result.estimate(name), result.datasets[f"exact/{name}"]
        passes = error > 0  # nothing passes a wall
        assert agrees((value[passes], error[passes]), exact[passes])
        assert not value[~passes].any() and not exact[~passes].any()
    assert not agrees(result.estimate("phase/h"), np.roll(result.datasets["exact/phase/h"], 1, 0))
    assert result.attributes["measured_sweeps"] % result.datasets["phase/sweep"][-1] == 0


def test_a_cycle_of_one_state_is_that_reservoir():
    keys = PERIODIC | {"dynamics": "pinned", "sweeps": 20_000, "current_noise": True}
    plain = simulate_dict(keys | {"left": DENSE})
    cycled = simulate_dict(keys | {"left": {"cycle": [DENSE, DENSE], "every": 7}})
    for name in ("a", "h", "j_a", "j_h", "current_noise"):
        assert agrees(cycled.estimate(name), *plain.estimate(name))
    assert not agrees(simulate_dict(keys).estimate("j_h"), *plain.estimate("j_h"))


def test_measurements_prefer_no_phase_even_if_their_stride_is_the_period():
    own = {"measure": {"c": lambda c: c}, "measure_every": 16, "correlations": True}
    result = simulate_dict(PERIODIC | own | {"sweeps": 40_000, "conditional_currents": True})
    a, h = result.datasets["exact/a"], result.datasets["exact/h"]
    assert agrees(result.estimate("own/c"), a)
    assert not agrees(result.estimate("own/c"), result.datasets["exact/phase/a"][-1])
    assert agrees(tuple(map(np.diagonal, tuple(result.estimate("C")))), h - a * a)
    assert agrees(result.estimate("j_h"), result.datasets["exact/j_h"])
    assert any("products of their oscillations" in note for note in result.notes)


def test_what_compares_two_times_is_sampled_at_the_ends_of_periods():
    keys = PERIODIC | {"sweeps": 40_000, "current_noise": True, "measure_every": 64}
    measure = {"q": lambda c, carried: carried[:, 0, 0], "c": lambda c: c[:, 0]}
    result = simulate_dict(keys | {"measure": measure, "correlate": {"c": lambda c: c[:, 0]}})
    a, h = (result.datasets[f"exact/phase/{name}"][-1, 0] for name in "ah")
    assert agrees(result.estimate("own/q"), 64 * result.datasets["exact/j_a"])
    assert agrees(result.estimate("own/c"), a)
    assert agrees([one[0] for one in tuple(result.estimate("correlation/c"))], h - a * a)
    for key in ("measure", "correlate"):
        with pytest.raises(InputError, match="Write `measure_every: 32`"):
            point_of(keys | {key: measure, "measure_every": 20})


def test_the_noise_is_the_growth_of_the_variance_from_period_to_period():
    drive = {"N": 5, "left": SWING | {"every": 5}, "right": MIDDLE}
    noise = simulate_dict({"kind": "ness", "sweeps": 40_000, "current_noise": True} | drive)
    chains, variances = Chains(**drive, start=MIDDLE, seeds=256), []
    for _ in range(2):
        chains.advance(100)
        mass = chains.carried[:, 0, 0]
        variances.append(chains.mean(mass**2) - chains.mean(mass) ** 2)
    measured = [one[0, 0] for one in tuple(noise.estimate("current_noise"))]
    assert agrees(measured, *((variances[1] - variances[0]) / 100))
    assert not agrees(measured, *((variances[1] - variances[0]) / 80))


@pytest.mark.parametrize("chains", [64, 3])
def test_a_restart_inside_a_turn_changes_no_bit(chains):
    own = {"measure": {"c": lambda c: c}, "measure_every": 5, "right": SWING | {"every": 3}}
    point = point_of(PERIODIC | own | {"chains": chains, "sweeps": 2400, "warmup": 20})
    whole, cut = Simulation(point, 0), Simulation(point, 0)
    advance([whole], 2400)
    for goal in (0, 1, 13, 14, 48, 1537, 2400):
        advance([cut], goal)
        cut = Simulation(point, 0, cut.checkpoint())
    ours, theirs = cut.checkpoint(), whole.checkpoint()
    assert ours.state.warmup == 48 and ours.format_version == 5
    assert all(length % 48 == 0 for length in ours.header["block_lengths"].values())
    for name, array in theirs.arrays.items():
        assert np.array_equal(ours.arrays[name], array), name


def test_a_stopped_run_averages_only_over_whole_periods():
    point = point_of(PERIODIC | {"left": SWING | {"every": 500}, "sweeps": 10_000})
    tasks = [Simulation(point, seed) for seed in range(8)]
    advance(tasks, 300)
    assert not analyse(point, samples_of(tasks)).measured
    advance(tasks[1:], 2500)
    result = analyse(point, samples_of(tasks))
    assert agrees(result.estimate("a"), result.datasets["exact/a"])
    assert not agrees(result.estimate("a"), result.datasets["exact/a"] - 0.06 * np.eye(8)[0])


def test_few_periods_warn_only_of_the_phases_that_rest_on_them():
    few = PERIODIC | {"left": SWING | {"every": 5000}, "sweeps": 20_000}
    for change, words in (({"chains": 1}, "too few samples"), ({"right": "sink"}, "2 periods")):
        result = simulate_dict(few | {"seeds": 1 if "right" in change else 8} | change)
        assert any(words in text for text in warned_about(result, "phase/a"))
        assert not any(words in text for text in warned_about(result, "a"))


def test_auto_stops_after_whole_periods():
    keys = {"left": SWING | {"every": 70}, "sweeps": "auto", "target_error": {"phase/h": 0.002}}
    result = simulate_dict(PERIODIC | keys)
    assert result.attributes["target_met"] and result.attributes["measured_sweeps"] % 140 == 0


def test_a_mean_profile_above_the_critical_line_is_no_condensate():
    """Both turns have h / a^2 = 1.7, but their mean has 2.1."""
    slow = {"cycle": [{"a": [0.5, 1.5], "h_tilde": 1.7}], "every": 1000}
    result = simulate_dict(PERIODIC | {"left": slow, "right": "same", "sweeps": 20_000})
    assert (result.datasets["h"] > 2.1 * result.datasets["a"] ** 2).all()
    assert not result.attributes["condensed"]
    fast = PERIODIC | {"left": slow | {"every": 1}, "right": "same", "sweeps": 20_000}
    assert simulate_dict(fast).attributes["condensed"]


@pytest.mark.parametrize("once", [False, True])
def test_a_transient_follows_the_exact_means(once):
    ramp = {"cycle": [RAMP, "wall", "sink"], "every": 4, "once": once}
    keys = {"kind": "transient", "left": ramp, "right": SWING, "start": MIDDLE, "seeds": 256}
    result = simulate_dict(PERIODIC | keys | {"times": [0, 7, 22, 45, 100]})
    for name in "ah":
        assert agrees(result.estimate(name), result.datasets[f"exact/{name}"])
    other = simulate_dict(PERIODIC | keys | {"left": ramp | {"once": not once}, "times": [45]})
    assert not agrees([one[3] for one in tuple(result.estimate("a"))], other.datasets["exact/a"])


@pytest.mark.parametrize("count", [64, 3])
def test_chains_with_a_cycle_are_the_transient_and_the_same_changes_by_hand(count):
    turns = [THIN, "wall", DENSE]
    keys = {"N": 8, "left": {"cycle": turns, "every": 7}, "right": "sink", "start": MIDDLE}
    keys |= {"chains": count, "seeds": 1}
    chains = Chains(**keys)
    by_hand = pickle.loads(pickle.dumps(chains))
    for sweeps in (0, 3, 4, 1, 30, 62):
        chains.advance(sweeps)
        chains = pickle.loads(pickle.dumps(chains))
    for time in range(100):
        by_hand.left = turns[time // 7 % 3]
        by_hand.advance(1)
    task = Simulation(point_of(keys | {"kind": "transient", "times": [50, 100]}), 0)
    advance([task], 101)
    for other in (by_hand, task.chain_sets[0]):
        assert np.array_equal(chains.masses, other.masses)
        assert np.array_equal(chains.carried, other.carried)


def test_an_assigned_cycle_goes_by_the_time_and_warns_if_it_skips_turns():
    chains = Chains(N=8, left="wall", right="wall", start=MIDDLE)
    chains.advance(15)
    chains.left = {"cycle": [THIN, "wall"], "every": 10}
    chains.advance(5)
    assert not chains.carried.any()
    chains.advance(5)
    assert chains.carried[:, 0].any()
    with pytest.warns(UserWarning, match="skips 2 turns") as caught:
        chains.right = {"cycle": RAMP, "every": 10, "once": True}
    assert caught[0].filename == __file__


@given(st.lists(st.tuples(st.integers(1, 4), st.integers(1, 12)), min_size=2, max_size=2))
def test_the_turns_of_two_cycles_are_counted_without_listing_them(shapes):
    left, right = (Cycle.of([SINK] * turns, every) for turns, every in shapes)
    for ends in ((left, right), (left, WALL)):
        assert turn_count(*ends) == len(turn_ends(*ends))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"left": {"cycle": [], "every": 5}}, "the cycle is empty"),
        ({"left": {"cycle": None, "every": 5}}, "the cycle is empty"),
        ({"left": {"cycle": [THIN]}}, "needs `every`"),
        ({"left": {"every": 5}}, "needs `cycle`"),
        ({"left": SWING | {"every": 0}}, "every.*whole number from 1"),
        ({"left": SWING | {"every": [4, 4]}}, "listed twice"),
        ({"left": SWING | {"evry": 4}}, "Did you mean `every`"),
        ({"left": {"cycle": [SWING], "every": 5}}, "cannot hold another"),
        ({"right": {"cycle": [THIN, "same"], "every": 5}}, "'same' is not an end"),
        (
            {"left": {"cycle": [RAMP | {"count": 9000}] * 9000, "every": 1}},
            "10_000 turns|too large",
        ),
        ({"left": SWING | {"once": True}}, "kind: transient"),
        ({"left": {"cycle": ["wall", "sink"], "every": 5}, "right": "wall"}, "no mass comes in"),
        ({"left": SWING | {"every": 1e6}}, "a period has 2_000_000 sweeps"),
        ({"left": SWING | {"every": 997}, "right": SWING | {"every": 991}}, "no common period"),
        ({"left": {"cycle": RAMP | {"count": 3000}, "every": 1}}, "3_000 turns"),
        ({"onsager_fit": True}, "reservoirs without a cutoff"),
        ({"left": lambda time: THIN}, "function.*is not an end. Give a state"),
    ],
)
def test_a_bad_cycle_gets_a_clear_error(keys, cause):
    with pytest.raises(InputError, match=cause):
        point_of(PERIODIC | keys)


def test_a_scan_of_the_period_has_its_tables_and_its_figure(tmp_path):
    scan = SWING | {"every": [2, 8]}
    study = PERIODIC | {"left": [scan, DENSE], "sweeps": 4000}
    results = c2c_hpc.run({"studies": {"s": study}}, tmp_path, figures=False)["s"]
    (point,) = results.select(every_left=8)
    assert point["phase/a"].value.shape == (2, 8) and list(point["phase/sweep"].value) == [8, 16]
    difference = np.mean(point["phase/j_h_left"]) - point["j_h_left"]
    assert abs(difference.value) + difference.error < 1e-8
    assert point.to_xarray().phase_a_err.dims == ("turn", "site")
    profiles = pd.read_csv(tmp_path / "tables" / "s_phase_profiles.csv")
    assert list(profiles["phase/h"][16:]) == pytest.approx(point["phase/h"].value.ravel())
    currents = pd.read_csv(tmp_path / "tables" / "s_phase_currents.csv")
    assert list(currents["exact/phase/j_a_left"][2:]) == pytest.approx(
        point["exact/phase/j_a_left"].value
    )
    drawn = c2c_hpc.figures(results)
    assert {"s_phases_0000", "s_phases_0001", "s_profiles"} <= drawn.keys()


@pytest.mark.parametrize("seeds", [1, 2, 8])
@pytest.mark.parametrize("sweeps", [16, 48, 700])
def test_a_short_run_may_lack_samples_in_some_seeds(seeds, sweeps, tmp_path):
    keys = {"seeds": seeds, "sweeps": sweeps, "measure": {"c": lambda c: c[:, 0]}}
    keys |= {"dynamics": "pinned", "correlations": True, "conditional_currents": True}
    (point,) = c2c_hpc.run({"studies": {"s": PERIODIC | keys}}, tmp_path, figures=False)["s"]
    assert np.isfinite(point["history/Y2"].value).all()
    assert np.isfinite(point["j_a"].value) and point["phase/a"].value.shape == (2, 8)


def test_a_seed_that_stopped_just_after_merging_its_blocks_is_analysed():
    left = {"cycle": [{"a": 1, "h": 1.5}, "wall"], "every": 8}
    point = point_of({"kind": "ness", "N": 4, "left": left, "right": "same", "sweeps": 2000})
    tasks = [Simulation(point, seed) for seed in range(3)]
    advance(tasks, 512)
    whole = analyse(point, samples_of(tasks))
    advance(tasks[:1], 515)
    assert analyse(point, samples_of(tasks)).datasets["a"] == pytest.approx(whole.datasets["a"])
