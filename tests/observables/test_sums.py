import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from c2c_hpc.kernels import LANES, plain
from c2c_hpc.kernels.mean_current import add_mean_current
from c2c_hpc.kernels.move import arc_threshold
from c2c_hpc.kernels.pair_layout import pair_positions, pair_sums_width
from c2c_hpc.kernels.pairs import add_pairs, pair_buffer
from c2c_hpc.kernels.peaks import add_peaks
from c2c_hpc.tasks.simulation import Simulation, finished_task

from ..harness import sweep_of


def random_chains(n_sites, chains, lanes=LANES):
    """The kernel's array, and the measured chains as [chain, site]."""
    c = np.random.default_rng(n_sites).exponential(size=(-(-chains // LANES), n_sites, lanes))
    return c, c.transpose(0, 2, 1).reshape(-1, n_sites)[:chains]


@pytest.mark.parametrize(
    ("n_sites", "chains", "lanes"),
    [(3, 1, 64), (32, 64, 64), (37, 70, 64), (101, 128, 64), (37, 1, 1), (70, 20, 24)],
)
def test_pair_sums_equal_a_matrix_product(n_sites, chains, lanes):
    c, measured = random_chains(n_sites, chains, lanes)
    reference, sums = np.linspace(0.5, 1, n_sites), np.zeros(pair_sums_width(n_sites))
    add_pairs(c, chains, sums, reference, pair_buffer(n_sites))
    deviations = measured - reference
    assert sums[: 1 + n_sites] == pytest.approx(np.r_[chains, deviations.sum(axis=0)])
    assert sums[1 + n_sites :][pair_positions(n_sites)] == pytest.approx(
        deviations.T @ deviations, abs=2e-4
    )


@pytest.mark.parametrize(("chains", "lanes"), [(70, 64), (1, 1), (3, 4), (20, 24)])
def test_peaks(chains, lanes):
    c, measured = random_chains(75, chains, lanes)
    sums, energy, largest = np.zeros(4), (measured**2).sum(axis=1), measured.max(axis=1)
    add_peaks(c, chains, sums)
    assert sums == pytest.approx(
        [
            chains,
            largest.sum(),
            ((measured**4).sum(axis=1) / energy**2).sum(),
            (largest**2 / energy).sum(),
        ]
    )


@pytest.mark.parametrize("pinned", [True, False])
@pytest.mark.parametrize("lanes", [64, 8])
def test_mean_current_is_the_average_over_the_next_move(pinned, lanes):
    c, measured = random_chains(7, 5, lanes)
    expected, uniforms = np.zeros(2), (np.arange(900) + 0.5) / 900
    for chain in measured:
        for site in range(1, 6):
            for uniform in uniforms:
                after = chain.copy()
                plain.move(after, site, uniform, pinned)
                expected += [np.arange(7) @ (after**power - chain**power) for power in (1, 2)]
    sums = np.zeros(3)
    add_mean_current(c, 5, sums, arc_threshold(pinned))
    assert sums[1:] == pytest.approx(expected / len(uniforms) / 6, abs=1e-4)


@settings(max_examples=15)
@given(st.lists(st.integers(1, 1500), max_size=6), st.sampled_from([1, 3, 64, 65]))
def test_stopping_anywhere_changes_no_bit(stops, chains):
    study = (
        "kind: ness, N: 9, left: {a: 1, h: 1.5}, right: {a: 1, h: 2}, correlations: "
        "true, conditional_currents: true"
    )
    (point,) = sweep_of(f"{study}, chains: {chains}, sweeps: 1500").points
    pieces = Simulation(point, 0)
    for goal in [*sorted(stops), 1500]:
        while not pieces.advance(goal):
            pass
        pieces = Simulation(point, 0, pieces.checkpoint())
    whole = finished_task(point).checkpoint().arrays
    assert {name: array.tobytes() for name, array in pieces.checkpoint().arrays.items()} == {
        name: array.tobytes() for name, array in whole.items()
    }
