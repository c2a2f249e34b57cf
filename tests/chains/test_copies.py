"""Copying chains, giving them new random numbers, and sharing them between threads."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import c2c_hpc
from c2c_hpc import Chains, InputError
from c2c_hpc.chains.accuracy import closest_to_a_tie
from c2c_hpc.config import limits

from ..harness import agrees
from .test_stepping import COLD, HOT, OPEN, same


def own_parents(seeds, chains, generator):
    firsts = np.repeat(chains * np.arange(seeds), chains)
    return firsts + generator.integers(chains, size=len(firsts))


@pytest.mark.parametrize("count", [1, 5, 64, 70, 128])
def test_a_copy_takes_the_masses_and_the_carried_of_its_parent(count):
    chains = Chains(**OPEN, chains=count, seeds=3)
    start = chains.masses
    chains.advance(20)
    masses, carried = chains.masses, chains.carried
    parents = own_parents(3, count, np.random.default_rng(0))
    chains.take(parents)
    assert np.array_equal(chains.masses, masses[parents])
    assert np.array_equal(chains.carried, carried[parents])
    chains.advance(20)
    assert len(np.unique(chains.masses, axis=0)) == 3 * count
    through_ends = chains.carried[:, 0, 0] - chains.carried[:, 1, 0]
    assert through_ends == pytest.approx((chains.masses - start[parents]).sum(axis=1), abs=1e-9)


def test_taking_each_chain_itself_changes_no_bit():
    chains, twin = Chains(**OPEN, chains=70), Chains(**OPEN, chains=70)
    chains.take(range(560))
    chains.advance(9), twin.advance(9)
    assert same(chains, twin)


@pytest.mark.parametrize(
    ("parents", "cause"),
    [
        (np.arange(512)[::-1], "chain 0 cannot have the parent 511.*chains 0 to 63"),
        (np.r_[np.arange(511), 512], "same seed"),
        (np.r_[np.arange(511), -1], "same seed"),
        (np.arange(64), "512 whole numbers"),
        (np.arange(512.0), "float64"),
        (np.ones(512, bool), "bool"),
        (np.arange(512).reshape(8, 64), r"\(8, 64\)"),
        ([[0], [1, 2]], "whole numbers"),
        (None, "whole numbers"),
    ],
)
def test_a_parent_that_is_not_of_the_same_seed_is_refused(parents, cause):
    chains, twin = Chains(**OPEN), Chains(**OPEN)
    with pytest.raises(InputError, match=cause):
        chains.take(parents)
    assert same(chains, twin)


def test_resampling_by_take_has_honest_errors():
    """Weights exp(c / 4) turn masses of mean 1 into masses of mean 4 / 3."""
    scores = []
    for base_seed in range(40):
        chains = Chains(N=3, start=HOT, chains=1024, base_seed=base_seed)
        generator, weights = np.random.default_rng(base_seed), np.exp(chains.masses[:, 0] / 4)
        by_seed = enumerate(weights.reshape(8, -1))
        chains.take(
            np.ravel([1024 * k + generator.choice(1024, 1024, p=w / w.sum()) for k, w in by_seed])
        )
        value, error = chains.mean(chains.masses[:, 0])
        scores.append((value - 4 / 3) / error)
    assert agrees((np.mean(scores), 1 / np.sqrt(40)), 0)
    assert 0.6 < np.std(scores) < 1.6
    assert not agrees((value, error), 1)


@pytest.mark.parametrize(
    "mix",
    [
        lambda masses: masses[np.random.default_rng(0).choice(512, 512)],
        lambda masses: 2 * masses[np.random.default_rng(0).choice(512, 512)],
        lambda masses: np.tile(masses[:64], (8, 1)),
        lambda masses: np.tile(np.random.default_rng(0).random((64, 12)), (8, 1)),
        lambda masses: np.vstack([masses[100], masses[1:]]),
    ],
    ids=["resampled", "resampled and scaled", "one seed", "new rows", "one row"],
)
def test_an_assignment_that_relates_the_seeds_makes_every_later_mean_warn(mix):
    chains = Chains(**OPEN)
    chains.masses = mix(chains.masses)
    chains.advance(200)
    chains = pickle.loads(pickle.dumps(chains))
    with pytest.warns(UserWarning, match="use `take`"):
        mean = chains.mean(chains.masses[:, 5])
    assert "related seeds" in repr(2 * mean)


@pytest.mark.parametrize(
    "change",
    [
        lambda masses: 2 * masses,
        lambda masses: masses[own_parents(8, 64, np.random.default_rng(0))],
        lambda masses: np.where(masses[:, :1] > 0.5, masses, 1.0),
        lambda masses: np.where(masses[:, :1] > 0.5, masses, 0.0),
        lambda masses: masses[3],
        lambda masses: 1.0 + (np.random.default_rng(0).random((512, 40)) < 0.5),
    ],
    ids=["scaled", "within seeds", "some reset", "some emptied", "one start", "round numbers"],
)
def test_an_assignment_that_keeps_the_seeds_apart_does_not_warn(change):
    chains = Chains(**OPEN | {"N": 40})
    for _ in range(2):
        chains.masses = change(chains.masses)
        assert not chains.mean(chains.masses[:, 5]).warnings
        chains.advance(50)


def test_a_mean_has_the_warnings_of_the_same_transient(tmp_path):
    keys = {"N": 8, "left": "sink", "right": COLD, "start": {"profile": [HOT, COLD]}}

    def after_two_sweeps(base_seed):
        chains = Chains(**keys, base_seed=base_seed)
        chains.advance(2)
        return chains

    # About one base seed in 150 has just emptied the first site in all its seeds.
    base_seed = next(k for k in range(3000) if not after_two_sweeps(k).masses[:, 0].any())
    chains = after_two_sweeps(base_seed)
    with pytest.warns(UserWarning, match="too few sequences of picks"):
        mean = chains.mean(chains.masses)
    assert mean.error[0] == 0
    study = keys | {"kind": "transient", "times": 2}
    sweep = {"base_seed": base_seed, "studies": {"s": study}}
    (point,) = c2c_hpc.run(sweep, tmp_path, figures=False)["s"]
    problem = mean.at[0].warnings[0].partition(":")[0]
    assert any(text.startswith(problem) for text in point["a"].warnings)


def test_reseeding_gives_new_numbers_that_its_number_fixes():
    first = Chains(**OPEN)
    first.advance(5)
    second, third, plain = (copy.copy(first) for _ in range(3))
    stranger = Chains(**OPEN, base_seed=9)
    stranger.masses = first.masses
    for chains, number in ((first, 0), (second, 0), (stranger, 0), (third, 2**100)):
        chains.reseed(number)
    assert same(first, plain)
    for chains in (first, second, third, plain, stranger):
        chains.advance(300)
    assert same(first, second)
    assert np.array_equal(first.masses, stranger.masses)
    assert not (first.masses == third.masses).any() and not (first.masses == plain.masses).any()
    assert len(np.unique(first.masses, axis=0)) == 512
    assert agrees(first.mean(first.masses) - third.mean(third.masses), 0)
    with pytest.raises(InputError, match="share random numbers"):
        first.mean(first.masses) - stranger.mean(stranger.masses)
    for bad in (-1, 0.5, "seven", None):
        with pytest.raises(InputError, match="reseed"):
            first.reseed(bad)


def test_threads_wait_for_each_other():
    ring, twin = (Chains(N=64, start=HOT, seeds=2) for _ in range(2))

    def work(_):
        for _ in range(20):
            ring.advance(100)
            ring.take(np.arange(128))
            assert ring.masses.sum(axis=1) == pytest.approx(twin.masses.sum(axis=1), rel=1e-9)

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(work, range(3)))
    twin.advance(6000)
    assert same(ring, twin)


def test_the_limit_on_files_does_not_apply_to_arrays(monkeypatch, tmp_path):
    monkeypatch.setattr(limits, "ENSEMBLE_BYTES", 1000)
    chains = Chains(**OPEN)
    doubled = chains.masses = 2 * chains.masses
    assert np.array_equal(Chains(**OPEN | {"start": {"masses": doubled}}).masses, chains.masses)
    np.save(tmp_path / "rows.npy", doubled)
    with pytest.raises(InputError, match="Give fewer rows"):
        Chains(**OPEN | {"start": {"file": tmp_path / "rows.npy"}})


@given(
    st.lists(st.sampled_from([0.0, 1.0, 1.0000001, 4.0, 0.3]), min_size=3, max_size=6),
    st.booleans(),
    st.tuples(st.booleans(), st.booleans()),
)
def test_ties_are_the_triplets_whose_roots_add_up(masses, is_ring, are_closed):
    """Three arcs touch where the root of the largest mass is the sum of the other two roots."""
    are_closed = (True, True) if is_ring else are_closed
    emptied = np.array(masses)
    emptied[[0, -1]] *= are_closed
    has_tie = False
    for row in (np.array(masses), emptied):
        row = np.r_[row, row[:2]] if is_ring else row
        low, middle, high = np.sqrt(np.sort([row[:-2], row[1:-1], row[2:]], axis=0))
        has_tie |= ((np.abs(high - low - middle) < 1e-6) & (high > 0)).any()
    assert (closest_to_a_tie(np.c_[masses], are_closed, is_ring, 1) > -np.inf) == has_tie
