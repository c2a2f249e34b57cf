"""The move on masses that are floats: it is the move in doubles, and its rounding has no drift."""

import numpy as np
import pytest

from c2c_hpc.chains.chain_set import generators
from c2c_hpc.chains.starts import draw_independent
from c2c_hpc.kernels.arrays import aligned_copy
from c2c_hpc.kernels.move import arc_threshold, listed_moves
from c2c_hpc.theory.state import State

from ..harness import agrees


def floats_in(h_tilde, n_sites, seed=0):
    """Equilibrium masses[site, lane] with a = 1.3, and a generator."""
    rng, c = generators(np.random.SeedSequence(seed), 1)[0], np.zeros((n_sites, 64))
    draw_independent(c, rng, State.from_densities(1.3, h_tilde))
    return aligned_copy(c.astype(np.float32)), rng


def drift(h_tilde, sweeps, pinned=True, peak=0, n_sites=32):
    """What rounding adds to the mean mass and energy of a ring in a sweep, over a and a^2."""
    (c, rng), picks = floats_in(h_tilde, n_sites), np.random.default_rng(0)
    if peak:
        c[0] = 1.3 * peak
    before = c.astype(float) / 1.3
    for _ in range(sweeps // 1000):
        sites = picks.integers(n_sites, size=1000 * n_sites)
        triplets = ((sites[:, None] + [-1, 0, 1]) % n_sites).ravel()
        listed_moves(c, rng, arc_threshold(pinned), triplets, len(sites), None, None)
    assert c.min() >= 0
    after = c.astype(float) / 1.3
    gains = np.array([(after**k - before**k).mean(axis=0) / sweeps for k in (1, 2)])
    return gains.mean(axis=1), gains.std(axis=1, ddof=1) / 8


@pytest.mark.parametrize("pinned", [True, False])
@pytest.mark.parametrize("h_tilde", [1.001, 1.3, 2])
def test_a_move_in_floats_is_that_in_doubles_to_rounding(h_tilde, pinned):
    singles, rng = floats_in(h_tilde, 300)
    doubles, before = aligned_copy(singles.astype(float)), singles.copy()
    for c in (singles, doubles):
        listed_moves(c, aligned_copy(rng), arc_threshold(pinned), np.arange(300), 100, None, None)
    # The width of an arc is a square root, which magnifies rounding where arcs nearly touch.
    assert np.quantile(np.abs(singles - doubles), 0.999) < 1e-5
    assert np.abs(singles - doubles).max() < 1e-3
    assert np.median(np.abs(singles - before)) > 0.01


@pytest.mark.parametrize(("h_tilde", "pinned"), [(1.001, True), (2, True), (2, False)])
def test_rounding_has_no_drift(h_tilde, pinned):
    mean, error = drift(h_tilde, 20_000, pinned)
    assert agrees((mean, error), 0)
    # A factor of 1/3, rounded to a float, would give this.
    assert not agrees((mean, error), [0, -8e-9])


def test_rounding_heats_a_peak_that_is_too_high_for_floats():
    assert agrees(drift(2, 20_000, peak=25), 0)
    assert not agrees(drift(2, 20_000, peak=300), 0)
