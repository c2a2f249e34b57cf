import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from c2c_hpc import densities, potentials, susceptibility
from c2c_hpc.theory.equation_of_state import z_of_h_tilde

from ..harness import reference


@pytest.mark.parametrize(
    "row", reference("equation_of_state"), ids=lambda row: f"{row['beta']},{row['m']}"
)
def test_matches_sixty_digit_values_in_both_directions(row):
    chi = susceptibility(row["beta"], row["m"])
    ours = [*densities(row["beta"], row["m"]), chi[0, 0], chi[0, 1], chi[1, 1]]
    assert ours == pytest.approx(
        [row[key] for key in ("a", "h", "var_c", "cov_c_c2", "var_c2")], rel=1e-10, abs=0
    )
    # The inverse is limited by the digits that h - a^2 keeps.
    assert potentials(row["a"], row["h"]) == pytest.approx(
        (row["beta"], row["m"]), rel=1e-9, abs=1e-13
    )


@given(st.floats(-6, 6), st.one_of(st.floats(1 + 1e-9, 6), st.floats(1.999, 2.001), st.just(2.0)))
def test_round_trip(log_a, h_tilde):
    a = 10**log_a
    assert densities(*potentials(a, h_tilde * a * a)) == pytest.approx(
        (a, h_tilde * a * a), rel=1e-11, abs=0
    )


def test_limits_of_z():
    assert z_of_h_tilde(1 + 1e-6) == pytest.approx(np.sqrt(2e6), rel=1e-8)
    assert z_of_h_tilde(2 - 1e-8) == pytest.approx(-2e4, rel=1e-6)
    assert z_of_h_tilde(2.0) == -np.inf
    a, h = densities([1, 0, 1, 1], [0, -1, -1e9, 1e9])
    assert h / a**2 == pytest.approx([np.pi / 2, 2, 2, 1], rel=1e-14)


def test_continuation_beyond_the_critical_line_is_smooth():
    beta, m = potentials(1.0, np.array([2 - 1e-6, 2, 2 + 1e-6, 2.5]))
    assert 2 - 4 * beta[3] / m[3] ** 2 == pytest.approx(2.5)
    assert beta[2] == pytest.approx(-beta[0], rel=1e-4)
    assert m[2] + 1 == pytest.approx(-(m[0] + 1), rel=1e-4)


def test_impossible_states():
    assert np.isnan(potentials([1, -1], [0.9, 1.5])).all()
    with pytest.raises(ValueError, match="beta > 0"):
        susceptibility(0, 1)
