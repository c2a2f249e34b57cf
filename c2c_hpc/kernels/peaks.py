"""Signs of condensation: the largest mass and the participation ratio."""

import numpy as np

from . import LANES
from .jit import kernel

# Below this mass, fourth powers come close to underflow.
_TINY = 1e-60


@kernel
def _add_drained(masses: np.ndarray, largest: float, sums: np.ndarray) -> None:
    """Add two measures of condensation to `sums`, for one chain whose `masses` are all tiny.

    They are the participation ratio Y2 = sum c^4 / (sum c^2)^2, and the largest site's share of the
    energy. The masses are divided by the `largest`, so that c^4 does not underflow.
    """
    energy = fourth = 0.0
    for mass in masses:
        share = (mass / largest) * (mass / largest)
        energy += share
        fourth += share * share
    sums[2] += fourth / (energy * energy)
    sums[3] += 1 / energy


@kernel
def add_peaks(c: np.ndarray, chains: int, sums: np.ndarray) -> None:
    """Add each chain's max c, sum c^4 / (sum c^2)^2 and max c^2 / sum c^2.

    An empty chain has no peak, so it adds 0 to all three.
    """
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
            if largest[lane] > _TINY:
                sums[2] += fourth[lane] / (energy[lane] * energy[lane])
                sums[3] += largest[lane] * largest[lane] / energy[lane]
            elif largest[lane] > 0:
                _add_drained(c[group, :, lane], largest[lane], sums)
