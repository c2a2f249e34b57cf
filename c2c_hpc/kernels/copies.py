"""Copy whole chains, each of which is a lane of c[group, site, lane], and recognise copies."""

import numpy as np

from .jit import kernel

# An unsigned index spares numba's test for a negative one.
_at = np.uint64
_MIXER, _HALF_A_WORD = np.uint64(0x9E3779B97F4A7C15), np.uint64(32)


@kernel
def copy_lanes(old: np.ndarray, parents: np.ndarray, new: np.ndarray) -> None:
    """Make chain k of new[group, row, lane] a copy of chain parents[k] of `old`.

    The lanes that only fill the last group keep their own values.
    """
    groups, rows, lanes = old.shape
    numbers, offsets = old.reshape(-1), np.empty(lanes, np.int64)
    for group in range(groups):
        for lane in range(lanes):
            chain = group * lanes + lane
            parent = parents[chain] if chain < len(parents) else chain
            offsets[lane] = parent // lanes * rows * lanes + parent % lanes
        for row in range(rows):
            source, target = numbers[row * lanes :], new[group, row]
            for lane in range(lanes):
                target[lane] = source[_at(offsets[lane])]


@kernel
def into_lanes(masses: np.ndarray, c: np.ndarray, means: np.ndarray) -> float:
    """Fill c[group, site, lane] from masses[chain, site], and add their mean to means[site].

    Lanes beyond the last chain take the first chains again. Returns the smallest of the chains'
    largest masses.
    """
    groups, n_sites, lanes = c.shape
    for chain in range(len(masses)):
        for site in range(n_sites):
            means[site] += masses[chain, site]
    means /= len(masses)
    lightest = np.inf
    for group in range(groups):
        chains, largest = (group * lanes + np.arange(lanes)) % len(masses), np.zeros(lanes)
        for site in range(n_sites):
            row = c[group, site]
            for lane in range(lanes):
                row[lane] = masses[_at(chains[lane]), site] + 0.0  # which turns -0 into 0
            for lane in range(lanes):
                largest[lane] = max(largest[lane], row[lane])
        lightest = min(lightest, largest.min())
    return lightest


@kernel
def hash_lanes(c: np.ndarray) -> np.ndarray:
    """A hash of the masses of each chain of c[group, site, lane]. An empty chain's hash is 0."""
    groups, n_sites, lanes = c.shape
    words, hashes = c.view(np.uint64), np.zeros((groups, lanes), np.uint64)
    for group in range(groups):
        running = hashes[group]
        for site in range(n_sites):
            row = words[group, site]
            for lane in range(lanes):
                mixed = (running[lane] ^ row[lane]) * _MIXER
                running[lane] = mixed ^ (mixed >> _HALF_A_WORD)
    return hashes.reshape(-1)
