import numpy as np
import pytest

from c2c_hpc import onsager_matrix, predict
from c2c_hpc.theory.finite_ring import peak_statistics
from c2c_hpc.theory.onsager import diffusion_matrix
from c2c_hpc.theory.state import State

from ..harness import agrees, critical_mass, reference


@pytest.mark.parametrize("row", reference("closed"), ids=lambda row: f"{row['N']}-{row['h_tilde']}")
def test_the_saddle_point_is_within_two_percent_of_the_reference(row):
    for name in ("Y2", "condensate_share"):
        found, measured = (
            peak_statistics(int(row["N"]), 1, row["h_tilde"])[name],
            (row[name], row[f"{name}_err"]),
        )
        assert abs(found - row[name]) < 0.02 * found + 2 * measured[1]
    assert not agrees(measured, 1 - 2 / row["h_tilde"])


def test_the_saddle_point_tends_to_the_limits_of_a_long_ring():
    assert peak_statistics(100_000, 1, 2)["Y2"] == pytest.approx(6e-5, rel=0.01)
    assert peak_statistics(100_000, 3, 100)["condensate_share"] == pytest.approx(0.98, rel=0.002)
    assert peak_statistics(100_000, 1, 99_999) == {}


@pytest.mark.parametrize("masses", [(1, 3), (3, 1)])
def test_between_critical_reservoirs_the_whole_chain_is_the_middle_stretch(masses):
    limit = predict(*({"a": a, "h_tilde": 2} for a in masses), 100).limit
    assert 100 * limit.absorbed_power == pytest.approx(4 * onsager_matrix(1, 2)[0, 1])
    assert limit.a == pytest.approx(np.linspace(*masses, 100))
    assert limit.h == pytest.approx(2 * limit.a**2)


def test_the_three_stretches_carry_their_currents():
    left, right = {"a": 1, "h_tilde": 1.6}, {"a": 4, "h_tilde": 1.8}
    limit = predict(left, right, 400).limit
    first, last = limit.sites
    assert (limit.a[0], limit.h[-1]) == pytest.approx((1, 1.8 * 16), rel=1e-3)
    assert limit.h[first : last - 1] == pytest.approx(2 * limit.a[first : last - 1] ** 2)
    slopes = np.gradient([limit.a, limit.h], axis=1).T[..., None]
    j_a, j_h = -(diffusion_matrix(limit.a, limit.h, "pinned") @ slopes)[..., 0].T
    assert j_a[1:-1] == pytest.approx(limit.j_a, rel=0.02)
    assert j_h[1:first] == pytest.approx(limit.j_h_left, rel=0.02)
    assert j_h[last:-1] == pytest.approx(limit.j_h_right, rel=0.02)


def test_the_limit_exists_exactly_where_a_pinned_chain_condenses():
    edge = critical_mass(State.from_densities(1, 1.8), 1.7, "pinned", 1)
    ends = [({"a": 1, "h_tilde": 1.8}, {"a": edge * k, "h_tilde": 1.7}) for k in (0.98, 1.02, 3)]
    assert predict(*ends[0], 10_000).limit is None
    assert 0 < predict(*ends[1], 10_000).limit.absorbed_power < 1e-5
    assert predict(*ends[2], 10_000, "unpinned").limit is None
