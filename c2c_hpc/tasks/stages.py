"""The run lengths at which a point with a `target_error` is judged.

They depend on the point alone, never on timing, so the point stops at the same length on any number
of ranks and across restarts.
"""

import math

from ..analysis.blocks import ENOUGH_BINS, RELAXATIONS_PER_BIN
from ..analysis.findings import Findings
from ..studies.point import Point

_FIRST_STAGE = 8192


def next_goal(point: Point, reached: int = 0) -> int:
    """The next length after `reached`: 1, 1.5, 2, 3, 4, 6, ... times the first, up to the cap."""
    if point.schedule.target_error is None:
        return point.schedule.cap
    trustworthy = RELAXATIONS_PER_BIN * point.pace.rough * math.ceil(ENOUGH_BINS / point.seeds)
    goal = _FIRST_STAGE
    while goal <= reached or goal < trustworthy:
        goal = goal * 3 // 2 if goal.bit_count() == 1 else goal * 4 // 3
    return min(goal, point.schedule.cap)


def target_met(point: Point, result: Findings) -> bool:
    return (
        point.schedule.target_error is not None
        and result.relative_error <= point.schedule.target_error
        and result.attributes["independent_samples"] >= ENOUGH_BINS
    )
