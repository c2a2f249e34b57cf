import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_bvp

from c2c_hpc import exact_unpinned, potentials, predict
from c2c_hpc.theory.condensing_boundary import tangent_branch
from c2c_hpc.theory.finite_chain import steady_path
from c2c_hpc.theory.onsager import diffusion_matrix
from c2c_hpc.theory.parabolas import curvature, tangent_path, tangent_points
from c2c_hpc.theory.state import State

from ..harness import critical_mass, reference

LEFT, RIGHT = {"beta": 0.1, "m": -1}, {"beta": 0, "m": -1}


@pytest.mark.parametrize("row", reference("currents"), ids=lambda row: f"N{row['N']:.0f}")
def test_currents_are_within_half_a_percent_at_160_sites_and_as_one_over_N(row):
    prediction = predict(LEFT, RIGHT, row["N"])
    for name in ("j_a", "j_h"):
        allowed = 0.005 * 160 / row["N"] * abs(row[name]) + 2 * row[f"{name}_err"]
        assert abs(getattr(prediction, name) - row[name]) < allowed
    assert not prediction.condenses


@pytest.mark.parametrize("N", [3, 4, 40])
def test_end_sites_lie_exactly_one_current_from_their_reservoirs(N):
    prediction = predict({"a": 1, "h": 1.2}, {"a": 1.5, "h": 4}, N)
    assert prediction.a[[0, -1]] == pytest.approx([1 - prediction.j_a, 1.5 + prediction.j_a])
    assert prediction.h[[0, -1]] == pytest.approx([1.2 - prediction.j_h, 4 + prediction.j_h])


def test_unpinned_prediction_is_exact_on_every_site():
    prediction, exact = (
        predict({"a": 3, "h": 10}, RIGHT, 60, "unpinned"),
        exact_unpinned({"a": 3, "h": 10}, RIGHT, 60),
    )
    assert (prediction.j_a, prediction.j_h) == pytest.approx((exact.j_a, exact.j_h))
    assert prediction.h == pytest.approx(exact.h)


def test_agrees_with_a_general_boundary_value_solver():
    left, right = State.from_densities(0.7, 1.2), State.from_densities(1.3, 1.7)

    def slope(_y, u, currents):
        return -np.linalg.solve(diffusion_matrix(u[0], u[1], "pinned"), currents[:, None])[..., 0].T

    y = np.linspace(0, 1, 50)
    guess = np.outer([left.a, left.h], 1 - y) + np.outer([right.a, right.h], y)
    solution = solve_bvp(
        slope,
        lambda u0, u1, _: np.r_[u0 - guess[:, 0], u1 - guess[:, -1]],
        y,
        guess,
        p=[0, 0],
        tol=1e-5,
    )
    path = steady_path(left, right, "pinned", None)
    assert solution.success
    assert (path.j_a, path.j_h) == pytest.approx(solution.p, rel=1e-4)
    assert np.array([path.a, path.h]) == pytest.approx(solution.sol(path.y), rel=1e-4)


states = st.builds(State.from_densities, st.floats(0.3, 3), st.floats(1.001, 2))


@settings(max_examples=20)
@given(states, states)
def test_any_pair_converges_and_mirrors(left, right):
    forward, backward = (
        steady_path(left, right, "pinned", 100),
        steady_path(right, left, "pinned", 100),
    )
    assert forward.converged
    assert forward.h_tilde.min() > 1
    assert forward.h == pytest.approx(backward.h[::-1], rel=1e-6)


@pytest.mark.parametrize("dynamics", ["pinned", "unpinned"])
@pytest.mark.parametrize("direction", [-1, 1])
@pytest.mark.parametrize(("first", "second"), [(1.95, 1.9), (1.5, 1.98), (1.8, 1.3)])
def test_the_boundary_separates_the_verdicts(first, second, direction, dynamics):
    start = State.from_densities(1.3, first)
    edge = critical_mass(start, second, dynamics, direction)
    for factor, condenses in ((0.99, False), (1.01, True)):
        end = State.from_densities(edge * factor**direction, second)
        assert (steady_path(start, end, dynamics, None).condensed_span is not None) == condenses


@pytest.mark.parametrize("direction", [-1, 1])
def test_the_true_tangent_path_starts_as_the_parabola(direction):
    a, h_tilde = (values[2] for values in tangent_branch("pinned", direction))
    (beta, m), g = potentials(a, h_tilde * a * a), curvature("pinned")
    assert beta == pytest.approx(g * (m + 1) ** 2, rel=0.1)
    assert 2 - h_tilde == pytest.approx(2 - tangent_path(a, 1, g) / a**2, rel=0.05)


@pytest.mark.parametrize(
    ("beta", "m", "expected"),
    [
        (0.001, -1.3, "R_b"),
        (0.001, -0.7, "R_b"),
        (0.001, -1.02, "R_c"),
        (0.001, -0.98, "R_c"),
        (0.03, -1.02, "R_a"),
        (0.05, -0.7, "R_a"),
        (0.004, -1.09, "R_a"),
    ],
)
def test_regions_for_either_order_of_m(beta, m, expected):
    """So near beta = 0 these are the paper's regions, between its parabolas."""
    first, second = {"beta": 0.005, "m": -1}, {"beta": beta, "m": m}
    assert predict(first, second, 2000).region == expected
    assert (predict(second, first, 2000).region == "R_b") == (expected == "R_b")


@pytest.mark.parametrize(
    ("left", "right"),
    [((0.06, -0.5), (0, -1)), ((0.12, -0.5), (0, -1)), ((0.02, -1), (0.04, -0.5))],
)
def test_a_path_that_stays_homogeneous_is_not_in_the_condensing_region(left, right):
    """The paper's parabolas would put these ends in R_b."""
    low, high = tangent_points(State.from_potentials(*left), g := curvature("pinned"))
    assert any(
        side * (right[1] - tangent) > 0 and right[0] < g * (right[1] - tangent) ** 2
        for side, tangent in ((-1, low), (1, high))
    )
    prediction = predict(*({"beta": beta, "m": m} for beta, m in (left, right)), 40)
    assert not prediction.condenses
    assert prediction.region == ("R_a" if right[0] else "R_c")


def test_says_where_it_stops_being_valid():
    prediction = predict({"beta": 0.02, "m": -1}, {"beta": 0.02, "m": -2.5})
    first, last = prediction.condensed_sites
    assert prediction.condenses
    assert prediction.beta[first : last - 1].max() < 0 < prediction.beta[first - 3]
    assert f"Sites {first} to {last}" in prediction.caveats[0]
    assert predict(LEFT, RIGHT).caveats == []


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (({"beta": -1, "m": 1}, RIGHT), "left: beta"),
        ((LEFT, {"a": 1}), "right:"),
        ((LEFT, RIGHT, 2), "N:"),
        ((LEFT, RIGHT, 9, "x"), "dynamics:"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(ValueError, match=words):
        predict(*arguments)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("dynamics", "h_tildes"),
    [("pinned", (2, 1 + 1e-9)), ("pinned", (1.001, 2)), ("unpinned", (2, 2))],
)
def test_a_reservoir_that_is_lost_in_rounding_is_named(dynamics, h_tildes):
    dense, thin = ({"a": a, "h_tilde": h} for a, h in zip((1e6, 1e-6), h_tildes, strict=True))
    caveat = predict(dense, thin, 20, dynamics, correlations=True).caveats[0]
    assert "lost in its rounding" in caveat and "swap the two" in caveat
    swapped = predict(thin, dense, 20, dynamics)
    assert np.isfinite(swapped.beta).all() and "Do not rely" not in " ".join(swapped.caveats)
