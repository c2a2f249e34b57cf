"""Turn what a warning lacks, such as ten times the data, into keys of the input."""

import math
from dataclasses import replace
from typing import Any

from ..analysis.doubts import Doubt, rounded_up
from ..analysis.samples import Samples
from ..config import limits
from .point import Point
from .schedules import Steady

# More seeds keep the saved work. Beyond this many, fewer and larger ones cost less.
_MOST_SEEDS = 2048
_ANEW = "That needs a new name for the study, or a new output folder."
_OUT_OF_REACH = "No run within the limits would be long enough."


def _advised(doubt: Doubt, remedy: dict[str, Any], advice: str) -> Doubt:
    return replace(doubt, remedy=remedy, advice=f"{advice} {doubt.advice}".strip())


def _more_sweeps(doubt: Doubt, schedule: Steady, needed: float) -> Doubt:
    key = "max_sweeps" if schedule.is_auto else "sweeps"
    if doubt.needs_warmup and schedule.warmup is not None:
        longer = {key: rounded_up(needed)} if schedule.cap < needed <= limits.SWEEPS else {}
        return _advised(doubt, {"warmup": "auto"} | longer, _ANEW)
    if math.isinf(doubt.growth):
        return _advised(doubt, {}, "No number of sweeps is known to be enough.")
    if needed > limits.SWEEPS:
        return _advised(doubt, {}, _OUT_OF_REACH)
    if needed <= schedule.cap:
        return _advised(doubt, {}, "Let the run finish.")
    advice = "" if schedule.is_auto else "`sweeps: auto` may need fewer."
    return _advised(doubt, {key: rounded_up(needed)}, advice)


def _more_seeds(doubt: Doubt, point: Point, finished_seeds: int) -> Doubt:
    if math.isinf(doubt.growth):
        return _advised(doubt, {}, "No number of chains is known to be enough.")
    seeds, chains = rounded_up(doubt.growth * finished_seeds), point.setup.chains
    if seeds <= point.seeds:
        return _advised(doubt, {}, "Let the run finish.")
    most_chains = min(limits.CHAINS, limits.MASSES_PER_TASK // point.N)
    if seeds <= _MOST_SEEDS or doubt.needs_seeds or chains == most_chains:
        remedy, advice = {"seeds": seeds}, ""
    else:
        remedy = {"seeds": rounded_up(max(seeds * chains / most_chains, 64)), "chains": most_chains}
        advice = _ANEW
    if remedy["seeds"] > limits.TASKS:
        return _advised(doubt, {}, _OUT_OF_REACH)
    return _advised(doubt, remedy, advice)


def with_remedies(doubts: list[Doubt], point: Point, samples: Samples) -> list[Doubt]:
    """Give each warning about the length its remedy.

    Any number of sweeps is also enough for the point's slowest time, so that following one warning
    does not raise the next.
    """
    schedule = point.schedule
    if not isinstance(schedule, Steady):
        seeds = len(samples.lengths)
        return [_more_seeds(one, point, seeds) if one.growth else one for one in doubts]
    enough = point.pace.enough_sweeps(samples, point.setup.chains)
    length = max(samples.lengths) + samples.discarded
    return [
        _more_sweeps(one, schedule, max(enough, one.growth * length))
        if one.is_about_length
        else one
        for one in doubts
    ]
