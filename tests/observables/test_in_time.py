"""Correlations in time."""

import multipletau
import numpy as np
import pytest

from c2c_hpc import InputError, exact_unpinned
from c2c_hpc.errors import FunctionFailure
from c2c_hpc.kernels.correlator import add_sample
from c2c_hpc.kernels.lags import SLOTS, lags_up_to, level_count
from c2c_hpc.tasks.simulation import Simulation, finished_task

from ..campaigns.fluctuations import EQUILIBRIUM, exact_correlation
from ..harness import advance, agrees, point_of, reference, simulate_dict, warned_about

RING = {"kind": "closed", "N": 16, "at": {"a": 1, "h_tilde": 1.7}, "measure_every": 4}
MODES = {"correlate": {"modes": "fourier_modes"}}


def test_the_sums_are_those_of_multipletau():
    series, lags = np.random.default_rng(0).normal(size=(2048, 2)).cumsum(axis=0), lags_up_to(200)
    past, sums = np.zeros((level_count(200), SLOTS, 1, 1, 2)), np.zeros((len(lags), 9))
    for number, values in enumerate(series):
        add_sample(values.reshape(1, 1, 2), number, past, sums)

    def theirs(compress):
        found, counts = multipletau.correlate(*series.T, m=8, compress=compress, ret_sum=True)
        return np.c_[found, counts][: len(lags)].T

    their_lags, products, counts = theirs("first")
    # It takes a lag such as 8 from the level below ours, and so from twice the samples.
    same = (lags < SLOTS) | (lags & (lags - 1) > 0)
    assert np.array_equal(lags, their_lags)
    assert np.array_equal(sums[same, 0], counts[same])
    assert sums[same, 6] == pytest.approx(products[same])
    assert sums[same, 7] != pytest.approx(products[same])
    assert sums[same, 6] != pytest.approx(theirs("average")[1][same])


def test_the_longest_wave_of_a_ring_is_that_of_the_reference():
    result = simulate_dict(RING | MODES | {"longest_lag": 64, "sweeps": 1e4})
    rows = reference("ring_mode")
    places = np.searchsorted(result.datasets["lag"], [row["lag"] for row in rows])
    for pair, at in {"aa": (0, 0), "ah": (0, 1), "hh": (1, 1)}.items():
        expected = [np.array([row[key] for row in rows]) for key in (pair, f"{pair}_err")]
        value, error = (part[:, 0, 0, *at] for part in tuple(result.estimate("correlation/modes")))
        assert agrees((value[places], error[places]), *expected)
        assert not agrees((value[places - 1][1:], error[places][1:]), expected[0][1:])


@pytest.mark.slow
def test_the_waves_of_a_long_ring_decay_as_predicted():
    keys = {"N": 96, "at": {"a": 1, "h_tilde": 1.2}, "measure_every": 16, "longest_lag": 512}
    result = simulate_dict(RING | MODES | keys | {"sweeps": 2e4})
    value, error = (part[:, 0, 0] for part in tuple(result.estimate("correlation/modes")))
    predicted = result.datasets["predicted/correlation/modes"][:, :, 0]
    finite_size = 0.01 * predicted[0, 0]
    assert agrees((value, error), predicted[:, 0], finite_size)
    assert not agrees((value, error), predicted[:, 1], finite_size)


@pytest.mark.slow
@pytest.mark.parametrize("chains", [20, 70])
def test_a_driven_unpinned_chain_has_the_exact_correlations(chains):
    ends = {"left": {"a": 1, "h": 1.2}, "right": {"a": 2, "h": 7}}
    keys = {"N": 6, "correlate": {"c": lambda c: c}, "measure_every": 2, "longest_lag": 40}
    result = simulate_dict(EQUILIBRIUM | ends | keys | {"chains": chains, "sweeps": 3e5 // chains})
    exact = exact_unpinned(*ends.values(), 6)
    covariance = exact.C + np.diag(exact.h - exact.a**2 - np.diag(exact.C))
    expected = exact_correlation(covariance, result.datasets["lag"])
    assert result.dimensions.of["correlation/c"] == ("lag", "site", "other_site")
    assert agrees(result.estimate("correlation/c"), expected)
    assert not agrees(result.estimate("correlation/c"), expected.swapaxes(1, 2))


def test_the_memory_grows_as_the_logarithm_of_the_longest_lag():
    def kept(longest_lag):
        point = point_of(RING | MODES | {"longest_lag": longest_lag})
        return sum(array.size for array in Simulation(point, 0).checkpoint().arrays.values())

    assert kept(2**30) - kept(2**20) == kept(2**20) - kept(2**10)


def test_lags_that_the_run_hardly_saw_are_named():
    result = simulate_dict(RING | MODES | {"longest_lag": 4000, "sweeps": 500})
    assert np.isnan(result.datasets["correlation/modes"][-1]).all()
    assert any("from the lag" in text for text in warned_about(result, "correlation/modes"))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"N": 400, "correlate": {"c": lambda c: c}}, "the correlations would have"),
        ({"longest_lag": 100}, "it belongs to `correlate`"),
        (MODES | {"longest_lag": 2}, "shorter than the 4 sweeps"),
    ],
)
def test_what_cannot_be_correlated_is_refused_before_the_run(keys, words):
    with pytest.raises(InputError, match=words):
        point_of(RING | keys)


def test_a_failure_under_correlate_leaves_no_trace_under_measure(monkeypatch):
    point = point_of(RING | MODES | {"measure": {"c": lambda c: c}, "sweeps": 100})
    task = Simulation(point, 0)
    advance([task], 40)
    with monkeypatch.context() as patch, pytest.raises(FunctionFailure):
        patch.setattr(np, "cos", None)
        advance([task], 100)
    resumed = Simulation(point, 0, task.checkpoint())
    advance([resumed], 100)
    arrays = resumed.checkpoint().arrays
    for name, whole in finished_task(point).checkpoint().arrays.items():
        assert np.array_equal(whole, arrays[name])
