"""What a point's tasks cost, as its chains and its measurements tell it."""

import math
from dataclasses import replace

from .point import Point, all_measurements
from .schedules import Steady, Timed

# A timed sample costs about as much as so many sweeps.
_SWEEPS_PER_SAMPLE = 5
_NEVER = 1 << 50


def moves_per_sweep(point: Point) -> int:
    return sum(setup.moves_per_sweep for setup in point.setups)


def cost_factor(point: Point) -> float:
    """The time of one of its moves with all its measurements, over that of a bare move."""
    measuring = math.prod(one.cost for one in all_measurements(point) if one.chain_set == 0)
    if isinstance(schedule := point.schedule, Timed):
        samples = _SWEEPS_PER_SAMPLE * len(schedule.times) / schedule.cap
        return point.setup.cost * measuring + samples
    return point.setup.cost * measuring


def kernels_of(point: Point) -> str:
    """The same text for points that run the same compiled code."""
    return f"{point.kind} {point.setup.kernels} {' '.join(point.sums())}"


def rehearsal(point: Point, most_sites: int, chains: int, warmup: int = 0) -> Point:
    """A point that runs the same kernels at the same speed, with a start that costs nothing."""
    setups = tuple(one.rehearsal(min(one.N, most_sites), chains) for one in point.setups)
    schedule: Steady | Timed = Timed((_NEVER,))
    if isinstance(point.schedule, Steady):
        schedule = replace(point.schedule, warmup=warmup)
    return replace(point, N=min(point.N, most_sites), setups=setups, schedule=schedule)
