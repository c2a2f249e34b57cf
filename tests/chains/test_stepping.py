"""`c2c_hpc.Chains`."""

import copy
import pickle
import signal
import subprocess
import sys

import numpy as np
import pytest

import c2c_hpc
from c2c_hpc import Chains, InputError
from c2c_hpc.chains.chain_set import ChainSet

from ..harness import agrees

HOT, COLD = {"beta": 0, "m": -1}, {"beta": 2, "m": 1}
OPEN = {"N": 12, "left": HOT, "right": COLD, "start": COLD}
CUT_OFF = {"beta": -0.02, "m": -1, "cutoff": 20}


def slow(energy):
    return 1 / (1 + 0.2 * energy)


def same(first, second):
    return (
        first.time == second.time
        and np.array_equal(first.masses, second.masses)
        and np.array_equal(first.carried, second.carried)
    )


CASES = {
    "reservoirs": OPEN,
    "few lanes and a rate": OPEN | {"chains": 3, "rate": slow, "right": "sink"},
    "two groups": OPEN | {"chains": 70, "left": CUT_OFF, "right": "same", "dynamics": "unpinned"},
    "a ring with ties": {"N": 9, "start": {"masses": [1, 1, 0] * 3}},
    "draining": OPEN | {"N": 4, "left": "wall", "right": "sink"},
    "a high peak": OPEN | {"start": {"profile": [HOT, COLD]}, "peaks": {"site": 4, "mass": 1e4}},
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:too few")
@pytest.mark.parametrize("keys", CASES.values(), ids=CASES)
def test_they_are_the_transient_to_the_bit_however_the_calls_are_cut(keys, tmp_path):
    study = keys | {"kind": "transient", "times": [7, 700]}
    (point,) = c2c_hpc.run({"base_seed": 5, "studies": {"s": study}}, tmp_path, figures=False)["s"]
    for cuts in ([700], [0, 1, 30, 1, 32, 379, 257], [7] * 100):
        chains = Chains(**keys, base_seed=5)
        for sweeps in cuts:
            chains.advance(sweeps)
            chains = pickle.loads(pickle.dumps(chains)) if sweeps == 30 else chains
        assert chains.time == 700
        assert np.array_equal(chains.masses, point.configurations())
    mean = chains.mean(chains.masses)
    assert not mean.warnings or point["a"].warnings
    assert mean.value == pytest.approx(point["a"].value[-1], rel=1e-12, abs=0)
    assert mean.error == pytest.approx(point["a"].error[-1], rel=1e-6, abs=0)
    with pytest.raises(InputError, match="share random numbers"):
        mean - point["a"].at[-1]
    other = Chains(**keys, base_seed=6)
    other.advance(700)
    assert not np.array_equal(other.masses, chains.masses)


@pytest.mark.slow
@pytest.mark.parametrize("chains", [64, 8])
@pytest.mark.parametrize("rate", [None, slow], ids=["plain", "rate"])
def test_pinned_chains_obey_the_exchange_fluctuation_theorem(rate, chains):
    left, right = {"beta": 0.12, "m": -0.8}, {"beta": 0.1, "m": -1}
    keys = {"N": 8, "left": left, "right": right, "rate": rate, "chains": chains}

    def weights(start):
        walkers = Chains(**keys, start=start, seeds=16384 // chains)
        for sweeps in (2, 8, 40):
            walkers.advance(sweeps)
            mass, energy = walkers.carried[:, 0].T
            entropy = (right["beta"] - left["beta"]) * energy - (right["m"] - left["m"]) * mass
            yield walkers.mean(np.exp(-entropy)), walkers.mean(np.exp(-entropy / 2))

    found = list(weights(right))
    for weight, _ in found:
        assert agrees(weight, 1)
        assert weight.error < 0.01
    assert not agrees(found[-1][1], 1)  # with half the entropy
    assert not any(agrees(weight, 1) for weight, _ in weights(left))


@pytest.mark.parametrize("count", [64, 5])
def test_the_ends_account_for_all_mass_and_energy_while_they_change(count):
    chains = Chains(**OPEN, chains=count, seeds=2)
    start = chains.masses
    for left, right in ((HOT, COLD), ("sink", "same"), ("wall", CUT_OFF), (COLD, "wall")):
        chains.left, chains.right = left, right
        assert (chains.left, chains.right) == (left, left if right == "same" else right)
        before = chains.carried
        chains.advance(25)
        passed = (chains.carried != before).any(axis=(0, 2))
        assert list(passed) == [chains.left != "wall", chains.right != "wall"]
        gained = [(chains.masses**k - start**k).sum(axis=1) for k in (1, 2)]
        through_ends = chains.carried[:, 0] - chains.carried[:, 1]
        assert through_ends.T == pytest.approx(np.array(gained), abs=1e-9)


def test_masses_are_a_copy_and_can_be_replaced():
    chains, twin = Chains(**OPEN, chains=5, seeds=2), Chains(**OPEN, chains=5, seeds=2)
    chains.masses[:] = 0
    chains.masses, chains.left = chains.masses, chains.left
    chains.advance(9), twin.advance(9)
    assert same(chains, twin)
    given = np.random.default_rng(0).random((10, 12))
    chains.masses = given
    assert np.array_equal(chains.masses, given)
    assert chains.time == 9
    assert np.array_equal(chains.carried, twin.carried)
    chains.masses = given[3]
    assert (chains.masses == given[3]).all()


def test_assigned_masses_are_moved_as_carefully_as_a_start():
    """The peak of a tie may hop, and a very high one needs the accurate move."""
    chains = Chains(N=3, left="wall", right="wall", start=COLD)
    chains.advance(100)
    chains.masses = [0.7, 0.7, 0]
    chains.advance(50)
    assert agrees(chains.mean(chains.masses), 1.4 / 3)
    assert not any(one.is_accurate for one in chains._sets)
    chains.masses = [1, 1e7, 1]
    assert all(one.is_accurate for one in chains._sets)


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])
def test_a_copy_goes_on_alone_and_alike(duplicate):
    chains = Chains(**OPEN, rate=lambda energy: 1 / (1 + energy))
    chains.advance(5)
    twin = duplicate(pickle.loads(pickle.dumps(chains)))
    other = duplicate(twin)
    twin.advance(20)
    assert same(other, chains)
    chains.advance(20)
    assert same(twin, chains)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("masses", -np.ones(12), "impossible"),
        ("masses", np.full((512, 12), np.nan), "impossible"),
        ("masses", np.ones((12, 512)), "N = 12"),
        ("masses", np.ones((64, 12)), "each of the 512 chains"),
        ("masses", np.ones(12) * 1j, "real numbers"),
        ("masses", c2c_hpc.Estimate(np.ones(12), np.ones(12)), "Estimate"),
        ("left", "mirror", "wall"),
        ("left", None, "left"),
        ("left", "same", "wall"),
        ("right", {"beta": -1, "m": 0}, "beta"),
        ("right", [HOT, COLD], "Give one"),
        ("advance", -1, "sweeps"),
        ("advance", 2.5, "sweeps"),
        ("advance", float("nan"), "sweeps"),
        ("advance", True, "sweeps"),
        ("advance", [3], "sweeps"),
        ("mean", np.ones((12, 512)), "first axis"),
        ("mean", 1.0, "first axis"),
        ("mean", ["a"] * 512, "real numbers"),
    ],
)
def test_bad_input_names_its_cause_and_changes_nothing(name, value, cause):
    chains, twin = Chains(**OPEN), Chains(**OPEN)
    is_call = name in ("advance", "mean")
    with pytest.raises(InputError, match=cause):
        getattr(chains, name)(value) if is_call else setattr(chains, name, value)
    chains.advance(3), twin.advance(3)
    assert same(chains, twin)
    assert (chains.left, chains.right) == (HOT, COLD)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"N": [8, 12]}, "2 sets of chains"),
        ({"N": 2}, "^N"),
        ({"right": None}, "^right"),
        ({"N": 100_000, "seeds": 1000}, "fewer chains or seeds"),
    ],
)
def test_bad_keys_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        Chains(**OPEN | keys)


def test_a_ring_has_no_ends_and_a_slip_sets_nothing():
    ring = Chains(N=5, start=COLD)
    assert ring.left is None
    with pytest.raises(InputError, match="a ring has no ends"):
        ring.left = "sink"
    for name in ("mases", "time", "carried", "rate"):
        with pytest.raises(AttributeError):
            setattr(ring, name, 1)


@pytest.mark.slow
@pytest.mark.parametrize("calls", [1, 3, 8, 10])
def test_an_interrupt_between_any_two_seeds_leaves_a_true_time(calls, monkeypatch):
    chains, twin, advance, count = Chains(**OPEN), Chains(**OPEN), ChainSet.advance, iter(range(99))

    def interrupted(self, sweeps):
        advance(self, sweeps)
        if next(count) + 1 in (calls, calls + 2):  # the second comes while they catch up
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(ChainSet, "advance", interrupted)
        for _ in range(2):
            with pytest.raises(KeyboardInterrupt):
                chains.advance(10**9)
    twin.advance(chains.time)
    assert 0 < chains.time < 10**9
    assert same(chains, twin)


def test_a_real_signal_ends_a_long_advance():
    chains, twin = Chains(**OPEN), Chains(**OPEN)
    chains.advance(1)
    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
    with pytest.raises(KeyboardInterrupt):
        chains.advance(10**12)
    signal.signal(signal.SIGVTALRM, before)
    twin.advance(chains.time)
    assert chains.time > 1
    assert same(chains, twin)


def test_means_warn_of_few_seeds_and_know_their_correlations(recwarn):
    chains = Chains(**OPEN)
    first = chains.mean(chains.masses[:, 0])
    assert (first - chains.mean(chains.masses).at[0]).error < 1e-12 < first.error
    assert not recwarn
    for seeds, text in ((1, "chains of one seed"), (3, "only 3 seeds")):
        few = Chains(**OPEN, seeds=seeds)
        with pytest.warns(UserWarning, match=text) as caught:
            assert few.mean(few.masses > 1).error.min() > 0
        assert caught[0].filename == __file__
    shared = Chains(**OPEN | {"start": {"masses": chains.masses[:20]}})
    with pytest.warns(UserWarning, match="noise of its 20 rows"):
        shared.mean(shared.masses)


def test_they_need_no_folder_and_no_mpi(tmp_path):
    code = (
        "import sys, c2c_hpc; c2c_hpc.Chains(N=5, start={'a': 1, 'h': 2}).advance(2);"
        "assert 'mpi4py.MPI' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    assert not list(tmp_path.iterdir())
