"""Sweeps of a closed ring, and the correlations of its total current."""

import numpy as np

from . import LANES
from .jit import kernel
from .move import bulk_moves
from .random import draw_sites, site_buffers
from .reservoir import draw_chains

Work = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


@kernel
def ring_work(n_sites: int) -> Work:
    """Work space for `sweep_once`."""
    sites, uniforms = site_buffers(n_sites)
    return sites, uniforms, np.empty((3, LANES)), np.ones(1, np.int64)


@kernel
def sweep_once(
    c: np.ndarray,
    rng: np.ndarray,
    threshold: np.ndarray,
    centre: float,
    crossed: np.ndarray,
    work: Work,
    steep: bool | None,
    rates: np.ndarray | None = None,
) -> None:
    """Add to crossed[:, lane] the c and (c - centre)^2 that pass from site N to site 1."""
    n_sites = len(c)
    sites, uniforms, seam, middle = work
    draw_sites(rng, sites, uniforms)
    step = bulk_moves(c, rng, threshold, sites, np.int64(0), steep, rates)
    while step < n_sites:
        site = sites[step]
        rows = ((site - 1) % n_sites, site, (site + 1) % n_sites)
        for k in range(3):
            row = np.uint64(rows[k])
            for lane in range(LANES):
                seam[k, lane] = c[row, lane]
        bulk_moves(seam, rng, threshold, middle, np.int64(0), steep, rates)
        beyond, sign = (0, -1.0) if site == 0 else (2, 1.0)
        row = np.uint64(rows[beyond])
        for lane in range(LANES):
            old, new = c[row, lane] - centre, seam[beyond, lane] - centre
            crossed[0, lane] += sign * (new - old)
            crossed[1, lane] += sign * (new * new - old * old)
        for k in range(3):
            row = np.uint64(rows[k])
            for lane in range(LANES):
                c[row, lane] = seam[k, lane]
        step = bulk_moves(c, rng, threshold, sites, step + 1, steep, rates)


@kernel
def sweep_ring(
    c: np.ndarray,
    rng: np.ndarray,
    threshold: np.ndarray,
    sweeps: int,
    steep: bool | None,
    rates: np.ndarray | None = None,
) -> None:
    unused, work = np.zeros((2, LANES)), ring_work(c.shape[1])
    for group in range(len(c)):
        for _ in range(sweeps):
            sweep_once(c[group], rng[group], threshold, 0.0, unused, work, steep, rates)


@kernel
def _displacement(c: np.ndarray, centre: float, crossed: np.ndarray, out: np.ndarray) -> None:
    """Q up to a constant: the dipole moment, plus one ring's length for each crossing."""
    for lane in range(LANES):
        out[0, lane], out[1, lane] = len(c) * crossed[0, lane], len(c) * crossed[1, lane]
    for site in range(len(c)):
        for lane in range(LANES):
            deviation = c[site, lane] - centre
            out[0, lane] += site * deviation
            out[1, lane] += site * deviation * deviation


@kernel
def add_products(steps: np.ndarray, sums: np.ndarray) -> None:
    """steps[bin, component, lane] against itself, at each lag."""
    for lag in range(len(sums) // 3):
        aa, ah, hh = np.zeros(LANES), np.zeros(LANES), np.zeros(LANES)
        origins = len(steps) - lag
        for origin in range(origins):
            now, later = steps[origin], steps[origin + lag]
            for lane in range(LANES):
                aa[lane] += now[0, lane] * later[0, lane]
                ah[lane] += now[0, lane] * later[1, lane] + now[1, lane] * later[0, lane]
                hh[lane] += now[1, lane] * later[1, lane]
        sums[3 * lag] += aa.sum() / origins
        sums[3 * lag + 1] += 0.5 * ah.sum() / origins
        sums[3 * lag + 2] += hh.sum() / origins


@kernel
def correlate_currents(
    c: np.ndarray,
    rng: np.ndarray,
    chains: int,
    threshold: np.ndarray,
    samplers: np.ndarray,
    centre: float,
    bins: int,
    sweeps_per_bin: int,
    sums: np.ndarray,
) -> None:
    """Draw rings from equilibrium, run them, and add <dQ_u(0) dQ_v(lag)> as sums[1:][lag, uv].

    dQ is the displacement of c and of (c - centre)^2 during one bin of sweeps.
    """
    before, after, work = np.empty((2, LANES)), np.empty((2, LANES)), ring_work(c.shape[1])
    for group in range(len(c)):
        active = min(LANES, chains - group * LANES)
        steps, crossed = np.zeros((bins, 2, LANES)), np.zeros((2, LANES))
        draw_chains(c[group], rng[group], samplers)
        _displacement(c[group], centre, crossed, before)
        for time_bin in range(bins):
            for _ in range(sweeps_per_bin):
                sweep_once(c[group], rng[group], threshold, centre, crossed, work, None, None)
            _displacement(c[group], centre, crossed, after)
            for k in range(2):
                for lane in range(active):
                    steps[time_bin, k, lane] = after[k, lane] - before[k, lane]
            before, after = after, before
        sums[0] += active
        add_products(steps, sums[1:])
