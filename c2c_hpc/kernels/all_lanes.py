"""The sweep loop for groups of 64 chains, c[group, site, lane], where each lane is a chain.

It handles every kind of end. The chains of a group share their picks, so one vector instruction
serves several of them. The triplets between two picks of an end are listed, and then moved in one
run.
"""

import numpy as np

from . import ANYWHERE, HEAT, LANES, RING, RULE, SEAM, STREAMS, WALL
from .arrays import aligned_zeros
from .ends import new_masses
from .jit import lean_kernel
from .lane_sums import add_profile, exchange
from .move import listed_moves
from .passages import look_at_all_lanes
from .random import draw_sites
from .reservoir import DRAW_BUFFER
from .wide_ends import pick_wide_end

# An unsigned index spares numba's test for a negative one.
_at = np.uint64


def work_space(n_sites: int) -> tuple[np.ndarray, np.ndarray]:
    """Allocate the two work arrays of a sweep.

    The integers are for its sites and triplets, and the floats for an end's new masses and the
    uniform numbers.
    """
    return np.zeros(4 * n_sites, np.int64), aligned_zeros((DRAW_BUFFER + n_sites + STREAMS,))


@lean_kernel
def draw_triplets(
    rng: np.ndarray, triplets: np.ndarray, sites: np.ndarray, uniforms: np.ndarray
) -> None:
    """Fill `triplets` with N random triplets, each of any three different sites."""
    n_sites = len(sites)
    for k in range(3):
        draw_sites(rng, sites, uniforms)
        for move in range(n_sites):
            site = min(int(uniforms[move] * (n_sites - k)), n_sites - k - 1)
            first, second = triplets[3 * move], triplets[3 * move + 1]
            if k == 1:
                site += site >= first
            elif k == 2:
                site += site >= min(first, second)
                site += site >= max(first, second)
            triplets[3 * move + k] = site


@lean_kernel
def _list_triplet(triplets: np.ndarray, place: int, left: int, centre: int, right: int) -> None:
    triplets[_at(3 * place)] = left
    triplets[_at(3 * place + 1)] = centre
    triplets[_at(3 * place + 2)] = right


@lean_kernel
def _drop_idle_picks(sites: np.ndarray, uniforms: np.ndarray, site_rates: np.ndarray) -> int:
    """Keep each pick in `sites` with the chance `site_rates[site]`, and return how many are kept.

    No new random numbers are needed. A pick's site is the whole part of N times its uniform number,
    so the fractional part is still free to decide whether the pick is kept.
    """
    n_sites, kept = len(sites), 0
    for step in range(n_sites):
        sites[_at(kept)] = site = sites[step]
        kept += uniforms[step] * n_sites - site < site_rates[_at(site)]
    return kept


@lean_kernel
def _count_crossing(
    old: np.ndarray, new: np.ndarray, centre: float, rightward: float, carried: np.ndarray
) -> None:
    """Add to `carried` the c and (c - centre)^2 that a move took between a ring's sites N and 1.

    `old` and `new` are the masses of the site on the far side, before and after the move.
    """
    for lane in range(LANES):
        before, after = old[lane] - centre, new[lane] - centre
        carried[0, lane] += rightward * (after - before)
        carried[1, lane] += rightward * (after * after - before * before)


@lean_kernel
def sweep_once(
    c: np.ndarray,
    rng: np.ndarray,
    threshold: np.ndarray,
    ends: np.ndarray,
    parameters: np.ndarray,
    site_rates: np.ndarray,
    carried: np.ndarray,
    chains: int,
    flux: np.ndarray,
    whole_numbers: np.ndarray,
    numbers: np.ndarray,
    accurate: bool | None,
    rates: np.ndarray | None,
) -> None:
    """Make one sweep of c[site, lane], where each lane is a chain.

    What passes the ends is added to `carried` for each lane, and to `flux` as a sum over the first
    `chains` lanes.
    """
    n_sites = len(c)
    sites, triplets = whole_numbers[:n_sites], whole_numbers[n_sites:]
    fresh, uniforms = numbers[:DRAW_BUFFER], numbers[DRAW_BUFFER:]
    if ends[0] == ANYWHERE:
        draw_triplets(rng, triplets, sites, uniforms)
        listed_moves(c, rng, threshold, triplets, n_sites, accurate, rates)
        return
    draw_sites(rng, sites, uniforms)
    acting = _drop_idle_picks(sites, uniforms, site_rates) if len(site_rates) else n_sites
    listed = 0
    for site in sites[:acting]:
        if _at(site - 1) < _at(n_sites - 2):
            _list_triplet(triplets, listed, site - 1, site, site + 1)
            listed += 1
            continue
        end = int(site > 0)
        if ends[end] == WALL:
            continue
        if ends[end] == RING:
            _list_triplet(triplets, listed, n_sites - 1 - end, site, 1 - end)
            listed += 1
            continue
        listed_moves(c, rng, threshold, triplets, listed, accurate, rates)
        listed = 0
        if ends[end] == SEAM:
            beyond = c[n_sites - 1 - site]
            for lane in range(LANES):
                fresh[lane] = beyond[lane]
            _list_triplet(triplets, 0, n_sites - 1 - end, site, 1 - end)
            listed_moves(c, rng, threshold, triplets, np.int64(1), accurate, rates)
            _count_crossing(fresh, beyond, parameters[end, 0], 2.0 * end - 1.0, carried)
        elif ends[end] == HEAT or ends[end] == RULE:
            pick_wide_end(ends[end], parameters[end], rng, c, end, carried, chains, flux)
        else:
            new_masses(ends[end], parameters[end], rng, c[site], fresh)
            exchange(c[site], fresh, end, carried, chains, flux)
    listed_moves(c, rng, threshold, triplets, listed, accurate, rates)


@lean_kernel
def sweep_all_lanes(
    c: np.ndarray,
    rng: np.ndarray,
    carried: np.ndarray,
    clock: np.ndarray,
    chains: int,
    ends: np.ndarray,
    parameters: np.ndarray,
    site_rates: np.ndarray,
    threshold: np.ndarray,
    accurate: bool | None,
    rates: np.ndarray | None,
    whole_numbers: np.ndarray,
    numbers: np.ndarray,
    passages: np.ndarray,
    levels: np.ndarray,
    sweeps: int,
    first_sweep: int,
    profile_stride: int,
    profile: np.ndarray,
    flux: np.ndarray,
) -> None:
    """Make `sweeps` sweeps, and add that number to clock[0].

    carried[group, (a, h) at the left and then the right, lane] gains what passes rightward. With a
    `profile_stride` the first `chains` are also measured, as `observables/flow.py` describes. The
    sums grow one sample at a time, so their bits do not depend on how a run is cut into calls.
    Unless `passages` is empty, `kernels/passages.py` records each sweep in it. Unless
    `site_rates` is empty, it has the chance that a pick of each site acts.
    """
    # A group that makes all its sweeps at once stays in the CPU's cache.
    in_a_row = 1 if profile_stride else max(1, sweeps)
    for sweep in range(first_sweep, first_sweep + sweeps, in_a_row):
        is_sampled = profile_stride > 0 and sweep % profile_stride == 0
        for group in range(len(c)):
            measured = min(LANES, chains - group * LANES)
            if is_sampled:
                add_profile(c[group], measured, profile)
            for _ in range(in_a_row):
                flux[0] += measured
                sweep_once(
                    c[group],
                    rng[group],
                    threshold,
                    ends,
                    parameters,
                    site_rates,
                    carried[group],
                    measured,
                    flux,
                    whole_numbers,
                    numbers,
                    accurate,
                    rates,
                )
                if len(passages):
                    look_at_all_lanes(c[group], c.shape[1], passages[group], levels)
    clock[0] += sweeps
