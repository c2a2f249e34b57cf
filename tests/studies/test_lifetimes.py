"""Lifetimes as first passages."""

import re
from types import SimpleNamespace

import numpy as np
import pytest

import c2c_hpc
from c2c_hpc.analysis.blocks import Blocks, Run
from c2c_hpc.analysis.findings import Findings
from c2c_hpc.analysis.passages import lower_bound
from c2c_hpc.analysis.samples import Samples
from c2c_hpc.observables.escapes import Passages
from c2c_hpc.studies.transient.lifetime import add_lifetime
from c2c_hpc.tasks.simulation import finished_task

from ..campaigns.coverage import coverage
from ..harness import agrees, point_of, reference, simulate_dict, warned_about

END = {"beta": -0.05, "m": -1, "cutoff": 15}
CHAINS = {"N": 16, "left": END, "right": "same", "start": {"a": 1, "h_tilde": 2}}
METASTABLE = CHAINS | {"kind": "transient"}


@pytest.mark.parametrize("chains", [1, 2, 3, 8, 20, 32, 70])
def test_the_record_is_that_of_looking_after_every_sweep(chains):
    study = METASTABLE | {"chains": chains, "seeds": 1, "escape_mass": 14, "times": [7, 400]}
    (recorded,) = finished_task(point_of(study)).chain_sets
    by_hand = c2c_hpc.Chains(**CHAINS, chains=chains, seeds=1)
    largest = [by_hand.masses.max(axis=1)]
    for _ in range(400):
        by_hand.advance(1)
        largest.append(by_hand.masses.max(axis=1))
    highest = np.maximum.accumulate(largest)
    fallen_from = np.where(np.array(largest) < 7, highest, 0)[1:].max(axis=0)
    expected = np.c_[(highest[:-1] <= 14).sum(axis=0), highest[-1], fallen_from]
    assert np.array_equal(recorded.masses, by_hand.masses)  # watching changes no trajectory
    assert np.array_equal(recorded.passages, expected)


def test_the_lifetime_is_the_reference_whatever_the_times():
    (row,) = reference("first_passage")
    few, many = (
        simulate_dict(METASTABLE | {"seeds": 16, "times": times})
        for times in ([30_000], [0, 100, 1000, 3000, 10_000, 30_000])
    )
    assert few.datasets["lifetime"] == many.datasets["lifetime"]
    assert agrees(few.estimate("lifetime"), row["lifetime"], row["lifetime_err"])
    assert not agrees(few.estimate("lifetime"), 1.3 * row["lifetime"], row["lifetime_err"])
    ever, now = many.datasets["ever_escaped"], many.datasets["escaped"]
    assert (np.diff(ever) >= 0).all() and ever[3] > 1.5 * now[3]
    assert not any("passages" in name for name in many.datasets)


def test_a_short_watch_warns_and_its_remedy_gives_the_reference():
    study = METASTABLE | {"times": [1000]}
    (doubt,) = (one for one in simulate_dict(study).doubts if "not constant" in one.problem)
    result, (row,) = simulate_dict(study | dict(doubt.remedy)), reference("first_passage")
    assert not warned_about(result, "lifetime")
    assert agrees(result.estimate("lifetime"), row["lifetime"], row["lifetime_err"])


def test_chains_that_fall_back_make_a_note_with_a_better_escape_mass():
    study = METASTABLE | {"times": [1000, 40_000]}
    result = simulate_dict(study)
    assert not warned_about(result, "lifetime")
    (note,) = (one for one in result.notes if "fall back" in one)
    better = simulate_dict(study | {"escape_mass": int(re.search(r"escape_mass: (\d+)", note)[1])})
    assert better.datasets["ever_escaped"][-1] > 0.9
    assert not any("fall back" in one for one in better.notes)


@pytest.mark.parametrize(("seeds", "chains"), [(8, 64), (1, 64), (3, 1), (70, 2)])
def test_the_bound_before_any_escape_rests_on_the_time_and_the_seeds_alone(seeds, chains):
    result = simulate_dict(METASTABLE | {"times": [5, 20], "seeds": seeds, "chains": chains})
    bound = 20 * 0.05 ** (1 / min(seeds, 64))
    assert result.datasets["lifetime_at_least"] == pytest.approx(bound)
    assert f"above {int(bound)} sweeps" in " ".join(result.notes)


@pytest.mark.parametrize("last", [80, 300, 1000, 30_000])
def test_the_bound_is_below_the_reference_and_not_far_below_what_was_seen(last):
    (row,) = reference("first_passage")
    bound = simulate_dict(METASTABLE | {"times": [last]}).datasets["lifetime_at_least"]
    assert 0.55 * min(last, row["lifetime"]) < bound < min(last, row["lifetime"])


@pytest.mark.parametrize("seeds", [1, 2, 8])
def test_the_bound_has_its_confidence_in_the_worst_case(seeds):
    """All seeds wait long in 4 runs of 100, or in 6. A bolder bound would fail in those 4."""
    for share, fails in ((0.04, True), (0.06, False)):
        mean = share ** (1 / seeds)  # each seed waits 1 with this chance, and else next to nothing
        assert (lower_bound(np.ones(seeds), seeds) > mean) == fails


def test_one_lucky_seed_does_not_break_the_bound():
    waits = np.where(np.random.default_rng(1).random((2000, 8)) < 0.02, 1e6, 1.0)
    assert np.mean([lower_bound(one, 8) < 2e4 for one in waits]) > 0.95
    assert np.mean(waits.mean(axis=1) * 0.05 ** (1 / 8) < 2e4) < 0.9


def lifetime_of(passages, last, usual_mass=1.0):
    """From passages[seed, chain], none of which falls back."""
    seeds, chains = passages.shape
    observable = Passages(setup=SimpleNamespace(escape_mass=1.0, chains=chains))
    runs = []
    for waits in passages:
        record = np.c_[np.minimum(waits, last), 2.0 * (waits <= last), np.zeros(chains)]
        sums = np.zeros(observable.sums().width)
        observable.add(SimpleNamespace(passages=record, time=last), sums, {})
        runs.append(Run(1, {"passages": Blocks(sums[None], 1)}))
    at_last, result = Findings(), Findings()
    observable.add_results(at_last, Samples([1] * seeds, lambda: iter(runs), np.inf))
    result.add_axis("time", "time", [last])
    for name, over in at_last.dimensions.of.items():
        result.add({name: [at_last.datasets[name]]}, ("time", *over))
    result.deviations = {name: rows[:, None] for name, rows in at_last.deviations.items()}
    add_lifetime(result, seeds * chains, 1.0, usual_mass)
    return result


@pytest.mark.parametrize("last", [100, 1000, 20_000])
def test_the_lifetime_allows_for_chains_that_never_escaped(last):
    samples = np.random.default_rng(last).geometric(1e-3, (300, 8, 64))
    results = [lifetime_of(one, last) for one in samples]
    value, error = np.transpose([tuple(one.estimate("lifetime")) for one in results])
    within_one, within_two = coverage((value - 1000) / error)
    assert 0.6 < within_one < 0.85 and within_two > 0.89
    assert np.mean([bool(one.warnings) for one in results]) < 0.03
    assert all(one.datasets["lifetime_at_least"] < min(last, 1000) for one in results)
    if last <= 1000:
        assert coverage((samples[samples < last].mean() - 1000) / error)[1] < 0.05


@pytest.mark.parametrize(
    ("draw", "words"),
    [
        (lambda waits: 1e9 * waits, "no chain has escaped"),
        (lambda waits: 2e5 * waits, "too few events"),
        (lambda waits: 400 + 2000 * waits, "not constant"),
        (lambda waits: 1000 * waits**4, "not constant"),
        (lambda waits: 0 * waits, "all chains start above"),
        (lambda waits: np.where(waits < 0.1, 0, 100 * waits), "start above `escape_mass`, and are"),
    ],
)
def test_a_doubtful_lifetime_says_so(draw, words):
    waits = np.random.default_rng(0).exponential(size=(16, 64))
    result = lifetime_of(np.ceil(draw(waits)), 1000)
    (remark,) = result.warnings + result.notes
    assert words in remark


def test_chains_that_start_above_are_left_out_of_the_bound():
    waits = np.full((8, 64), 100.0)
    waits[:, ::2], waits[0] = 0, 0
    bound = lifetime_of(waits, 1000).datasets["lifetime_at_least"]
    assert bound == pytest.approx(100 * 0.05 ** (1 / 7))
    assert lifetime_of(0 * waits, 1000).datasets["lifetime_at_least"] == 0


@pytest.mark.parametrize(("last", "warns"), [(35, False), (10, True)])
def test_slow_peaks_raise_no_warning_once_nearly_all_chains_have_escaped(last, warns):
    waits = np.random.default_rng(2).geometric(0.1, (16, 64))
    assert bool(lifetime_of(waits, last, usual_mass=0.01).warnings) == warns


def test_a_few_chains_that_are_seen_to_last_far_longer_still_warn():
    waits = np.random.default_rng(3).geometric(0.1, (16, 64))
    waits[:, 0] = 1e6
    (warning,) = lifetime_of(waits, 1000).warnings
    assert "not constant" in warning


def test_the_error_allows_for_a_change_of_rate_that_is_too_small_to_be_sure_of():
    """No chain escapes in the first 100 sweeps, which makes the lifetime two errors too long."""
    samples = 100 + np.random.default_rng(4).geometric(1e-3, (100, 8, 64))
    unwarned = [one for waits in samples if not (one := lifetime_of(waits, 600)).warnings]
    value, error = np.transpose([tuple(one.estimate("lifetime")) for one in unwarned])
    statistical = [np.linalg.norm(one.deviations["lifetime"][:8]) for one in unwarned]
    assert len(unwarned) > 20
    assert coverage((value - 1100) / error)[1] > 0.85 > coverage((value - 1100) / statistical)[1]
