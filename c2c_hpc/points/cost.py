"""What a point's tasks cost, as its chains and its measurements tell it."""

import math
from dataclasses import replace

from ..observables.base import Observable, Tally
from ..schedules.base import Schedule
from ..schedules.subject import all_measurements
from ..updaters.base import Updater
from .point import Point, fitted


def moves_per_sweep(point: Point) -> int:
    return sum(setup.moves_per_sweep for setup in point.setups)


def cost_factor(point: Point) -> float:
    """The time of one of its moves with all its measurements, over that of a bare move."""
    parts: list[Observable | Tally | Updater] = [*all_measurements(point), *point.updaters()]
    factor = math.prod(one.cost for one in parts if one.chain_set == 0)
    return point.setup.cost * factor + point.schedule.cost_of_samples


def kernels_of(point: Point) -> str:
    """The same text for points that run the same compiled code."""
    return f"{point.kind} {point.setup.kernels} {' '.join(point.sums())}"


def rehearsal(point: Point, most_sites: int, chains: int, schedule: Schedule) -> Point:
    """A point that runs the same kernels at the same speed, with a start that costs nothing."""
    setups = tuple(one.rehearsal(min(one.N, most_sites), chains) for one in point.setups)
    return fitted(replace(point, N=min(point.N, most_sites), setups=setups, schedule=schedule))
