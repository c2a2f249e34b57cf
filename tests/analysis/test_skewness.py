import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from c2c_hpc.analysis.doubts import rounded_up
from c2c_hpc.analysis.skewness import SampleSummary


@given(st.lists(st.integers(0, 300), max_size=6), st.sampled_from([1e-150, 1.0, 1e150]))
def test_summaries_join_to_that_of_all_samples_in_any_unit(cuts, unit):
    values = np.random.default_rng(0).exponential(size=(300, 3)) ** [1, 4, 0.1]
    joined = SampleSummary.empty(3)
    for piece in np.split(unit * values, sorted(cuts)):
        joined = joined.joined(SampleSummary.of(piece))
    assert joined.skewness == pytest.approx(stats.skew(values) / 300**0.5, rel=1e-9)
    assert joined.spread == pytest.approx(unit * values.std(axis=0) * 300**0.5, rel=1e-9, abs=0)


def test_an_event_that_was_seen_k_times_has_the_skewness_of_a_poisson_count():
    seen = np.arange(100_000)[:, None] < np.array([1, 4, 100])
    assert SampleSummary.of(seen.astype(float)).skewness == pytest.approx([1, 0.5, 0.1], rel=0.01)


@given(st.floats(1, 1e13))
def test_a_remedy_is_never_rounded_down(number):
    assert number <= rounded_up(number) <= max(1.1 * number, number + 1)
    assert len(str(rounded_up(number)).rstrip("0")) <= 2
