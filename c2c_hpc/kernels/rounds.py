"""The sweep loop for up to 32 chains, the lanes of c[site, lane], with several picks at once.

Moves that share no site commute, so they can fill one vector. A round takes each of the next picks
that overlaps none before it, and leaves the others to wait. A pick brings its own random numbers,
so the result has the same bits as if the picks were made one by one.
"""

from typing import NamedTuple

import numpy as np

from . import HEAT, RING, RULE, STATE_WORDS, WALL
from .arrays import aligned_zeros
from .ends import new_masses
from .jit import lean_kernel
from .passages import look_at_few_lanes
from .profiles import add_few_lanes
from .random import draw_uniforms
from .reservoir import draw_buffer
from .round_moves import draw_picks, move_round
from .stage_orders import NARROW_BLOCK
from .wide_ends import pick_wide_end

# Picks that are drawn together. It fixes the order of random numbers, so checkpoints depend on it.
DRAW = 256
_SPILL = 16
_MOVES_PER_BATCH, _LARGEST_WINDOW = 2048, 128
_SITE = 0xFFFFFFFF
# An unsigned index spares numba's test for a negative one.
_at = np.uint64


class Batch(NamedTuple):
    """The work arrays of the sweep loop for few chains.

    A pick is one 64-bit number here, with its site in the lower half.
    """

    picks: np.ndarray
    words: np.ndarray
    gates: np.ndarray
    # The low bits of the last round's number, and then of the last round that wanted each site.
    # A stale match only delays a pick.
    wanted: np.ndarray
    ready: np.ndarray
    waiting: np.ndarray
    # For an end: the triplet that wraps around a ring, its pick, and a reservoir's masses.
    seam: np.ndarray
    seam_pick: np.ndarray
    fresh: np.ndarray
    # With site rates, the uniform number that decides whether each pick acts.
    chances: np.ndarray


def batch_for(n_sites: int, lanes: int, window: int | None = None) -> Batch:
    """Allocate a `Batch`, with which each round of moves chooses among `window` picks.

    A larger window fills the vector better, but more of its picks have to wait.
    """
    picks = max(DRAW, _MOVES_PER_BATCH // lanes)
    window = window or min(max(6, n_sites // 6), _LARGEST_WINDOW)
    words, gates = (aligned_zeros((picks * lanes + _SPILL,), np.int32) for _ in range(2))
    return Batch(
        picks=aligned_zeros((picks + _SPILL,), np.int64),
        words=words,
        gates=gates,
        wanted=np.zeros(1 + n_sites, np.uint8),
        ready=np.zeros(window + NARROW_BLOCK, np.int64),
        waiting=np.zeros(window, np.int64),
        seam=aligned_zeros((3, lanes)),
        seam_pick=np.zeros(NARROW_BLOCK, np.int64),
        fresh=draw_buffer(),
        chances=np.zeros(picks + _SPILL),
    )


@lean_kernel
def _move(
    c: np.ndarray,
    picks: np.ndarray,
    count: int,
    words: np.ndarray,
    gates: np.ndarray,
    threshold: np.ndarray,
    accurate: bool | None,
    rates: np.ndarray | None,
) -> None:
    """Make the moves of the first `count` of `picks`, which share no site.

    The last pick is repeated to fill up the last vector. The repeats do no harm, since they all
    write the same masses.
    """
    lanes, last = c.shape[1], picks[_at(count - 1)]
    for slot in range(count, count + NARROW_BLOCK - 1):
        picks[_at(slot)] = last
    move_round(c, lanes, picks, count, words, gates, threshold, accurate, rates)


@lean_kernel
def _exchange(
    row: np.ndarray, fresh: np.ndarray, end: int, carried: np.ndarray, chains: int, flux: np.ndarray
) -> None:
    """Put the `fresh` masses on an end's `row`, and count the difference as carried rightward.

    This is `lane_sums.exchange` for fewer than 64 lanes.
    """
    rightward, all_mass, all_energy = 1.0 - 2.0 * end, 0.0, 0.0
    for lane in range(len(row)):
        old, new = row[lane], fresh[lane]
        mass, energy = rightward * (new - old), rightward * (new * new - old * old)
        carried[_at(2 * end), lane] += mass
        carried[_at(2 * end + 1), lane] += energy
        row[lane] = new
        if lane < chains:
            all_mass, all_energy = all_mass + mass, all_energy + energy
    flux[_at(1 + 2 * end)] += all_mass
    flux[_at(2 + 2 * end)] += all_energy


@lean_kernel
def _sift(
    picks: np.ndarray,
    at: int,
    stop: int,
    mark: int,
    wanted: np.ndarray,
    ready: np.ndarray,
    taken: int,
    waiting: np.ndarray,
    left: int,
) -> tuple[int, int, int]:
    """Sort picks[at:stop] into those `ready` for this round and those `waiting` for a later one.

    Stops early at a pick of an end site. Returns the index reached, and the new lengths `taken` and
    `left` of the two lists.
    """
    inner = _at(len(wanted) - 3)
    while at < stop:
        pick = picks[_at(at)]
        site = pick & _SITE
        if _at(site - 1) >= inner:
            break
        # An overlapping triplet has one of the outer sites. A product, as `and` would branch.
        is_free = (wanted[_at(site)] ^ mark) * (wanted[_at(site + 2)] ^ mark) != 0
        wanted[_at(site)] = wanted[_at(site + 1)] = wanted[_at(site + 2)] = mark
        ready[_at(taken)] = waiting[_at(left)] = pick
        at, taken, left = at + 1, taken + is_free, left + 1 - is_free
    return at, taken, left


@lean_kernel
def _run(
    c: np.ndarray,
    rng: np.ndarray,
    batch: Batch,
    count: int,
    chains: int,
    threshold: np.ndarray,
    ends: np.ndarray,
    parameters: np.ndarray,
    carried: np.ndarray,
    flux: np.ndarray,
    accurate: bool | None,
    rates: np.ndarray | None,
) -> None:
    """Make the first `count` picks of `batch`, in rounds of moves that share no site.

    A pick of an end is made as soon as no earlier pick needs its sites.
    """
    picks, words, gates, wanted, ready, waiting, seam, seam_pick, fresh, _ = batch
    n_sites, lanes = c.shape
    head = np.int64(0)
    while head < count:
        wanted[0] += 1
        mark, stop = np.int64(wanted[0]), min(count, head + len(waiting))
        at, taken, left = head - 1, np.int64(0), np.int64(0)
        while True:
            at, taken, left = _sift(picks, at + 1, stop, mark, wanted, ready, taken, waiting, left)
            if at == stop:
                break
            site = lower = middle = upper = picks[at] & _SITE
            end = int(site > 0)
            if ends[end] == WALL:
                continue
            if ends[end] == RING:
                lower, upper = n_sites - 1 - end, 1 - end
            is_wide = ends[end] == HEAT or ends[end] == RULE
            if is_wide:
                middle, upper = site + 1 - 2 * end, site + 2 - 4 * end
            if wanted[1 + lower] == mark or wanted[1 + upper] == mark:
                wanted[1 + lower] = wanted[1 + middle] = wanted[1 + upper] = mark
                waiting[left] = picks[at]
                left += 1
            elif ends[end] == RING:
                for k, row in enumerate((lower, site, upper)):
                    for lane in range(lanes):
                        seam[k, lane] = c[_at(row), lane]
                seam_pick[0] = picks[at] - site + 1
                _move(seam, seam_pick, np.int64(1), words, gates, threshold, accurate, rates)
                for k, row in enumerate((lower, site, upper)):
                    for lane in range(lanes):
                        c[_at(row), lane] = seam[k, lane]
            elif is_wide:
                own = rng[(1 + end) * STATE_WORDS :]
                pick_wide_end(ends[end], parameters[end], own, c, end, carried, chains, flux)
            else:
                new_masses(
                    ends[end], parameters[end], rng[(1 + end) * STATE_WORDS :], c[site], fresh
                )
                _exchange(c[site], fresh, end, carried, chains, flux)
        head = stop - left
        for k in range(left):
            picks[_at(head + k)] = waiting[_at(k)]
        if taken:
            _move(c, ready, taken, words, gates, threshold, accurate, rates)


@lean_kernel
def _drop_idle_picks(batch: Batch, count: int, site_rates: np.ndarray) -> int:
    """Keep each of `count` picks with the chance `site_rates[site]`. Returns how many are kept."""
    kept = 0
    for k in range(count):
        batch.picks[_at(kept)] = pick = batch.picks[_at(k)]
        kept += batch.chances[_at(k)] < site_rates[_at(pick & _SITE)]
    return kept


@lean_kernel
def sweep_few_lanes(
    groups: np.ndarray,
    generators: np.ndarray,
    carried: np.ndarray,
    clock: np.ndarray,
    chains: int,
    ends: np.ndarray,
    parameters: np.ndarray,
    site_rates: np.ndarray,
    threshold: np.ndarray,
    accurate: bool | None,
    rates: np.ndarray | None,
    batch: Batch,
    passages: np.ndarray,
    levels: np.ndarray,
    sweeps: int,
    first_sweep: int,
    profile_stride: int,
    profile: np.ndarray,
    flux: np.ndarray,
) -> None:
    """Make `sweeps` sweeps of one group of up to 32 chains.

    The arguments are like those of `all_lanes.sweep_all_lanes`, so that `ChainSet` calls both
    alike. The group has three generators: one for the picks, and one for each end.
    """
    c, rng = groups[0], generators[0]
    n_sites, lanes = c.shape
    sweep, stop, done = first_sweep, first_sweep + sweeps, 0
    while sweep < stop:
        if profile_stride and done == 0 and sweep % profile_stride == 0:
            add_few_lanes(c, chains, profile)
        pause = (
            min(stop, (sweep // profile_stride + 1) * profile_stride) if profile_stride else stop
        )
        if len(passages):
            pause = sweep + 1
        filled = np.int64(0)
        while sweep < pause and filled + min(DRAW, n_sites - done) <= len(batch.picks) - _SPILL:
            count = min(DRAW, n_sites - done)
            draw_picks(
                rng, n_sites, lanes, batch.picks, filled, count, batch.words, batch.gates, rates
            )
            if len(site_rates):
                draw_uniforms(rng, batch.chances[filled:], count)
            filled, done = filled + count, done + count
            if done == n_sites:
                sweep, done = sweep + 1, 0
        if len(site_rates):
            filled = _drop_idle_picks(batch, filled, site_rates)
        _run(
            c,
            rng,
            batch,
            filled,
            chains,
            threshold,
            ends,
            parameters,
            carried[0],
            flux,
            accurate,
            rates,
        )
        if len(passages) and done == 0:
            look_at_few_lanes(c, n_sites, lanes, passages, levels)
    flux[0] += chains * sweeps
    clock[0] += sweeps
