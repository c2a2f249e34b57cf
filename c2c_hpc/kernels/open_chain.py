"""Sweeps of a chain between two reservoirs, with its profile and end currents.

Masses are c[group, site, lane]. Lanes past `chains` are advanced but never measured. Every sum
starts with its number of samples, and grows one sample at a time, so that its bits do not depend on
how a run is cut into calls.
"""

import numpy as np

from . import LANES
from .jit import kernel, summing_kernel
from .move import bulk_moves
from .random import draw_sites, site_buffers
from .reservoir import draw, draw_buffer


@summing_kernel
def _exchange(row: np.ndarray, fresh: np.ndarray, active: int) -> tuple[float, float]:
    """Replace an end site; return the mass and energy that entered."""
    mass = energy = 0.0
    for lane in range(active):
        change = fresh[lane] - row[lane]
        mass += change
        energy += change * (fresh[lane] + row[lane])
    for lane in range(LANES):
        row[lane] = fresh[lane]
    return mass, energy


@summing_kernel
def _add_profile(c: np.ndarray, active: int, profile: np.ndarray) -> None:
    n_sites = len(c)
    profile[0] += active
    for site in range(n_sites):
        mass = energy = 0.0
        # A constant trip count lets the usual case unroll into a few vector instructions.
        if active == LANES:
            for lane in range(LANES):
                mass += c[site, lane]
                energy += c[site, lane] * c[site, lane]
        else:
            for lane in range(active):
                mass += c[site, lane]
                energy += c[site, lane] * c[site, lane]
        profile[1 + site] += mass
        profile[1 + n_sites + site] += energy


@kernel
def sweep_open(
    c: np.ndarray,
    rng: np.ndarray,
    chains: int,
    threshold: np.ndarray,
    reservoirs: np.ndarray,
    first_sweep: int,
    sweeps: int,
    profile_stride: int,
    profile: np.ndarray,
    flux: np.ndarray,
) -> None:
    """Add (a, h) to `profile`, and (j_a, j_h) at the left and then the right end to `flux`."""
    n_sites = c.shape[1]
    sites, uniforms = site_buffers(n_sites)
    fresh = draw_buffer()
    for sweep in range(first_sweep, first_sweep + sweeps):
        for group in range(len(c)):
            masses, generator = c[group], rng[group]
            active = min(LANES, chains - group * LANES)
            if sweep % profile_stride == 0:
                _add_profile(masses, active, profile)
            flux[0] += active
            draw_sites(generator, sites, uniforms)
            step = bulk_moves(masses, generator, threshold, sites, np.int64(0))
            while step < n_sites:
                end = 0 if sites[step] == 0 else 1
                draw(generator, reservoirs[end], fresh)
                mass, energy = _exchange(masses[sites[step]], fresh, active)
                flux[1 + 2 * end] += -mass if end else mass
                flux[2 + 2 * end] += -energy if end else energy
                step = bulk_moves(masses, generator, threshold, sites, step + 1)
