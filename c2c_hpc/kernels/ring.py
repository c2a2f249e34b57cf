"""The total current of equilibrium rings, and its correlations in time."""

import numpy as np

from . import END_PARAMETERS, LANES, SEAM, STREAMS
from .all_lanes import sweep_once
from .jit import kernel, lean_kernel
from .reservoir import DRAW_BUFFER

Work = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


@kernel
def ring_work(n_sites: int, centre: float) -> Work:
    """The work arrays for `sweep_ring`, with ends that count what crosses from site N to site 1."""
    ends, parameters = np.full(2, SEAM), np.full((2, END_PARAMETERS), centre)
    return (
        ends,
        parameters,
        np.zeros(4 * n_sites, np.int64),
        np.zeros(DRAW_BUFFER + n_sites + STREAMS),
    )


@lean_kernel
def sweep_ring(
    c: np.ndarray,
    rng: np.ndarray,
    threshold: np.ndarray,
    crossed: np.ndarray,
    work: Work,
    rates: np.ndarray | None,
) -> None:
    """Sweep the rings once.

    crossed[:, lane] gains the c and (c - centre)^2 that pass from site N to site 1.
    """
    ends, parameters, whole_numbers, numbers = work
    none, no_flux, no_site_rates = np.int64(0), numbers[:0], numbers[:0]
    sweep_once(
        c,
        rng,
        threshold,
        ends,
        parameters,
        no_site_rates,
        crossed,
        none,
        no_flux,
        whole_numbers,
        numbers,
        None,
        rates,
    )


@kernel
def _displacement(c: np.ndarray, centre: float, crossed: np.ndarray, out: np.ndarray) -> None:
    """Put into `out` each ring's displacement Q, its total current summed over time.

    Up to a constant, Q is the sum over sites of position times content, plus N times what has
    `crossed` from site N to site 1. The content is c, and then (c - centre)^2.
    """
    for lane in range(LANES):
        out[0, lane], out[1, lane] = len(c) * crossed[0, lane], len(c) * crossed[1, lane]
    for site in range(len(c)):
        for lane in range(LANES):
            deviation = c[site, lane] - centre
            out[0, lane] += site * deviation
            out[1, lane] += site * deviation * deviation


@kernel
def add_products(steps: np.ndarray, sums: np.ndarray) -> None:
    """Add the autocorrelation in time of steps[time, (mass, energy), ring] to `sums`.

    `sums` is flat, in the order [lag, (aa, ah, hh)], where a stands for mass and h for energy.
    """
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
    clock: np.ndarray,
    chains: int,
    threshold: np.ndarray,
    centre: float,
    bins: int,
    sweeps_per_bin: int,
    sums: np.ndarray,
    rates: np.ndarray | None,
) -> None:
    """Sweep the rings, and add the correlations in time of their total currents to `sums`.

    The currents of c and of (c - centre)^2 are summed over each of `bins` stretches of
    `sweeps_per_bin` sweeps. sums[0] counts the rings, and the rest is [lag, (aa, ah, hh)].
    """
    before, after, work = np.empty((2, LANES)), np.empty((2, LANES)), ring_work(c.shape[1], centre)
    for group in range(len(c)):
        active = min(LANES, chains - group * LANES)
        steps, crossed = np.zeros((bins, 2, LANES)), np.zeros((2, LANES))
        _displacement(c[group], centre, crossed, before)
        for time_bin in range(bins):
            for _ in range(sweeps_per_bin):
                sweep_ring(c[group], rng[group], threshold, crossed, work, rates)
            _displacement(c[group], centre, crossed, after)
            for k in range(2):
                for lane in range(active):
                    steps[time_bin, k, lane] = after[k, lane] - before[k, lane]
            before, after = after, before
        sums[0] += active
        add_products(steps, sums[1:])
    clock[0] += bins * sweeps_per_bin
