"""Sweeps with any ends, or with triplets from anywhere. Masses may be as small as they like."""

import numpy as np

from . import LANES, RESERVOIR, RING, WALL
from .jit import kernel
from .move import listed_moves
from .random import draw_sites, site_buffers
from .reservoir import draw, draw_buffer


@kernel
def sweep_between(
    c: np.ndarray,
    rng: np.ndarray,
    threshold: np.ndarray,
    ends: np.ndarray,
    reservoirs: np.ndarray,
    sweeps: int,
    carried: np.ndarray,
    steep: bool | None,
    rates: np.ndarray | None = None,
) -> None:
    """Add to carried[group, (a, h) at the left and then the right, lane] what passes rightward."""
    n_sites = c.shape[1]
    sites, uniforms = site_buffers(n_sites)
    triplets, fresh = np.empty((n_sites, 3), np.int64), draw_buffer()
    for group in range(len(c)):
        masses, generator = c[group], rng[group]
        for _ in range(sweeps):
            draw_sites(generator, sites, uniforms)
            waiting = 0
            for site in sites:
                end = 0 if site == 0 else 1
                if 0 < site < n_sites - 1 or ends[end] == RING:
                    triplets[waiting, 0] = site - 1 if site else n_sites - 1
                    triplets[waiting, 1] = site
                    triplets[waiting, 2] = site + 1 if site < n_sites - 1 else 0
                    waiting += 1
                elif ends[end] != WALL:
                    listed_moves(masses, generator, threshold, triplets[:waiting], steep, rates)
                    waiting, row, rightward = 0, masses[site], 1.0 - 2.0 * end
                    mass, energy = carried[group, 2 * end], carried[group, 2 * end + 1]
                    if ends[end] == RESERVOIR:
                        draw(generator, reservoirs[end], fresh, c.shape[2])
                    else:
                        fresh[:] = 0.0
                    for lane in range(LANES):
                        old, new = row[lane], fresh[lane]
                        mass[lane] += rightward * (new - old)
                        energy[lane] += rightward * (new * new - old * old)
                        row[lane] = new
            listed_moves(masses, generator, threshold, triplets[:waiting], steep, rates)


@kernel
def draw_triplets(
    rng: np.ndarray, triplets: np.ndarray, sites: np.ndarray, uniforms: np.ndarray
) -> None:
    """One triplet for each site of the chain: three different sites, uniformly."""
    n_sites = len(sites)
    for k in range(3):
        draw_sites(rng, sites, uniforms)
        for move in range(n_sites):
            site = min(int(uniforms[move] * (n_sites - k)), n_sites - k - 1)
            first, second = triplets[move, 0], triplets[move, 1]
            if k == 1:
                site += site >= first
            elif k == 2:
                site += site >= min(first, second)
                site += site >= max(first, second)
            triplets[move, k] = site


@kernel
def sweep_anywhere(
    c: np.ndarray,
    rng: np.ndarray,
    threshold: np.ndarray,
    sweeps: int,
    steep: bool | None,
    rates: np.ndarray | None = None,
) -> None:
    sites, uniforms = site_buffers(c.shape[1])
    triplets = np.zeros((c.shape[1], 3), np.int64)
    for group in range(len(c)):
        for _ in range(sweeps):
            draw_triplets(rng[group], triplets, sites, uniforms)
            listed_moves(c[group], rng[group], threshold, triplets, steep, rates)
