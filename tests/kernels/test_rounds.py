"""Regrouped picks against the same picks made one by one, by a loop that knows no rounds."""

import numba
import numpy as np
import pytest

from c2c_hpc.chains.chain_set import generators
from c2c_hpc.kernels import FEW_LANES, RESERVOIR, RING, SINK, STATE_WORDS, WALL
from c2c_hpc.kernels.move import arc_threshold
from c2c_hpc.kernels.rate_table import energies, gate_limits
from c2c_hpc.kernels.reservoir import draw, draw_buffer, sampler
from c2c_hpc.kernels.rounds import DRAW, batch_for, sweep_few_lanes
from c2c_hpc.kernels.rows import Rows
from c2c_hpc.kernels.simd import vector_routine
from c2c_hpc.kernels.triplet import AccurateTriplets, Triplets, return_to_arc_end

from .test_random import xoshiro_words

WIDTH = FEW_LANES[-1]
RESERVOIRS = np.array([sampler(2, 1), sampler(0, -0.5)])
RATES = gate_limits(np.minimum(1, (4 / energies()) ** 0.5))
ENDS = {"open": [RESERVOIR] * 2, "ring": [RING] * 2, "sink and wall": [SINK, WALL]}


@vector_routine
def _one_move(triplet, words, threshold, accurate, rates):
    rows = Rows([triplet.at(k * WIDTH) for k in range(3)], WIDTH)
    block = (AccurateTriplets if accurate else Triplets)(rows, rates)
    block.load()
    block.measure_radius()
    block.measure_arcs()
    block.find_reach()
    block.draw_angle(words.load(WIDTH), threshold.broadcast(WIDTH))
    if rates:
        block.find_rate()
        block.draw_gate(words.at(WIDTH).load(WIDTH))
    block.read_arc()
    block.take_sine()
    block.restore_radius()
    block.store()
    return_to_arc_end(rows)


one_move = numba.njit(
    lambda c, words, limit, accurate, rates: _one_move(c, words, limit, accurate, rates)
)


def picks_of(rng, n_sites, lanes, sweeps, purposes):
    """Each one's site and words[purpose, lane], from the published generator."""
    counts = [min(DRAW, n_sites - done) for done in range(0, n_sites, DRAW)] * sweeps
    steps = [(-(-count // 8), -(-count * lanes // 16) * purposes) for count in counts]
    stream = xoshiro_words(rng, np.sum(steps)).reshape(-1, 8)
    parts = iter(np.split(stream, np.cumsum(steps)))
    for count in counts:
        sites = (((next(parts).ravel() >> 12) + 0.5) / 2**52 * n_sites).astype(int)
        words = next(parts).view(np.int32).reshape(-1, purposes, 16).swapaxes(0, 1)
        words = words.reshape(purposes, -1)
        yield from ((sites[k], words[:, k * lanes : (k + 1) * lanes]) for k in range(count))


def one_by_one(c, rng, picks, ends, accurate, rates):
    (n_sites, lanes), fresh = c.shape, draw_buffer()
    carried, triplet = np.zeros((4, lanes)), np.ones((3, WIDTH))
    for site, words in picks:
        end = int(site > 0)
        if 0 < site < n_sites - 1 or ends[end] == RING:
            rows = (site + np.arange(-1, 2)) % n_sites
            triplet[:, :lanes], wide = c[rows], np.zeros((2, WIDTH), np.int32)
            wide[: len(words), :lanes] = words
            one_move(triplet, wide, arc_threshold(True), accurate, rates)
            c[rows] = triplet[:, :lanes]
        elif ends[end] != WALL:
            fresh[:] = 0
            if ends[end] == RESERVOIR:
                draw(rng[(1 + end) * STATE_WORDS :], RESERVOIRS[end], fresh, lanes)
            for k in (1, 2):
                carried[2 * end + k - 1] += (1 - 2 * end) * (fresh[:lanes] ** k - c[site] ** k)
            c[site] = fresh[:lanes]
    return c, carried


def compare(n_sites, lanes, ends, accurate=None, rates=None, reorder=lambda picks: picks):
    start = np.random.default_rng(n_sites).exponential(size=(n_sites, lanes)) ** 3
    start[::3] = 0  # at the ends of their arcs, where overshoots are mended
    (rng,) = generators(np.random.SeedSequence(lanes), 1, lanes)
    sweeps = -(-600 // n_sites) + 1
    picks = list(picks_of(rng[:STATE_WORDS], n_sites, lanes, sweeps, 1 + (rates is not None)))
    expected = one_by_one(start.copy(), rng.copy(), reorder(picks), ends, accurate, rates)
    assert not np.array_equal(expected[0], start)
    verdicts = set()
    for window, calls in ((None, [sweeps]), (1, [sweeps]), (500, [1, sweeps - 1])):
        c, words, carried = start.copy(), rng.copy(), np.zeros((4, lanes))
        clock, batch = np.zeros(1, np.int64), batch_for(n_sites, lanes, window)
        own = (c[None], words[None], carried[None], clock, lanes, np.array(ends), RESERVOIRS)
        move = (np.zeros(0), arc_threshold(True), accurate, rates, batch)
        for count in calls:
            sweep_few_lanes(
                *own, *move, np.zeros((0, 3, 1)), np.zeros(2), count, 0, 0, np.zeros(0), np.zeros(5)
            )
        assert clock[0] == sweeps
        verdicts.add(np.array_equal(c, expected[0]) and np.array_equal(carried, expected[1]))
    return verdicts


@pytest.mark.parametrize("ends", ENDS)
@pytest.mark.parametrize("lanes", FEW_LANES)
def test_regrouped_picks_give_the_same_bits(lanes, ends):
    for n_sites in (3, 4, 5, 23, 1100):
        assert compare(n_sites, lanes, ENDS[ends]) == {True}, n_sites


@pytest.mark.parametrize(
    ("accurate", "rates"), [(True, None), (None, RATES)], ids=["accurate", "rate"]
)
def test_so_they_do_with_the_other_moves(accurate, rates):
    for lanes in FEW_LANES:
        assert compare(300, lanes, ENDS["ring"], accurate, rates) == {True}, lanes


def test_only_picks_that_overlap_must_keep_their_order():
    def swapping(distances):
        def reorder(picks):
            k = next(k for k in range(300, 600) if abs(picks[k][0] - picks[k + 1][0]) in distances)
            return [*picks[:k], picks[k + 1], picks[k], *picks[k + 2 :]]

        return reorder

    assert compare(23, 4, ENDS["ring"], reorder=swapping([3])) == {True}
    assert compare(23, 4, ENDS["ring"], reorder=swapping([2])) == {False}
