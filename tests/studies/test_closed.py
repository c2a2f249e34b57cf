import numpy as np
import pytest

from c2c_hpc.analysis.estimate import Estimate
from c2c_hpc.benchmark.speed import finished_task

from ..harness import agrees, simulate, sweep_of


@pytest.mark.parametrize("h_tilde", [1.0001, 1.5, 2, 4, 15.9])
def test_every_chain_keeps_the_given_totals(h_tilde):
    point = sweep_of(f"kind: closed, N: 16, at: {{a: 3, h_tilde: {h_tilde}}}, sweeps: 1000").points[
        0
    ]
    simulation = finished_task(point)
    assert simulation.c.min() >= 0
    assert simulation.c.mean(axis=1) == pytest.approx(3, rel=1e-11)
    assert (simulation.c**2).mean(axis=1) == pytest.approx(9 * h_tilde, rel=1e-11)
    counts = simulation.blocks["histogram"].sums.sum(axis=0)
    assert counts[1:].sum() == counts[0]


def microcanonical_Y2(n_sites, h_tilde):
    """From uniform points on the sphere of fixed mass and energy, kept if no mass is negative."""
    c = np.random.default_rng(0).normal(size=(1_000_000, n_sites))
    c -= c.mean(axis=1, keepdims=True)
    c = 1 + c * np.sqrt((h_tilde - 1) / c.var(axis=1, keepdims=True))
    Y2 = (c[c.min(axis=1) >= 0] ** 4).sum(axis=1) / (n_sites * h_tilde) ** 2
    return Y2.mean(), Y2.std() / np.sqrt(len(Y2))


@pytest.mark.parametrize("dynamics", ["pinned", "unpinned"])
def test_samples_the_microcanonical_ensemble(dynamics):
    result = simulate(
        f"kind: closed, N: 6, at: {{a: 1, h_tilde: 2.4}}, sweeps: 5000, "
        f"seeds: 16, dynamics: {dynamics}"
    )
    assert agrees(result.estimate("Y2"), *microcanonical_Y2(6, 2.4))
    assert not agrees(result.estimate("Y2"), *microcanonical_Y2(6, 2.3))
    assert result.datasets["mass_distribution"] @ np.diff(
        result.datasets["mass_bin_edges"]
    ) == pytest.approx(1)


@pytest.mark.parametrize(("h_tilde", "power", "limit"), [(2, 1, 6), (4, 0, 0.25)])
def test_moves_toward_the_large_size_limits(h_tilde, power, limit):
    def distance(n_sites):
        study = (
            f"kind: closed, N: {n_sites}, at: {{a: 1, h_tilde: {h_tilde}}}, "
            "sweeps: 3000, dynamics: unpinned"
        )
        value, error = simulate(study).estimate("Y2")
        return Estimate(abs(value * n_sites**power - limit), error * n_sites**power)

    small, large = distance(16), distance(64)
    assert large.value < small.value
    assert not agrees(large, *small)
