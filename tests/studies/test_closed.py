from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from scipy import stats

import c2c_hpc
from c2c_hpc.analysis.estimate import Estimate
from c2c_hpc.chains.chain_set import generators
from c2c_hpc.kernels.all_lanes import draw_triplets
from c2c_hpc.tasks.simulation import finished_task

from ..harness import agrees, reference, simulate, sweep_of
from ..kernels.test_random import site_buffers


@pytest.mark.parametrize("h_tilde", [1.0001, 1.5, 2, 4, 15.9])
@pytest.mark.parametrize("more", ["", "moves: anywhere, start: spread"])
def test_every_chain_keeps_the_given_totals(h_tilde, more):
    point = sweep_of(
        f"kind: closed, N: 16, at: {{a: 3, h_tilde: {h_tilde}}}, sweeps: 1000, {more}"
    ).points[0]
    simulation = finished_task(point)
    assert simulation.c.min() >= 0
    assert simulation.c.mean(axis=1) == pytest.approx(3, rel=1e-11)
    assert (simulation.c**2).mean(axis=1) == pytest.approx(9 * h_tilde, rel=1e-11)
    counts = simulation.run().blocks["histogram"].sums.sum(axis=0)
    assert counts[1:].sum() == counts[0]


def microcanonical_Y2(n_sites, h_tilde):
    """From uniform points on the sphere of fixed mass and energy, kept if no mass is negative."""
    c = np.random.default_rng(0).normal(size=(1_000_000, n_sites))
    c -= c.mean(axis=1, keepdims=True)
    c = 1 + c * np.sqrt((h_tilde - 1) / c.var(axis=1, keepdims=True))
    Y2 = (c[c.min(axis=1) >= 0] ** 4).sum(axis=1) / (n_sites * h_tilde) ** 2
    return Y2.mean(), Y2.std() / np.sqrt(len(Y2))


@pytest.mark.parametrize("moves", ["local", "anywhere, start: spread"])
@pytest.mark.parametrize("dynamics", ["pinned", "unpinned"])
def test_samples_the_microcanonical_ensemble(dynamics, moves):
    result = simulate(
        f"kind: closed, N: 6, at: {{a: 1, h_tilde: 2.4}}, sweeps: 5000, "
        f"seeds: 16, dynamics: {dynamics}, moves: {moves}"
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


def test_triplets_from_anywhere_are_uniform_over_different_sites():
    rng, triplets = generators(np.random.SeedSequence(1), 1)[0], np.zeros((5, 3), np.int64)
    buffers, counts = site_buffers(5), Counter()
    for _ in range(3000):
        draw_triplets(rng, triplets.reshape(-1), *buffers)
        counts.update(map(tuple, triplets.tolist()))
    assert set(counts) == set(permutations(range(5), 3))
    assert stats.chisquare(list(counts.values())).pvalue > 1e-4
    assert (
        stats.chisquare([count * (1 + 0.2 * key[0]) for key, count in counts.items()]).pvalue < 1e-4
    )


@pytest.mark.slow
def test_triplets_from_anywhere_match_the_reference():
    row, other = reference("closed")[:2]
    result = simulate(
        "kind: closed, moves: anywhere, N: 300, at: {a: 1, h_tilde: 2.3}, sweeps: 3000"
    )
    for name in ("Y2", "condensate_share"):
        assert agrees(result.estimate(name), row[name], row[f"{name}_err"])
        assert not agrees(result.estimate(name), other[name], other[f"{name}_err"])


def test_two_starts_that_disagree_get_a_warning(tmp_path):
    study = {"kind": "closed", "N": 32, "at": {"a": 1, "h_tilde": 5}, "moves": "anywhere"}
    study |= {"start": ["condensed", "spread"], "sweeps": 200}
    results = c2c_hpc.run(
        {"studies": {"long": study, "short": study | {"warmup": 0, "sweeps": 40}}},
        tmp_path,
        figures=False,
    )
    for name, expected in (("long", False), ("short", True)):
        warned = [
            any("disagree" in text for text in one.attrs["warnings"]) for one in results[name]
        ]
        assert warned == [expected] * 2
    assert results["long"].select(start="spread") == [results["long"][1]]


@pytest.mark.parametrize(("warmup", "warns"), [(1, True), (500, False), ("auto", False)])
def test_a_short_warmup_gets_a_warning(warmup, warns):
    result = simulate(f"kind: closed, N: 16, at: {{a: 1, h: 2}}, sweeps: 512, warmup: {warmup}")
    assert any("warm-up is shorter" in text for text in result.warnings) == warns
