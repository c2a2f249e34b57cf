"""A baseline for `bench`: the plain numba loop, with one chain and one move at a time."""

import math
import time

import numba
import numpy as np

from ..kernels import plain
from ..kernels.reservoir import sampler
from ..points.point import Point
from .speed import SCALAR_MOVES_PER_ROUND, Timer

_move = numba.njit(fastmath=True, error_model="numpy")(plain.move)


@numba.njit(fastmath=True, error_model="numpy")
def _run(
    c: np.ndarray, reservoirs: np.ndarray, pinned: bool, moves: int, rng: np.random.Generator
) -> None:
    for _ in range(moves):
        site = int(rng.random() * len(c))
        if 0 < site < len(c) - 1:
            _move(c, site, rng.random(), pinned)
            continue
        beta, scale, centre, two_sided = reservoirs[min(site, 1)]
        while True:
            distance = rng.exponential() * scale
            c[site] = centre + (-distance if two_sided and rng.random() < 0.5 else distance)
            if c[site] >= 0 and rng.random() < math.exp(-beta * (distance - scale) ** 2):
                break


def scalar_timer(point: Point) -> Timer:
    rng = np.random.default_rng(0)
    c = rng.exponential(size=point.N)
    reservoirs = np.array(
        [sampler(state.beta, state.m) for state in point.identity.states.values()]
    )
    _run(c, reservoirs, point.setup.pinned, 1, rng)

    def timer() -> float:
        began = time.process_time()
        _run(c, reservoirs, point.setup.pinned, SCALAR_MOVES_PER_ROUND, rng)
        return (time.process_time() - began) * 1e9 / SCALAR_MOVES_PER_ROUND

    return timer
