"""Estimate the computing time of a point's tasks, from its chains and its measurements."""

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
    """The time of a move of `point` with all its measurements, in units of a bare move's time."""
    parts: list[Observable | Tally | Updater] = [*all_measurements(point), *point.updaters()]
    factor = math.prod(one.cost for one in parts if one.chain_set == 0)
    return point.setup.cost * factor + point.schedule.cost_of_samples


def kernels_of(point: Point) -> str:
    """A label for the compiled code that `point` runs. Points with equal labels run the same."""
    return f"{point.kind} {point.setup.kernels} {' '.join(point.sums())}"


def rehearsal(point: Point, most_sites: int, chains: int, schedule: Schedule) -> Point:
    """A small stand-in for `point`, to be timed: it runs the same kernels at the same speed.

    The stand-in has at most `most_sites` sites, and a start that takes no time to draw.
    """
    setups = tuple(one.rehearsal(min(one.N, most_sites), chains) for one in point.setups)
    return fitted(replace(point, N=min(point.N, most_sites), setups=setups, schedule=schedule))
