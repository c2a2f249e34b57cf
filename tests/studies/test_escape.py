"""`kind: escape`, against brute force, and the warnings of its population."""

import numpy as np
import pytest

import c2c_hpc
from c2c_hpc.errors import InputError
from c2c_hpc.kernels.population_totals import WEIGHT
from c2c_hpc.kernels.splitting import _merge
from c2c_hpc.tasks.simulation import Simulation

from ..campaigns.lifetimes import uncensored
from ..harness import advance, agrees, point_of, reference, simulate_dict, warned_about

HOT, COLD = {"beta": -0.05, "m": -1, "cutoff": 15}, {"a": 1, "h_tilde": 1.3}
CRITICAL = {"a": 1, "h_tilde": 2}
ROW = [3, 0, 3, 0, 3, 1]
CHAIN = {"kind": "escape", "N": 8, "left": HOT, "right": "same", "start": CRITICAL, "chains": 64}
DEEP = CHAIN | {"left": {"beta": -0.025, "m": -1, "cutoff": 20}, "escape_mass": 30}


def titles(result):
    return [text.partition(":")[0] for text in warned_about(result, "lifetime")]


def test_it_gives_the_reference():
    (row,) = reference("first_passage")
    result = simulate_dict(CHAIN | {"N": 16, "chains": 128, "sweeps": 12_000})
    assert not result.warnings
    assert agrees(result.estimate("lifetime"), row["lifetime"], row["lifetime_err"])
    assert not agrees(result.estimate("lifetime"), 1.15 * row["lifetime"], row["lifetime_err"])


@pytest.mark.parametrize(
    "keys",
    [
        {"N": 5, "right": {"a": 1.5, "h_tilde": 1.9}, "rate": lambda energy: 1 / (1 + energy / 50)},
        {"left": {"cycle": [COLD, HOT], "every": 150}, "right": "wall"},
        {"left": {"cycle": [COLD, "wall", HOT], "every": 200, "once": True}},
        {"start": {"a": 2, "h_tilde": 3}, "escape_mass": 10},
        {"left": None, "right": None, "N": 6, "start": {"masses": ROW}, "escape_mass": 4.5},
    ],
    ids=["unequal and slowed", "cycle", "once", "many start above", "ring"],
)
def test_it_agrees_with_brute_force(keys):
    study = {
        key: one for key, one in (CHAIN | {"escape_mass": 13} | keys).items() if one is not None
    }
    truth, truth_error = uncensored(study | {"kind": "transient"}, 1)
    result = simulate_dict(study | {"sweeps": 4000, "chains": 128})
    assert not result.warnings
    assert agrees(result.estimate("lifetime"), truth, truth_error)
    assert not agrees(result.estimate("lifetime"), 1.3 * truth, truth_error)


def test_the_weight_is_conserved_and_spans_decades_in_constant_memory():
    task = Simulation(point_of(DEEP | {"sweeps": 100_000}), 0)
    sizes = []
    for goal in (2048, 32_768):
        advance([task], goal)
        sizes.append(sum(one.size for one in task.checkpoint().arrays.values()))
    weights = task.run().memory["updater_splitting"]["lineage"][:, WEIGHT]
    assert weights.sum() == pytest.approx(1, rel=1e-12)
    assert weights.min() < 1e-3 * weights.max()
    assert sizes[0] == sizes[1]


def test_a_merge_keeps_each_chain_in_proportion_to_its_weight():
    kept = np.zeros(2)
    for uniform in (np.arange(100) + 0.5) / 100:
        weights = np.array([0.1, 0.3])
        (dropped,) = _merge(weights, np.ones(2), np.arange(2), np.array([uniform]))
        kept[1 - dropped] += weights[1 - dropped] / 100
    assert kept == pytest.approx([0.1, 0.3])


@pytest.mark.slow
def test_a_barrier_of_ten_is_that_of_brute_force():
    row = reference("escapes")[0]
    keys = {"N": 16, "escape_mass": 45, "chains": 128, "sweeps": "auto", "target_error": 0.15}
    result = simulate_dict(DEEP | keys)
    assert result.attributes["target_met"]
    assert not result.warnings
    assert agrees(result.estimate("lifetime"), row["lifetime"], row["lifetime_err"])
    assert not agrees(result.estimate("lifetime"), 2.7 * row["lifetime"], row["lifetime_err"])


@pytest.mark.parametrize(
    ("keys", "title"),
    [
        ({"sweeps": 64, "escape_mass": 60}, "not yet settled"),
        ({"sweeps": 8000}, "not yet settled"),
        ({"sweeps": 8000, "warmup": 100, "escape_mass": 20}, "not yet settled"),
        ({"sweeps": 8000, "chains": 8, "escape_mass": 20}, "a starved basin"),
        ({"sweeps": 8000, "left": CRITICAL, "escape_mass": 18}, "unseen jumps"),
        ({"sweeps": 200, "left": "wall", "escape_mass": 4}, "many basins"),
    ],
)
def test_it_warns_of_what_it_cannot_see(keys, title):
    assert title in titles(simulate_dict(DEEP | keys))


def test_a_start_near_the_top_is_not_taken_for_the_basin():
    """Half of these chains escape at once, but the others give the lifetime."""
    result = simulate_dict(DEEP | {"peaks": {"site": 4, "mass": 26}, "sweeps": 20_000})
    assert titles(result)


def test_chains_that_all_start_above_have_no_lifetime():
    result = simulate_dict(DEEP | {"peaks": {"site": 4, "mass": 31}, "sweeps": "auto"})
    assert np.isnan(result.datasets["lifetime"])
    assert "all chains start above" in result.notes[0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"left": CRITICAL}, "escape_mass: this key is missing"),
        ({"left": {"cycle": [HOT, COLD], "every": 600}, "sweeps": 1000}, "repeat after 1_200"),
        ({"times": [10]}, "Give `sweeps`"),
        ({"current_noise": True}, "carry weights"),
    ],
)
def test_what_has_no_meaning_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        point_of(CHAIN | keys)


def test_its_results_have_tables_and_a_figure(uninterrupted):
    tables = uninterrupted.output / "tables"
    assert "lifetime_err" in (tables / "splitting_escape.csv").read_text()
    assert "escape_rate_err" in (tables / "splitting_history.csv").read_text()
    (point,) = study = uninterrupted.results()["splitting"]
    assert list(c2c_hpc.figures(study)) == ["splitting_escapes"]
    # The last time block is shorter than the others, so their plain mean is a little off.
    mean_rate = point["history/escape_rate"].value.mean()
    assert mean_rate * point["lifetime"].value == pytest.approx(1, rel=0.02)
