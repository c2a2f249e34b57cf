from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from c2c_hpc import potentials, predict
from c2c_hpc.theory.feedback import diffusion_derivatives, feedback_between
from c2c_hpc.theory.finite_chain import best_medium, steady_path
from c2c_hpc.theory.hydrodynamics import NODES, path_through
from c2c_hpc.theory.layer import Layer
from c2c_hpc.theory.onsager import diffusion_matrix
from c2c_hpc.theory.state import State
from c2c_hpc.theory.uncertainty import Response

from ..harness import simulate, z_scores

LEFT, RIGHT = {"a": 1, "h_tilde": 1.2}, {"a": 1.6, "h_tilde": 1.6}
ENDS = [State.from_densities(**end) for end in (LEFT, RIGHT)]


def carried(left, right, model="pinned", N=40):
    return feedback_between(left, right, model).currents(NODES, N)


@pytest.mark.parametrize("by", range(2))
def test_the_derivatives_of_D_match_differences(by):
    states, step = np.array([[1.3, 2.7], [0.7, 0.6], [2, 7.8]]), 1e-3 * np.eye(2)[by]
    first, second = diffusion_derivatives(states, "pinned")
    up, down = states + step, states - step
    change = diffusion_matrix(*up.T, "pinned") - diffusion_matrix(*down.T, "pinned")
    assert change / 2e-3 == pytest.approx(first[:, by], rel=0.01, abs=1e-3)
    change = diffusion_derivatives(up, "pinned")[0] - diffusion_derivatives(down, "pinned")[0]
    assert change / 2e-3 == pytest.approx(second[:, by], rel=0.01, abs=1e-3)


def test_the_feedback_needs_pinning_and_a_drive():
    cold = State.from_densities(1, 1.001), State.from_densities(1.05, 1.002)
    for none in (carried(*ENDS, "unpinned"), carried(*cold), carried(ENDS[1], ENDS[1])):
        assert np.abs(none).max() < 1e-12
    assert np.abs(carried(*ENDS)).max() > 1e-4


def test_the_feedback_mirrors_and_scales_with_the_mass():
    heavy = [State.from_densities(1e3 * end.a, end.h_tilde) for end in ENDS]
    assert carried(*heavy) / [1e3, 1e6] == pytest.approx(carried(*ENDS), rel=1e-4, abs=1e-9)
    assert -carried(*ENDS[::-1])[::-1] == pytest.approx(carried(*ENDS), rel=1e-4, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("a", "needed"), [(1.6, "feedback"), (0.6, "layer")])
def test_a_strong_drive_lies_within_the_band_and_needs_each_correction(a, needed):
    right, ends = RIGHT | {"a": a}, (ENDS[0], State.from_densities(a, 1.6))
    study = f"kind: ness, N: 30, left: {LEFT}, right: {right}, conditional_currents: true"
    result, medium = simulate(f"{study}, sweeps: 5e4"), best_medium(*ends, "pinned", 30)

    def fits(medium):
        path = path_through(*ends, medium)
        a, h = path.on_sites(30)
        scores = [
            z_scores(result.estimate(name), value, result.datasets[f"predicted/band/{name}"] / 2)
            for name, value in {"a": a, "h_tilde": h / a**2, "j_a": path.j_a}.items()
        ]
        return np.abs(np.hstack(scores)).max() < 4

    assert fits(medium)
    assert not fits(replace(medium, **{needed: None}))
    bands = predict(LEFT, right, 30).band
    del bands["current_noise"]  # a result has it only beside the measured noise
    for name, band in bands.items():
        assert np.array_equal(result.datasets[f"predicted/band/{name}"], band)


@pytest.mark.parametrize("N", [20, 160])
def test_the_profile_rises_right_up_to_the_ends(N):
    prediction = predict({"beta": 0.1, "m": -1}, {"beta": 0, "m": -1}, N)
    assert np.diff(prediction.a).min() > 0
    assert np.diff(prediction.h).min() > 0


@pytest.mark.parametrize("m", [-1.5, -1.35, -1.2, -0.35])
@pytest.mark.parametrize("N", [40, 160])
def test_a_path_crosses_the_critical_line_without_a_dip(m, N):
    found = predict({"beta": 0.03, "m": m}, {"beta": 0, "m": -1}, N)
    h_tilde = (found.h / found.a**2)[3:]
    assert found.condenses
    assert np.diff(h_tilde[: h_tilde.argmax() + 1]).min() > 0


def test_the_linear_response_matches_a_second_solution():
    medium, change = best_medium(*ENDS, "pinned", 30), 1e-3 * np.cos(np.arange(12))
    path = path_through(*ENDS, medium)
    shifts = Response(path, medium, 30).to_layers([Layer(tuple(change))])
    other = path_through(*ENDS, replace(medium, layer=Layer(tuple(medium.layer.entries + change))))

    def quantities(path):
        a, h = path.on_sites(30)
        return a, h, h / a**2, *potentials(a, h), path.j_a, path.j_h

    for (shift,), new, old in zip(shifts.values(), *map(quantities, (other, path)), strict=True):
        assert shift == pytest.approx(new - old, abs=0.01 * np.abs(new - old).max())


def test_the_band_narrows_to_the_tables_error_on_a_long_chain():
    short, long = (predict(LEFT, RIGHT, N) for N in (20, 100_000))
    assert 0.01 < short.band["j_h"] / abs(short.j_h) < 0.05
    assert 0.0005 < long.band["j_h"] / abs(long.j_h) < 0.005
    infinite = steady_path(*ENDS, "pinned", None)
    assert 100_000 * long.j_h == pytest.approx(infinite.j_h, rel=2e-4)


@settings(max_examples=15)
@given(
    st.floats(1.000001, 2), st.floats(1.000001, 2), st.floats(-1, 1), st.sampled_from([3, 7, 300])
)
def test_any_prediction_has_a_band_or_says_why_not(first, second, log_mass, N):
    found = predict({"a": 1, "h_tilde": first}, {"a": np.exp(log_mass), "h_tilde": second}, N)
    assert np.isfinite(found.beta).all()
    assert (found.band is None) == ("no band" in " ".join(found.caveats))
    assert all(np.isfinite(values).all() for values in (found.band or {}).values())
    assert ("very short" in " ".join(found.caveats)) == (N < 14)


def test_there_is_no_band_where_it_is_exact_or_condensed():
    assert predict(LEFT, RIGHT, dynamics="unpinned").band is None
    assert predict({"a": 1, "h": 2}, {"a": 1.3, "h_tilde": 2}).band is None
