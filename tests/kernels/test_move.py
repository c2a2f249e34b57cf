import os
import platform
import subprocess
import sys

import numba
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from llvmlite import binding
from scipy import stats

from c2c_hpc.benchmark import instructions
from c2c_hpc.chains.chain_set import generators
from c2c_hpc.kernels import LANES, plain
from c2c_hpc.kernels.jit import has_wide_registers
from c2c_hpc.kernels.move import arc_threshold, listed_moves
from c2c_hpc.kernels.rate_table import energies, gate_limits
from c2c_hpc.kernels.simd import vector_routine
from c2c_hpc.kernels.stage_orders import Moves, pipelined, staged
from c2c_hpc.kernels.triplet import AccurateTriplets, Triplets

from ..harness import LIMIT
from ..jobs import CHECKOUT
from .test_random import largest_correlation, xoshiro_words

ONE_MOVE = np.ones(1, np.int64)
FEATURES = binding.get_host_cpu_features()


def generator(seed=0):
    return generators(np.random.SeedSequence(seed), 1)[0]


def outcomes(triplet, pinned, repeats):
    """[outcome, site] of independent moves from one triplet."""
    rng, results = generator(), []
    for _ in range(repeats):
        c = np.repeat(np.array(triplet, float)[:, None], LANES, axis=1)
        move("usual", c, rng, pinned)
        results.append(c.T)
    return np.concatenate(results)


def triplets_at(sites):
    return (sites[:, None] + np.arange(-1, 2)).ravel()


def move(kind, c, rng, pinned, sites=ONE_MOVE, rates=None):
    accurate = kind == "accurate" or None
    listed_moves(c, rng, arc_threshold(pinned), triplets_at(sites), len(sites), accurate, rates)


@pytest.mark.parametrize("kind", ["usual", "accurate"])
@pytest.mark.parametrize("pinned", [True, False])
def test_equals_its_plain_twin_on_the_same_random_numbers(pinned, kind):
    rng, source, worst = generator(), np.random.default_rng(1), {True: 0, False: 0}
    for _ in range(30):
        c = source.exponential(size=(3, LANES)) ** 1.5
        before, uniforms = c.copy(), (xoshiro_words(rng, 4).view(np.uint32) + 0.5) / 2**32
        move(kind, c, rng, pinned)
        for twin_pinned in worst:
            for lane in range(LANES):
                twin = list(before[:, lane])
                plain.move(twin, 1, uniforms[lane], twin_pinned)
                worst[twin_pinned] = max(
                    worst[twin_pinned], np.abs(twin - c[:, lane]).max() / sum(twin)
                )
    assert worst[pinned] < 2e-5  # the angle is in single precision
    assert worst[not pinned] > 0.1


@pytest.mark.parametrize("triplet", [(1, 1.2, 0.9), (0.1, 0.2, 3)], ids=["circle", "three arcs"])
def test_the_moves_of_neighbouring_chains_are_uncorrelated(triplet):
    def first_masses(rng):
        """[move, chain]. Without pinning, the word's low bits give the place on the arc."""
        c = np.tile(np.array(triplet, float)[:, None], (5000, 1, LANES))
        for one in c:
            move("usual", one, rng, pinned=False)
        return c[:, 0]

    assert largest_correlation(first_masses(generator(4))) < LIMIT
    with_twin_streams = generator(4)
    streams = with_twin_streams.reshape(4, -1)
    streams[:, 1] = streams[:, 0]
    assert largest_correlation(first_masses(with_twin_streams)) > LIMIT


mass = st.one_of(st.just(0.0), st.just(1.0), st.floats(1e-9, 1e-5), st.floats(1e-3, 1e3))


@given(st.tuples(mass, mass, mass), st.booleans())
@example((0.0, 0.0, 0.0), True)
@example((1.0, 1.0, 1.0), False)
@example((1.0, 1.0, 0.0), True)
@example((0.0, 0.0, 1.0), False)
@example((1e3, 1e-9, 0.0), True)
def test_conserves_mass_and_energy_and_stays_non_negative(triplet, pinned):
    after = outcomes(triplet, pinned, 8)
    assert after.min() >= 0
    assert after.sum(axis=1) == pytest.approx(sum(triplet), rel=1e-15, abs=0)
    assert (after**2).sum(axis=1) == pytest.approx(np.sum(np.square(triplet)), rel=4e-15, abs=0)


def test_nothing_drifts_over_many_moves():
    c = np.random.default_rng(2).exponential(size=(8, LANES))
    before, sites = c.copy(), np.random.default_rng(3).integers(1, 7, 1_000_000)
    move("usual", c, generator(), True, sites)
    assert c.min() >= 0
    assert c.sum(axis=0) == pytest.approx(before.sum(axis=0), rel=1e-11)  # 1e-17 a move
    assert (c**2).sum(axis=0) == pytest.approx((before**2).sum(axis=0), rel=1e-11)


@pytest.mark.parametrize("pinned", [True, False])
@pytest.mark.parametrize("triplet", [(1, 1.3, 0.8), (3, 0.4, 0.1), (0.1, 2, 1.5), (0.5, 0.2, 40)])
def test_is_uniform_on_its_arcs(triplet, pinned):
    after = outcomes(triplet, pinned, 1000)
    mean, radius = np.mean(triplet), np.sqrt(2 * np.var(triplet))
    half_width = np.pi / 3 - np.arccos(min(mean / radius, 1))
    peak, rows = after.argmax(axis=1), np.arange(len(after))
    angle = np.arcsin(
        (after[rows, (peak + 1) % 3] - after[rows, (peak + 2) % 3]) / (radius * np.sqrt(3))
    )
    assert stats.kstest(angle / half_width, stats.uniform(-1, 2).cdf).pvalue > 1e-3
    assert stats.kstest(angle / half_width, stats.uniform(-1.03, 2.06).cdf).pvalue < 1e-3
    if pinned and radius > mean:
        assert set(peak) == {np.argmax(triplet)}
    else:
        assert stats.chisquare(np.bincount(peak, minlength=3)).pvalue > 1e-3
        assert stats.kruskal(*(angle[peak == k] for k in range(3))).pvalue > 1e-3


def shares_beside_a_peak(kind, peak):
    """The left neighbour's share of the two. Beside an infinite peak it is uniform."""
    rng, source, shares = generator(), np.random.default_rng(9), []
    for _ in range(300):
        c = source.exponential(size=(3, LANES))
        c[1] = peak * (1 + source.random(LANES))
        move(kind, c, rng, True)
        shares.append(c[0] / (c[0] + c[2]))
    return np.concatenate(shares)


@pytest.mark.parametrize("peak", [1e4, 1e6, 1e9])
def test_accurate_moves_are_uniform_beside_the_highest_peaks(peak):
    assert stats.kstest(shares_beside_a_peak("accurate", peak), "uniform").pvalue > 1e-3
    assert stats.kstest(shares_beside_a_peak("usual", 1e6), "uniform").pvalue < 1e-3


def test_the_pipeline_keeps_the_order_of_overlapping_moves():
    together = np.random.default_rng(4).exponential(size=(5, LANES))
    singly, sites = together.copy(), np.random.default_rng(5).integers(1, 4, 103)
    with_spares = triplets_at(np.r_[sites, 3, 2])  # those beyond the count must not be moved
    listed_moves(together, generator(), arc_threshold(True), with_spares, len(sites), None, None)
    rng = generator()
    for site in sites:
        move("usual", singly, rng, True, np.array([site]))
    assert np.array_equal(together, singly)


@pytest.mark.skipif(not FEATURES.get("avx2"), reason="reads x86 assembly")
def test_stays_vectorised():
    assembly = instructions.move_assembly()
    counts = instructions.arithmetic_per_block(assembly)
    wide = FEATURES.get("avx512f")
    assert counts["vsqrtpd"] == (2 if wide else 4)
    assert sum(counts.values()) < (125 if wide else 300)
    assert not [
        name for name in counts if name.endswith(("sd", "ss")) and not name.startswith("vp")
    ]


@pytest.mark.slow
@pytest.mark.skipif(
    platform.machine() != "x86_64" or not FEATURES.get("fma"), reason="names x86 CPUs"
)
def test_other_cpu_types_run_the_same_chain():
    script = (
        "from tests.kernels.test_move import outcomes; import sys;"
        "sys.stdout.buffer.write(outcomes((3, 0.4, 0.1), False, 4).tobytes())"
    )

    def on(name, features):
        env = os.environ | {"NUMBA_CPU_NAME": name, "NUMBA_CPU_FEATURES": features}
        done = subprocess.run(
            [sys.executable, "-c", script], env=env, cwd=CHECKOUT, capture_output=True, check=True
        )
        return np.frombuffer(done.stdout).reshape(-1, 3)

    here = outcomes((3, 0.4, 0.1), False, 4)
    assert np.array_equal(on("haswell", "+avx2,+fma"), here)
    assert on("x86-64", "") == pytest.approx(here, abs=1e-5)  # no fused multiply-add


def on_the_other_schedule(triplets):
    """A kernel for these moves, with the schedule that this CPU does not use."""

    @vector_routine
    def emit(c, sites, rng, threshold, *bounds):
        def rows_at(step):
            return [c.at((sites.at(step).number() + k) * LANES) for k in (-1, 0, 1)]

        schedule = staged if has_wide_registers() else pipelined
        schedule(Moves(rows_at, rng, threshold, *bounds, triplets=triplets))

    return numba.njit(lambda c, s, r, t: emit(c, s, r, t, 0, len(s), len(c), c.shape[1]))


@pytest.mark.parametrize(
    ("kind", "triplets"), [("usual", Triplets), ("accurate", AccurateTriplets)]
)
def test_both_schedules_and_listed_triplets_give_the_same_bits(kind, triplets):
    other_schedule = on_the_other_schedule(triplets)
    start = np.random.default_rng(6).exponential(size=(1000, LANES)) ** 4
    start[::3] = 0  # at the ends of their arcs, where overshoots are mended
    sites = np.random.default_rng(7).integers(1, 30, 203)
    other = start.copy()
    other_schedule(other, sites, generator(), arc_threshold(True))
    assert not np.array_equal(other, start)
    for length in (1000, 31):  # with prefetching and without
        ours = start[:length].copy()
        move(kind, ours, generator(), True, sites)
        assert np.array_equal(ours, other[:length])


def test_both_schedules_give_the_same_bits_with_a_rate():
    @vector_routine
    def emit(c, sites, rng, threshold, rates, *bounds):
        def rows_at(step):
            return [c.at((sites.at(step).number() + k) * LANES) for k in (-1, 0, 1)]

        schedule = staged if has_wide_registers() else pipelined
        schedule(Moves(rows_at, rng, threshold, *bounds, rates=rates))

    other_schedule = numba.njit(lambda c, s, r, t, p: emit(c, s, r, t, p, 0, len(s), 9, c.shape[1]))
    ours, other, plain = np.tile(np.random.default_rng(6).exponential(size=(9, LANES)), (3, 1, 1))
    sites, rates = np.random.default_rng(7).integers(1, 8, 50), gate_limits(1 / (1 + energies()))
    other_schedule(other, sites, generator(), arc_threshold(True), rates)
    move("usual", ours, generator(), True, sites, rates)
    move("usual", plain, generator(), True, sites)
    assert np.array_equal(ours, other) and not np.array_equal(ours, plain)


class UnguardedTriplets(Triplets):
    """They take the root of a square even if it has rounded to below 0."""

    def _root(self, square):
        return square.sqrt()


@pytest.mark.parametrize("kind", ["usual", "accurate"])
def test_masses_at_the_end_of_single_precision_stay_finite(kind):
    tiny = np.random.default_rng(8).exponential(size=(300, LANES)) * 2e-23
    guarded, sites = tiny.copy(), np.arange(1, 299).repeat(8)
    move(kind, guarded, generator(), False, sites)
    assert guarded.min() >= 0
    assert guarded.sum(axis=0) == pytest.approx(tiny.sum(axis=0), rel=1e-9, abs=0)
    on_the_other_schedule(UnguardedTriplets)(tiny, sites, generator(), arc_threshold(False))
    assert np.isnan(tiny).any()
