"""The run lengths at which a point with `sweeps: auto` or a `target_error` is judged.

They depend on the point alone, never on timing, so the point stops at the same length on any number
of ranks and across restarts.
"""

import math

from ...analysis.blocks import ENOUGH_BINS, RELAXATIONS_PER_BIN
from ..base import Schedule
from ..subject import Subject

_FIRST_STAGE, _FIRST_AUTO_STAGE = 8192, 256
# The warm-up takes five relaxation times, so a run of fewer than this many would save little.
_FIRST_AUTO_RELAXATIONS = 8


def _first_goal(point: Subject, schedule: Schedule) -> float:
    """The fewest sweeps at which `point` may be judged, since a shorter run would not do."""
    pace = point.pace
    if not schedule.is_auto:
        bins = math.ceil(ENOUGH_BINS / point.seeds)
        return max(_FIRST_STAGE, RELAXATIONS_PER_BIN * pace.rough * bins)
    least = pace.least_sweeps(pace.rough, point.seeds, point.setup.chains)
    return max(least, _FIRST_AUTO_RELAXATIONS * pace.rough, 2 * schedule.sampling.period)


def next_stage(point: Subject, schedule: Schedule, reached: int) -> int:
    """The next run length after `reached` sweeps at which `point` is judged.

    The lengths are 256 times 1, 1.5, 2, 3, 4, 6, ..., without those that are too short.
    """
    goal, first = _FIRST_AUTO_STAGE, _first_goal(point, schedule)
    while goal <= reached or goal < first:
        goal = goal * 3 // 2 if goal.bit_count() == 1 else goal * 4 // 3
    return goal
