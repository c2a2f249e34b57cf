import numpy as np
import pytest
from scipy.signal import lfilter

from c2c_hpc.analysis.autocorrelation import autocorrelation
from c2c_hpc.analysis.blocks import Blocks, History

from ..campaigns.slowed import slowed, tally
from ..harness import simulate


def histories(time, seeds, length, seed):
    chains = max(16, 64 // seeds)
    decay, rng = np.exp(-1 / time), np.random.default_rng(seed)
    noise = rng.normal(size=(seeds, chains, length))
    noise[..., 0] /= np.sqrt(1 - decay**2)
    found = []
    for series in 50 + lfilter([1], [1, -decay], noise):
        sums = series.sum(axis=0).reshape(32, -1).sum(axis=1)
        blocks = Blocks(np.c_[np.full(32, series.size / 32), sums], length // 32)
        found.append(History(blocks, length, series[:, -1:]))
    return found


@pytest.mark.parametrize(("time", "seeds"), [(2, 8), (20, 8), (200, 8), (20, 1)])
def test_finds_the_time_of_an_exponential_decay(time, seeds):
    found = [autocorrelation([histories(time, seeds, 4096, seed)]) for seed in range(30)]
    z = np.array([(one.time - time) / one.error for one in found])
    assert np.mean(np.abs(z) < 2) >= 0.85
    assert np.mean([one.at_least < time for one in found]) >= 0.85
    assert np.mean([abs(one.time - 4 * time) < 2 * one.error for one in found]) < 0.5


@pytest.mark.parametrize("seeds", [1, 8])
def test_a_run_far_shorter_than_its_time_shows_that(seeds):
    bounds = [autocorrelation([histories(1e5, seeds, 1024, seed)]).at_least for seed in range(30)]
    assert np.mean(np.array(bounds) > 1024 / 20) > 0.7


def test_a_few_sparse_samples_seldom_raise_an_alarm(monkeypatch):
    def sparse(rng):
        # The picks that the chains share double the variance of their mean.
        samples = rng.normal(50, 1, size=(64, 8)) + rng.normal(0, 1 / 8, size=8)
        return History(Blocks(np.c_[np.full(8, 64), samples.sum(axis=0)], 64), 512, samples[:, -1:])

    def alarms():
        rng = np.random.default_rng(0)
        runs = [[sparse(rng) for _ in range(8)] for _ in range(300)]
        return sum(autocorrelation([run]).at_least > 0 for run in runs)

    few = alarms()
    monkeypatch.setattr("c2c_hpc.analysis.autocorrelation.chdtri", lambda *_: 0)
    assert 3 * few < alarms()


def test_the_unpinned_chain_stores_a_time_near_its_predicted_one():
    study = "kind: ness, dynamics: unpinned, N: 20, left: {a: 1, h: 1.5}, right: {a: 1, h: 1.5}"
    found = simulate(f"{study}, sweeps: 2e4").attributes
    # Of the mass in half the chain, whose integrated time also counts the faster modes.
    assert 0.5 < found["autocorrelation_time"] / found["relaxation_time"] < 1.2
    assert 0 < found["autocorrelation_time_err"] < 0.3 * found["autocorrelation_time"]


def test_a_few_last_masses_raise_no_false_alarm():
    study = "kind: ness, N: 6, left: {a: 1, h: 2}, right: {a: 1, h: 2}, chains: 1, sweeps: 2000"
    found = simulate(study)
    assert found.warnings == []


@pytest.mark.slow
def test_a_slowed_move_widens_the_errors_and_warns(monkeypatch):
    with slowed(300):
        found = tally("sweeps: 3000", range(40))
        assert found.missed_and_warned >= 0.9 * found.missed > 0
        assert found.within_one > 0.58
        monkeypatch.setattr("c2c_hpc.analysis.samples.autocorrelation", lambda _: None)
        deaf = tally("sweeps: 3000", range(40))
    assert deaf.missed_and_warned < 0.5 * deaf.missed
    assert deaf.within_one < 0.5
    assert tally("sweeps: 3000", range(40)).warned == 0
