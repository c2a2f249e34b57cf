"""Add chains to the sums of their profile, which are a count, N masses and N energies."""

import numpy as np

from . import LANES
from .jit import lean_kernel
from .lane_sums import add_profile


@lean_kernel
def add_few_lanes(c: np.ndarray, chains: int, profile: np.ndarray) -> None:
    """Add the first `chains` chains of c[site, chain] to `profile`, for a group of under 64."""
    n_sites = len(c)
    profile[0] += chains
    for site in range(n_sites):
        mass = energy = 0.0
        for lane in range(chains):
            mass += c[site, lane]
            energy += c[site, lane] * c[site, lane]
        profile[np.uint64(1 + site)] += mass
        profile[np.uint64(1 + n_sites + site)] += energy


@lean_kernel
def add_groups(c: np.ndarray, chains: int, profile: np.ndarray) -> None:
    """Add the first `chains` chains of c[group, site, chain] to `profile`, for any group size."""
    for group in range(len(c)):
        if c.shape[2] == LANES:
            add_profile(c[group], min(LANES, chains - group * LANES), profile)
        else:
            add_few_lanes(c[group], chains, profile)
