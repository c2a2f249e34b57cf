"""Signs of condensation: the largest mass and the participation ratio."""

import numpy as np

from . import LANES
from .jit import kernel


@kernel
def add_peaks(c: np.ndarray, chains: int, sums: np.ndarray) -> None:
    """Add each chain's max c, sum c^4 / (sum c^2)^2 and max c^2 / sum c^2."""
    sums[0] += chains
    n_sites, lanes = c.shape[1:]
    # Few lanes are read as rows of several sites, to fill a vector, and then folded.
    span = LANES // lanes * lanes
    for group in range(len(c)):
        largest, energy, fourth = np.zeros(LANES), np.zeros(LANES), np.zeros(LANES)
        masses = c[group].reshape(-1)
        for first in range(0, n_sites * lanes, span):
            for lane in range(min(span, n_sites * lanes - first)):
                mass = masses[np.uint64(first + lane)]
                largest[lane] = mass if mass > largest[lane] else largest[lane]
                energy[lane] += mass * mass
                fourth[lane] += (mass * mass) * (mass * mass)
        for lane in range(span - lanes - 1, -1, -1):
            largest[lane] = max(largest[lane], largest[lane + lanes])
            energy[lane] += energy[lane + lanes]
            fourth[lane] += fourth[lane + lanes]
        for lane in range(min(LANES, chains - group * LANES)):
            sums[1] += largest[lane]
            sums[2] += fourth[lane] / (energy[lane] * energy[lane])
            sums[3] += largest[lane] * largest[lane] / energy[lane]
