"""Sweeps of a chain between two reservoirs, with its profile and end currents.

Masses are c[group, site, lane]. Lanes past `chains` are advanced but never measured. Every sum
starts with its number of samples, and grows one sample at a time, so that its bits do not depend on
how a run is cut into calls.
"""

import numpy as np

from . import LANES
from .jit import kernel
from .lane_sums import add_moments, measured_lanes
from .move import bulk_moves
from .random import draw_sites, site_buffers
from .reservoir import draw, draw_buffer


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
    steep: bool | None,
    rates: np.ndarray | None = None,
) -> None:
    """Add (a, h) to `profile`, and (j_a, j_h) at the left and then the right end to `flux`."""
    n_sites = c.shape[1]
    sites, uniforms = site_buffers(n_sites)
    fresh, measured = draw_buffer(), measured_lanes(chains, len(c))
    moments = np.empty(4)
    for sweep in range(first_sweep, first_sweep + sweeps):
        sampled = sweep % profile_stride == 0
        profile[0] += chains * sampled
        flux[0] += chains
        for group in range(len(c)):
            masses, generator, weights = c[group], rng[group], measured[group]
            for site in range(n_sites if sampled else 0):
                add_moments(masses, site * LANES, weights, profile, 1 + site, 1 + n_sites + site)
            draw_sites(generator, sites, uniforms)
            step = bulk_moves(masses, generator, threshold, sites, np.int64(0), steep, rates)
            while step < n_sites:
                site = sites[step]
                end, rightward = (0, 1.0) if site == 0 else (1, -1.0)
                draw(generator, reservoirs[end], fresh, c.shape[2])
                moments[:] = 0.0
                add_moments(fresh, 0, weights, moments, 0, 1)
                add_moments(masses, site * LANES, weights, moments, 2, 3)
                flux[1 + 2 * end] += rightward * (moments[0] - moments[2])
                flux[2 + 2 * end] += rightward * (moments[1] - moments[3])
                for lane in range(LANES):
                    masses[site, lane] = fresh[lane]
                step = bulk_moves(masses, generator, threshold, sites, step + 1, steep, rates)
