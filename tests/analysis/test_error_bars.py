import numpy as np
import pyerrors
import pytest
from scipy.signal import lfilter

from c2c_hpc.analysis.blocks import Blocks, History, Run
from c2c_hpc.analysis.convergence import trend
from c2c_hpc.analysis.resampling import Bins
from c2c_hpc.analysis.rounding import with_error
from c2c_hpc.analysis.samples import Samples
from c2c_hpc.points.driven_chain import NearSteadyState
from c2c_hpc.tasks.simulation import Simulation

from ..campaigns.coverage import CASES, coverage, scores
from ..harness import simulate, sweep_of

CHAIN = "kind: ness, N: 16, left: {beta: 0.1, m: -1}, right: {beta: 0, m: -1}"


def error_of_mean(series, relaxation):
    """Through the same blocks and bins as a simulation's sums."""
    runs = []
    for values in series:
        sums = np.c_[np.ones(len(values)), values].reshape(32, -1, 2).sum(axis=1)
        runs.append(Run(len(values), {"x": Blocks(sums, len(values) // 32)}))
    bins = Samples([run.measured for run in runs], lambda: iter(runs), relaxation).bins("x")
    return bins.estimates(lambda means: {"x": means["x"][:, 0]})["x"]


def test_jackknife_of_a_mean_is_the_textbook_error_with_students_factor():
    values = np.random.default_rng(0).normal(size=8)
    value, error = Bins({"x": np.c_[np.ones(8), values]}).estimates(lambda means: means)["x"]
    assert (value[0], error[0]) == pytest.approx(
        (values.mean(), 1.0767 * values.std(ddof=1) / np.sqrt(8)), rel=1e-4
    )


@pytest.mark.parametrize(("seeds", "length"), [(8, 256), (1, 16384), (3, 2048)])
def test_coverage_on_correlated_series(seeds, length):
    rng, decay = np.random.default_rng(seeds), 40

    def scores_for(claimed):
        noise = lfilter([1], [1, -np.exp(-1 / decay)], rng.normal(size=(600, seeds, length + 300)))
        return np.array([np.divide(*error_of_mean(series[:, 300:], claimed)) for series in noise])

    one, two = coverage(scores_for(decay))
    assert 0.62 < one < 0.74
    assert 0.92 < two < 0.98
    if length < 10 * decay:  # blocks that are too short must fail
        assert coverage(scores_for(0))[0] < 0.62


@pytest.mark.slow
def test_coverage_on_the_exact_unpinned_chain():
    for name, z in scores(CASES["currents, profiles and C"], range(400))[0].items():
        one, two = coverage(z)
        assert 0.62 < one < 0.74, name
        assert 0.92 < two < 0.98, name
        assert coverage(1.5 * z)[0] < 0.62


@pytest.mark.slow
def test_errors_of_one_time_series_agree_with_pyerrors():
    point, ratios, naive = sweep_of(f"{CHAIN}, chains: 1").points[0], [], []
    for seed in range(40):
        simulation, series = Simulation(point, seed), []
        (chains,) = simulation.chain_sets
        for _ in range(8192):
            chains.advance(4)
            series.append(simulation.c[0, :, 0].mean())
        theirs = pyerrors.Obs([np.array(series)], ["chain"])
        theirs.gamma_method()
        ratios.append(error_of_mean([np.array(series)], point.pace.rough / 4).error / theirs.dvalue)
        naive.append(np.std(series) / np.sqrt(len(series)) / theirs.dvalue)
    print(f"our error over pyerrors': {np.mean(ratios):.3f} +- {np.std(ratios) / np.sqrt(40):.3f}")
    assert np.mean(ratios) == pytest.approx(1, abs=0.1)
    assert np.mean(naive) < 0.5


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("seeds: 1, sweeps: 500", "may be too small"),
        ("seeds: 4, sweeps: 500", "only 4 independent samples"),
        ("seeds: 1, sweeps: 1", "too short"),
        ("sweeps: 2000, warmup: 5", "warm-up is shorter"),
    ],
)
def test_warns_when_too_short(settings, words):
    assert any(words in warning for warning in simulate(f"{CHAIN}, {settings}").warnings)


def test_one_long_seed_needs_no_warning():
    assert simulate(f"{CHAIN}, seeds: 1, sweeps: 5e4").warnings == []


def test_warns_of_drift_and_unequal_currents_after_a_bad_start(monkeypatch):
    monkeypatch.setattr(NearSteadyState, "draw", lambda _self, c, *_: c.fill(0.1))
    warnings = " ".join(simulate(f"{CHAIN}, warmup: 0, sweeps: 200").warnings)
    assert "drifting" in warnings
    assert "unequal currents" in warnings


def test_trend_has_a_direction():
    noise = np.random.default_rng(1).normal(size=(16, 32, 3)) + np.outer(
        np.arange(32), [0.2, -0.2, 0]
    )
    found = trend([History(Blocks(np.c_[np.ones(32), x], 1), 32, x) for x in noise], [1] * 16)
    assert found.rising.tolist() == [True, False, False]
    assert found.changing.tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1.56234, 0.0131, "1.562 +- 0.013"),
        (-6.16e-7, 6.1e-9, "(-6.160 +- 0.061)e-7"),
        (1, 0, "1 +- 0"),
        (648.1, 79, "648 +- 79"),
    ],
)
def test_rounding(value, error, text):
    assert with_error(value, error) == text
