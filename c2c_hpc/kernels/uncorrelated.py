"""The uncorrelated model: single moves of triplets drawn afresh from equilibrium."""

import numpy as np

from . import LANES
from .jit import kernel
from .move import listed_moves
from .reservoir import draw_chains


@kernel
def _add_transfers(
    old: np.ndarray, new: np.ndarray, active: int, centre: float, sums: np.ndarray
) -> None:
    aa = ah = hh = 0.0
    for lane in range(active):
        old_tilt, new_tilt = old[2, lane] - old[0, lane], new[2, lane] - new[0, lane]
        mass = new_tilt - old_tilt
        energy = new_tilt * (new[2, lane] + new[0, lane] - 2 * centre)
        energy -= old_tilt * (old[2, lane] + old[0, lane] - 2 * centre)
        aa += mass * mass
        ah += mass * energy
        hh += energy * energy
    sums[0] += active
    sums[1] += aa
    sums[2] += ah
    sums[3] += hh


@kernel
def move_triplets(
    c: np.ndarray,
    rng: np.ndarray,
    clock: np.ndarray,
    chains: int,
    threshold: np.ndarray,
    samplers: np.ndarray,
    centre: float,
    moves: int,
    sums: np.ndarray,
) -> None:
    """Draw and move `moves` triplets in each chain, and add the products dP_u dP_v to `sums`.

    dP is what a move displaces of c and of (c - centre)^2. `sums` holds a count, and then aa, ah
    and hh.
    """
    triplet = np.arange(3)
    for _ in range(moves):
        for group in range(len(c)):
            draw_chains(c[group], rng[group], samplers)
            old = c[group].copy()
            listed_moves(c[group], rng[group], threshold, triplet, np.int64(1), None, None)
            _add_transfers(old, c[group], min(LANES, chains - group * LANES), centre, sums)
    clock[0] += moves
