"""Sums over the chains of a group, as vector code with a fixed order of additions."""

import numpy as np

from . import LANES
from .jit import kernel
from .simd import Memory, Vector, vector_routine


@kernel
def measured_lanes(chains: int, groups: int) -> np.ndarray:
    """[group, lane]: 1 for the first `chains` lanes, and 0 for those that only fill a group."""
    weights = np.zeros((groups, LANES))
    for chain in range(chains):
        weights[chain // LANES, chain % LANES] = 1.0
    return weights


def _add_lanes(values: Vector, target: Memory) -> None:
    while (half := values.width // 2) > 0:
        values = values.pick(range(half)) + values.pick(range(half, 2 * half))
    target.store(target.load(1) + values)


@vector_routine
def add_moments(
    c: Memory, offset: int, measured: Memory, sums: Memory, mass_at: int, energy_at: int
) -> None:
    """Add c and c^2 of the row at `offset` to two entries of `sums`, weighted by `measured`."""
    masses = c.at(offset).load(LANES) * measured.load(LANES)
    _add_lanes(masses, sums.at(mass_at))
    _add_lanes(masses * masses, sums.at(energy_at))
