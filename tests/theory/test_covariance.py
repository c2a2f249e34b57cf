import tracemalloc

import numpy as np
import pytest

from c2c_hpc import InputError, exact_unpinned, predict
from c2c_hpc.analysis.covariance import cell_average
from c2c_hpc.theory import long_range
from c2c_hpc.theory.finite_chain import best_medium
from c2c_hpc.theory.state import State

from ..harness import agrees, reference, simulate, simulate_dict

WARM, CRITICAL = {"beta": 0.1, "m": -1}, {"beta": 0, "m": -1}
PAIRS = [
    (WARM, CRITICAL),
    ({"a": 1, "h_tilde": 1.2}, {"a": 2.5, "h_tilde": 1.1}),
    ({"a": 1e3, "h_tilde": 1.000001}, {"a": 1001, "h_tilde": 1.000001}),
]


@pytest.mark.parametrize(("left", "right"), PAIRS)
def test_without_pinning_it_matches_the_exact_chain(left, right):
    C, exact = predict(left, right, 160, "unpinned", True).C, exact_unpinned(left, right, 160).C
    assert np.diagonal(C) == pytest.approx(np.diagonal(exact))
    assert C == pytest.approx(C.T)

    def bulk(matrix):
        return np.triu(matrix[5:-5, 5:-5], 1)

    peak = np.abs(bulk(exact)).max()
    assert np.abs(bulk(C - exact)).max() < 0.03 * peak
    assert np.abs(bulk(C * 166 / 160 - exact)).max() > 0.03 * peak  # as if it had no contacts


@pytest.mark.parametrize("state", [CRITICAL, {"a": 2, "h_tilde": 1.4}])
def test_equal_reservoirs_have_none(state):
    assert np.abs(predict(state, state, 200, correlations=True).C_cells).max() < 1e-12


def test_the_papers_reservoirs_match_an_independent_solution():
    """Its values are for an infinite chain, and good to a few percent of the peak."""
    rescaled = predict(WARM, CRITICAL, 100_000, correlations=True).sampled_C(1001) * 1e6
    beside = [0.22, 0.33, 0.38, 0.38, 0.35, 0.28, 0.20, 0.09, -0.01, -0.10]
    middle = [0.04, 0.13, 0.20, 0.26, 0.31, 0.28, 0.18, 0.10, 0.05, 0.01]
    assert np.diagonal(rescaled)[50::100] == pytest.approx(beside, abs=0.02)
    assert rescaled[500, 50::100] == pytest.approx(middle, abs=0.02)


def reference_cells():
    value, error = np.zeros((2, 10, 10))
    for row in reference("covariance_cells"):
        i, j = int(row["cell"]) - 1, int(row["other_cell"]) - 1
        value[[i, j], [j, i]], error[[i, j], [j, i]] = row["C_rescaled"], row["C_rescaled_err"]
    return value, error


def test_on_the_papers_chain_it_is_near_the_simulation_and_its_band_is_wide_at_the_contacts():
    (value, error), prediction = reference_cells(), predict(WARM, CRITICAL, 50, correlations=True)
    miss, band = np.abs(500 * prediction.C_cells - value), 500 * prediction.band["C_cells"]
    assert miss[1:-1, 1:-1].max() < 0.08
    assert np.mean(miss < band) > 0.9 > np.mean(miss < band / 2)
    # In these cells one site is near the left end, however far the other is.
    assert (miss < np.hypot(band, 2 * error))[0].all()
    assert min(band[0, 0], band[-1, -1]) > 3 * band[4, 4]
    assert prediction.band["C_cells"] == pytest.approx(cell_average(prediction.band["C"]))


def test_the_line_of_neighbours_has_no_bump_at_either_end():
    def roughness(C):
        return np.abs(np.diff(np.diagonal(C, 1), 2)).max() / np.ptp(np.diagonal(C, 1))

    ends = [State.from_potentials(**end) for end in (WARM, CRITICAL)]
    with_layers = long_range._along(*ends, best_medium(*ends, "pinned", 50), 50)
    smooth = roughness(predict(WARM, CRITICAL, 50, correlations=True).C)
    assert smooth < 0.1 < roughness(with_layers.S[:, 0, :, 0])


def test_the_band_of_a_cold_chain_covers_the_exact_one():
    ends = {"a": 1, "h_tilde": 1.001}, {"a": 1.05, "h_tilde": 1.001}
    prediction, exact = predict(*ends, 60, correlations=True), exact_unpinned(*ends, 60).C
    miss = np.abs(prediction.C_cells - cell_average(exact)) / prediction.band["C_cells"]
    assert np.mean(miss < 1) > 0.9 > np.mean(miss < 0.2)


def test_the_mixed_block_keeps_its_jump_across_the_diagonal_on_a_long_chain():
    def beside(n_sites, side):
        C_ah = predict(*PAIRS[1], n_sites, correlations="all").C_ah
        return n_sites * np.diagonal(C_ah, side)[n_sites // 4]

    jump = abs(beside(126, 1) - beside(126, -1))
    for side in (1, -1):
        assert beside(130, side) == pytest.approx(beside(126, side), abs=0.03 * jump)


def test_the_mixed_block_has_the_mass_in_its_rows_and_the_energy_in_its_columns():
    """Its part that is odd in the two sites has the simulated size, and so the right sign."""
    ends = {"left": {"a": 1, "h_tilde": 1.1}, "right": {"a": 1.8, "h_tilde": 1.25}}
    result = simulate_dict({"kind": "ness", "N": 30, "correlations": "all", "sweeps": 1e4} | ends)
    next_order = 1 / 30
    for cells in (
        result.datasets["predicted/C_ah_cells"],
        cell_average(result.datasets["predicted/C_ah"]),
        predict(**ends, N=30, correlations="all").C_ah_cells,
    ):
        odd = cells - cells.T
        weights = odd / np.sum(odd * cells)
        result.derive("size", lambda C, w=weights: np.sum(C * w, axis=(1, 2)), "C_ah_cells")
        assert agrees(result.estimate("size"), 1, next_order)
        assert not agrees(result.estimate("size"), -1, next_order)


def test_it_is_continuous_where_cells_become_wider_than_sites():
    fine, coarse = (N * predict(*PAIRS[1], N, correlations=True).C_cells for N in (120, 130))
    assert coarse == pytest.approx(fine, abs=0.02 * np.abs(fine).max())


def test_a_long_chain_allocates_no_square_until_it_is_asked_for():
    tracemalloc.start()
    prediction = predict(WARM, CRITICAL, 100_000, correlations=True)
    assert prediction.C_cells.shape == (10, 10)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
    with pytest.raises(InputError, match="Use C_cells"):
        prediction.C  # noqa: B018


def test_it_says_where_it_is_not_valid():
    condensed = predict({"beta": 0.02, "m": -1}, {"beta": 0.02, "m": -2.5}, correlations=True)
    assert condensed.C is None
    assert "There is no C" in condensed.caveats[-1]
    assert "of an end" in predict(WARM, CRITICAL, correlations=True).caveats[-1]
    assert predict(WARM, CRITICAL).C is None


def test_a_simulated_point_carries_it_and_a_cold_pinned_chain_agrees():
    left, right = {"a": 1, "h_tilde": 1.01}, {"a": 1.5, "h_tilde": 1.01}
    result = simulate(
        f"kind: ness, N: 40, left: {left}, right: {right}, correlations: true, sweeps: 2e4"
    )
    predicted, factor = (
        result.datasets["predicted/C"],
        result.datasets["C_rescaled"] / result.datasets["C"],
    )
    assert np.array_equal(predicted, predict(left, right, 40, correlations=True).C)
    assert result.datasets["predicted/C_rescaled"] == pytest.approx(factor * predicted)
    assert np.array_equal(result.datasets["predicted/C_cells"], cell_average(predicted))
    inner = [part[2:-2, 2:-2] for part in (*result.estimate("C_cells"), cell_average(predicted))]
    assert agrees(inner[:2], inner[2], 0.03 * np.abs(inner[2]).max())  # the next order in 1/N
    assert not agrees(inner[:2], 0.5 * inner[2], 0.03 * np.abs(inner[2]).max())
