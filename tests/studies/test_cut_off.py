"""Reservoirs with a cutoff."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

from c2c_hpc import InputError
from c2c_hpc.chains.chain_set import generators
from c2c_hpc.chains.ends import reservoir
from c2c_hpc.kernels.reservoir import draw_chains
from c2c_hpc.theory.cut_off import CutOffState

from ..harness import agrees, agrees_with_table, simulate, sweep_of
from ..jobs import Job

START = "start: {a: 1, h_tilde: 2}"


def drawn(state, rows=500):
    c, (rng,) = np.empty((rows, 64)), generators(np.random.SeedSequence(1), 1)
    draw_chains(c, rng, np.tile(reservoir(state).parameters(), (rows, 1)))
    return c.ravel()


def distribution(beta, m, cutoff):
    """Masses that crowd toward both ends, and the cumulative probability there."""
    near = np.geomspace(1e-12, 0.5, 40_000)
    c = cutoff * np.unique(np.r_[0, near, np.linspace(0, 1, 100_001), 1 - near])
    middle = (c[1:] + c[:-1]) / 2
    logs = (m - beta * middle) * middle
    weights = np.exp(logs - logs.max()) * np.diff(c)
    return c, np.r_[0, np.cumsum(weights)] / weights.sum()


STATES = [
    *product([-3, -0.04, 0, 1e-9, 0.5, 40], [-30, -1, 0, 2], [0.01, 12.5]),
    (-0.04, -1, 25),
    (-1e-3, -1, 1e3),
    (-0.04, -1, 1e3),
    (0, -1, 1e6),
]


def test_the_draws_and_the_moments_are_exact_at_any_beta():
    chances = []
    for beta, m, cutoff in STATES:
        state, (c, below) = CutOffState.of(beta, m, cutoff), distribution(beta, m, cutoff)
        masses = drawn(state)
        assert masses.min() >= 0 and masses.max() <= cutoff
        chances.append(stats.kstest(np.interp(masses, c, below), "uniform").pvalue)
        moments = [np.diff(below) @ ((c[1:] + c[:-1]) / 2) ** k for k in (1, 2)]
        assert [state.a, state.h] == pytest.approx(moments, rel=1e-5), state
    assert min(chances) > 1e-3 / len(STATES)
    c, below = distribution(-0.04, -1, 12.5)
    assert (
        stats.kstest(np.interp(drawn(CutOffState.of(0, -1, 12.5)), c, below), "uniform").pvalue
        < 1e-6
    )


@pytest.mark.slow
@pytest.mark.parametrize(("chains", "seeds"), [(64, 300), (16, 400)])
def test_a_transient_matches_independent_chains(chains, seeds):
    def study(beta):
        ends = f"left: {{beta: {beta}, m: -1, cutoff: 8}}, right: {{beta: 1, m: 0.5, cutoff: 8}}"
        size = f"N: 10, chains: {chains}, seeds: {seeds}"
        return f"kind: transient, {size}, {ends}, {START}, times: [3, 30, 300]"

    assert agrees_with_table(simulate(study(-0.06)), "transient_cutoff")
    assert not agrees_with_table(simulate(study(-0.05)), "transient_cutoff")


def test_without_pinning_it_follows_the_exact_evolution():
    ends = "left: {beta: -0.2, m: -1, cutoff: 5}, right: wall"
    result = simulate(
        f"kind: transient, dynamics: unpinned, N: 6, {ends}, {START}, times: [2, 9], seeds: 100"
    )
    assert agrees(result.estimate("h"), result.datasets["exact/h"])
    assert not agrees(result.estimate("h"), result.datasets["exact/h"][::-1])


@pytest.mark.parametrize(
    ("study", "words"),
    [
        ("kind: closed, at: {beta: -1, m: -1, cutoff: 2}", "only the reservoirs"),
        ("kind: transient, times: 1, start: {beta: -1, m: -1, cutoff: 2}", "only the reservoirs"),
        ("left: {beta: -0.1, m: -1}", "without a cutoff.*add the largest mass"),
        ("left: {a: 1, h: 3, cutoff: 9}", r"\{beta, m, cutoff\} only"),
        ("left: {beta: 0, m: 0, cutoff: 0}", "cutoff.*0 is not allowed"),
        ("left: {beta: -1, m: 0, cutoff: 1e5}", "too cold"),
        ("left: {beta: -1e300, m: 1e300, cutoff: 1}", "too cold"),
        ("left: {beta: 0, m: 0, cutoff: 1e8}", "mass density"),
    ],
)
def test_bad_input_is_refused(study, words):
    rest = "" if "kind" in study else f", kind: transient, right: same, {START}, times: 1"
    with pytest.raises(InputError, match=words):
        sweep_of(study + rest)


@pytest.mark.slow
def test_lifetimes_reach_the_tables_and_a_figure(tmp_path):
    left = "[{beta: -0.05, m: -1, cutoff: 15}, {beta: -0.04, m: -1, cutoff: 18.75}]"
    job = Job(
        tmp_path,
        f"studies:\n  s: {{kind: transient, N: 8, left: {left}, right: same, {START},\n"
        "    seeds: 24, escape_mass: 30, times: {start: 0, stop: 4e4, count: 9}}\n",
    )
    job.run_here(figures=True)
    short, long = job.results()["s"]
    assert (long.attrs["barrier"], long.attrs["cutoff_right"]) == (6.25, 18.75)
    assert not agrees(long["lifetime"] - short["lifetime"], 0)
    header = (job.output / "tables" / "s_transient.csv").read_text().partition("\n")[0]
    assert {"lifetime", "lifetime_err", "escaped", "cutoff_left"} <= set(header.split(","))
    assert "b,lifetime,6.25" in (job.output / "figures" / "s_escapes.csv").read_text()
