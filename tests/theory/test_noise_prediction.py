"""The predicted noise of the currents, and its band."""

import csv

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from c2c_hpc import predict
from c2c_hpc.prediction import read_chain
from c2c_hpc.theory.basis import from_local

from ..campaigns.fluctuations import STATE, WARM, exact_noise
from ..harness import reference
from ..jobs import command
from ..observables.test_noise import matrix

DYNAMICS = st.sampled_from(["pinned", "unpinned"])
SIZES = st.sampled_from([3, 4, 7, 20, 160, 5000])
H_TILDES = st.one_of(st.floats(1.01, 2), st.floats(-8, 0).map(lambda power: 1 + 10**power))


def forces_and_currents(left, right, prediction):
    first, last, _, _ = read_chain(left, right, 3, "pinned")
    forces = np.array([first.m - last.m, last.beta - first.beta])
    return forces, np.array([prediction.j_a, prediction.j_h])


def ratio_of(left, right, n_sites, dynamics="pinned"):
    """The uncertainty ratio of a prediction. Its noise must be positive."""
    prediction = predict(left, right, n_sites, dynamics)
    if prediction.current_noise is None:
        assert prediction.condenses
        return 0
    forces, currents = forces_and_currents(left, right, prediction)
    whitened = np.linalg.solve(np.linalg.cholesky(prediction.current_noise), currents)
    assert forces @ currents > 0
    return 2 * whitened @ whitened / (forces @ currents)


def test_a_short_engine_nearly_saturates_the_uncertainty_relation():
    assert 0.95 < ratio_of({"T": 10, "mu": -10}, {"T": 5, "mu": -4.29}, 20) <= 1


@settings(max_examples=30)
@given(H_TILDES, st.floats(-4, 0.3), st.floats(0, 6.28), st.floats(-6, 6), SIZES, DYNAMICS)
@example(2, -2, 4, 0, 3, "pinned")
@example(1.9, -1, 2, 0, 7, "pinned")
def test_it_never_breaks_the_uncertainty_relation(h_tilde, drive, angle, scale, N, dynamics):
    denser, warmer = 10**drive * np.array([np.cos(angle) * np.sqrt(h_tilde - 1), np.sin(angle)])
    left = {"a": 10**scale, "h_tilde": h_tilde}
    right = {"a": 10**scale * np.exp(denser), "h_tilde": min(2, 1 + (h_tilde - 1) * np.exp(warmer))}
    # A cold reservoir's variance is the difference of h and a^2, and the drive is a share of that.
    rounding = 1e-14 / (h_tilde - 1) / 10**drive
    assert ratio_of(left, right, N, dynamics) <= 1 + rounding


@pytest.mark.parametrize(
    ("h_tilde", "N", "dynamics"),
    [(1.5, 20, "pinned"), (1.9, 20, "pinned"), (1.3, 160, "pinned"), (1.7, 5, "unpinned")],
)
def test_near_equilibrium_it_gives_the_predicted_currents(h_tilde, N, dynamics):
    left = {"a": 2, "h_tilde": h_tilde}
    at_rest = predict(left, left, N, dynamics).current_noise
    whitening = np.linalg.inv(np.linalg.cholesky(at_rest))
    for a, h in 1e-4 * from_local(2, h_tilde).T:
        right = {"a": 2 + a, "h": 4 * h_tilde + h}
        prediction = predict(left, right, N, dynamics)
        forces, currents = forces_and_currents(left, right, prediction)
        # The noise at rest is symmetric, which the fitted layers are only to half a percent.
        for noise, allowed in ((prediction.current_noise, 1e-6), (at_rest, 5e-3)):
            miss = whitening @ (noise @ forces / 2 - currents)
            assert np.linalg.norm(miss) < allowed * np.linalg.norm(whitening @ currents)


@pytest.mark.parametrize("roundings", [-3, -1, 1, 2, 5])
def test_states_that_differ_by_rounding_are_at_rest(roundings):
    state, other = ({"a": 1.3, "h_tilde": 1.7 + k * np.spacing(1.7)} for k in (0, roundings))
    noise = predict(state, other, 20).current_noise
    assert noise == pytest.approx(predict(state, state, 20).current_noise, rel=1e-6)


@pytest.mark.parametrize("N", [3, 5, 10, 200])
def test_without_pinning_it_is_the_exact_noise_in_equilibrium(N):
    prediction = predict(STATE, STATE, N, "unpinned")
    miss = np.abs(prediction.current_noise - exact_noise(N))
    assert (miss < prediction.current_noise_band).all()
    assert N < 10 or (miss < 1e-4 * exact_noise(N)).all()


def test_its_band_covers_the_reference_and_is_needed():
    scores = []
    for row in reference("current_noise"):
        prediction = predict(WARM["left"], WARM["right"], int(row["N"]))
        band, error = prediction.band["current_noise"], matrix(row, "_err")
        miss = np.abs(prediction.current_noise - matrix(row))
        assert (miss < np.hypot(band, 2 * error)).all()
        assert (band < 0.1 * matrix(row)).all()
        scores.append(miss / error)
    assert np.max(scores) > 3


def test_the_band_narrows_to_the_tables_error_on_a_long_chain():
    prediction = predict(STATE, STATE, 100_000)
    relative = np.diagonal(prediction.current_noise_band / prediction.current_noise)
    assert relative == pytest.approx(0.002, rel=0.01)


def test_the_command_prints_and_writes_the_band(tmp_path):
    ends = "--left", "beta=2,m=2", "--right", "beta=0.3,m=-0.3"
    log = command("predict", *ends, "-N", 20, "--output", tmp_path)
    expected = predict(WARM["left"], WARM["right"], 20)
    noise, band = expected.current_noise[1, 1], expected.band["current_noise"][1, 1]
    assert f"hh = {noise:.4g} +- {band:.2g}" in log
    row = next(csv.DictReader((tmp_path / "prediction.csv").read_text().splitlines()))
    assert float(row["current_noise_hh_band"]) == pytest.approx(band)


def test_beyond_the_critical_line_it_is_only_a_guide_or_missing():
    ends = {"a": 1, "h_tilde": 1.8}, {"a": 3, "h_tilde": 1.8}
    pinned, unpinned = predict(*ends), predict(*ends, dynamics="unpinned")
    assert pinned.current_noise is pinned.current_noise_band is unpinned.current_noise_band is None
    assert np.isfinite(unpinned.current_noise).all()
    assert "noise is only a guide" in unpinned.caveats[-1]
