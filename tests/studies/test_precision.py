"""`precision: single`: its physics, where it gives way to doubles, and its restarts."""

import pickle

import numpy as np
import pytest

import c2c_hpc
from c2c_hpc import Chains, InputError
from c2c_hpc.points.cost import cost_factor, kernels_of, rehearsal
from c2c_hpc.tasks.simulation import Simulation

from ..harness import advance, agrees, point_of, simulate_dict

COLD, HOT = {"a": 2, "h_tilde": 1.05}, {"a": 1, "h_tilde": 2}
STEADY = {"kind": "ness", "N": 12, "left": COLD, "right": HOT, "precision": "single"}
TIMED = STEADY | {"kind": "transient", "start": HOT, "times": [0, 5, 40, 300]}
RINGS = {"kind": "onsager", "method": "green_kubo", "N": 32, "at": HOT, "sweeps": 512}
DOUBLE = {"precision": "double"}
# Its reservoirs grow peaks, which pass the limit of floats after some hundred sweeps.
CONDENSING = TIMED | {"left": {"beta": -0.12, "m": -1, "cutoff": 12}, "right": "same"}
CONDENSING |= {"start": {"a": 0.5, "h_tilde": 2}, "times": [0, 3000]}


def are_floats(masses):
    return np.array_equal(masses, masses.astype(np.float32))


def ran(study, folder):
    (point,) = c2c_hpc.run({"studies": {"s": study}}, folder, figures=False)["s"]
    return point


def test_an_unpinned_chain_in_floats_has_its_exact_values():
    result = simulate_dict(
        STEADY | {"dynamics": "unpinned", "correlations": True, "sweeps": 40_000}
    )
    for name in ("a", "h", "j_a", "j_h", "C"):
        exact = result.datasets[f"exact/{name}"]
        assert agrees(result.estimate(name), exact)
        assert not agrees(result.estimate(name), 1.03 * exact)


@pytest.mark.parametrize("keys", [{"conditional_currents": True}, {"rate": 0.5, "chains": 70}])
def test_a_pinned_chain_in_floats_agrees_with_doubles(keys):
    keys = STEADY | keys | {"correlations": True, "sweeps": 20_000}
    singles, doubles = simulate_dict(keys), simulate_dict(keys | DOUBLE | {"seeds": 9})
    other = simulate_dict(keys | {"dynamics": "unpinned", "conditional_currents": False})
    for name in ("a", "h", "j_a", "j_h", "C"):
        assert agrees(singles.estimate(name), *doubles.estimate(name))
        assert not agrees(other.estimate(name), *doubles.estimate(name))
    assert not np.array_equal(singles.datasets["a"], doubles.datasets["a"])


@pytest.mark.parametrize(
    "study",
    [
        STEADY | {"correlations": True, "sweeps": 300, "warmup": 7, "chains": 70},
        STEADY | {"left": {"cycle": [COLD, HOT], "every": 5}, "sweeps": 300},
        {"kind": "onsager", "N": 8, "at": HOT, "precision": "single", "sweeps": 300},
        TIMED | {"escape_mass": 4},
        CONDENSING,
    ],
    ids=["steady", "cycle", "gradient", "timed", "giving way"],
)
def test_a_restart_changes_no_bit(study):
    point = point_of(study)
    whole, cut = Simulation(point, 0), Simulation(point, 0)
    advance([whole], point.schedule.cap)
    for goal in (0, 1, 31, 32, 33, *range(40, point.schedule.cap, 87), point.schedule.cap):
        advance([cut], goal)
        cut = Simulation(point, 0, cut.checkpoint())
    ours, theirs = cut.checkpoint(), whole.checkpoint()
    assert ours.header["precisions"] == theirs.header["precisions"]
    assert ours.header["precisions"][0][0] == (0, "single") and ours.format_version == 5
    assert are_floats(cut.c) == (study is not CONDENSING)
    for name, array in theirs.arrays.items():
        assert np.array_equal(ours.arrays[name], array), name


@pytest.mark.parametrize(
    ("study", "reason"),
    [
        (TIMED | {"right": "sink"}, "a reservoir at each end"),
        (TIMED | {"right": {"cycle": [HOT, "wall"], "every": 3}}, "a reservoir at each end"),
        ({"kind": "closed", "N": 8, "at": HOT, "sweeps": 300}, "a reservoir at each end"),
        (RINGS, "a reservoir at each end"),
        (TIMED | {"chains": 32}, "more than 32 chains"),
        (TIMED | {"left": {"a": 1, "h_tilde": 1 + 1e-6}}, "vary too little"),
        (TIMED | {"start": {"masses": [1.0] * 12}}, "vary too little"),
        (TIMED | {"peaks": {"site": 5, "mass": 60}}, "a peak"),
        (TIMED | {"start": {"masses": [1, 2, 3, 4, 4, 0] * 2}}, "tied"),
    ],
)
def test_where_floats_cannot_serve_the_bits_are_those_of_doubles(study, reason, tmp_path):
    study = study | {"seeds": 2}
    asked, plain = (
        ran(study | {"precision": word}, tmp_path / word) for word in ("single", "double")
    )
    assert asked.attrs["precision"] == plain.attrs["precision"] == "double"
    (note,) = set(asked.attrs["notes"]) - set(plain.attrs["notes"])
    assert "in all seeds: " in note and reason in note
    name = "L" if "L" in plain else "Y2"
    assert np.array_equal(asked[name].value, plain[name].value)


def test_a_note_says_when_a_peak_has_ended_the_floats(tmp_path):
    point = ran(CONDENSING | {"seeds": 2}, tmp_path)
    assert point.attrs["precision"] == "mixed" and 0.01 < point.attrs["single_share"] < 0.9
    assert any("the first from sweep" in note and "a peak" in note for note in point.attrs["notes"])


def test_the_precision_of_saved_work_may_change(tmp_path):
    keys = STEADY | {"dynamics": "unpinned", "warmup": 1000}
    for word, sweeps, used, share in [
        ("double", 1000, "double", 0),
        ("single", 1000, "double", 0),
        ("single", 3000, "mixed", 0.5),
        ("double", 7000, "mixed", 0.25),
    ]:
        point = ran(keys | {"precision": word, "sweeps": sweeps}, tmp_path)
        assert (point.attrs["precision"], point.attrs["single_share"]) == (used, share)
    assert agrees(point["j_h"], point["exact/j_h"].value)
    assert ran(keys | {"sweeps": 100}, tmp_path / "other").attrs["precision"] == "single"


def test_chains_in_floats_are_the_transient_and_warn_once_when_they_give_way():
    keys = {key: TIMED[key] for key in ("N", "left", "right", "start", "precision")}
    chains, task = Chains(**keys, seeds=1), Simulation(point_of(TIMED | {"seeds": 1}), 0)
    for sweeps in (7, 100, 193):
        chains.advance(sweeps)
        chains.masses = chains.masses
        chains.take(np.arange(64))
        chains = pickle.loads(pickle.dumps(chains))
    advance([task], 301)
    assert np.array_equal(chains.masses, task.chain_sets[0].masses) and are_floats(chains.masses)
    for change, reason in [("right", "a reservoir at each end"), ("masses", "a peak")]:
        other = pickle.loads(pickle.dumps(chains))
        setattr(other, change, "sink" if change == "right" else [100, *np.linspace(1, 2, 11)])
        with pytest.warns(UserWarning, match=reason) as caught:
            other.advance(1)
        other.advance(1)
        assert caught[0].filename == __file__ and not are_floats(other.masses)


def test_check_rehearses_the_precision_that_a_point_will_have():
    singles, doubles = point_of(STEADY), point_of(STEADY | DOUBLE)
    assert kernels_of(singles) != kernels_of(doubles)
    assert cost_factor(singles) < cost_factor(doubles)
    too_long = point_of(STEADY | {"N": 5000})
    assert not rehearsal(too_long, 32, 64, too_long.schedule).setup.expects_singles
    with pytest.raises(InputError, match="single, double"):
        point_of(STEADY | {"precision": "float32"})
