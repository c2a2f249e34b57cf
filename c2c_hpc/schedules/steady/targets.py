"""Decide whether a point may stop, from its warnings and from its `target_error`."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...analysis.blocks import ENOUGH_BINS
from ...analysis.doubts import Doubt
from ...analysis.findings import Findings
from ...diagnostics.missed_targets import Precision, missed_target_doubts
from ..base import Judgement, Schedule


def _precision(result: Findings, names: tuple[str, ...], target: float, each: bool) -> Precision:
    """Compare the largest relative error of the datasets `names` with `target`.

    With `each`, an entry's error is divided by that entry, and else by its dataset's largest entry.
    """
    parts = []
    with np.errstate(all="ignore"):
        for name in names:
            value, error = result.estimate(name)
            floor, finite = result.error_floors.get(name, np.zeros_like(error)), np.isfinite(value)
            finite |= not finite.any()
            size = np.abs(value[finite]) if each else np.abs(value[finite]).max(initial=0)
            parts.append(np.array([error[finite], floor[finite]]) / size)
        # A dataset that is all zeros, or has no error yet, meets no target.
        errors = np.nan_to_num(np.hstack(parts)[0], nan=np.inf, posinf=np.inf)
        floors = np.nan_to_num(np.hstack(parts)[1], posinf=0)
        room = target**2 - (floors**2 if (floors < target).all() else 0)
        excess = np.sqrt(np.maximum(errors**2 - floors**2, 0) / room)
    return Precision(
        names, target, *(float(one.max(initial=0)) for one in (errors, floors, excess))
    )


def precisions(schedule: Schedule, result: Findings) -> list[Precision]:
    """The relative error reached so far for each target of `target_error`.

    A target is left out if its dataset is missing or must be 0.
    """
    target = schedule.target_error
    if isinstance(target, Mapping):
        present = [name for name in target if name in result.measured]
        return [
            _precision(result, (name,), target[name], each=False)
            for name in present
            if name not in result.vanishing
        ]
    return (
        [_precision(result, result.judged, target, each=True)] if target and result.judged else []
    )


def _vanishing_targets(schedule: Schedule, result: Findings) -> list[str]:
    target = schedule.target_error
    names = target if isinstance(target, Mapping) else ()
    return [name for name in names if name in result.vanishing and name in result.measured]


def may_stop(schedule: Schedule, result: Findings) -> bool:
    """Whether the run may stop: no warning needs more sweeps, and each target is met if it can be.

    A run with a fixed number of `sweeps` stops early only for its targets. So it runs to the end if
    a target is on a dataset that must be 0.
    """
    return (
        schedule.has_stages
        and (schedule.is_auto or not _vanishing_targets(schedule, result))
        and not any(doubt.growth for doubt in result.doubts)
        and all(one.excess <= 1 for one in precisions(schedule, result))
    )


def judgement(schedule: Schedule, result: Findings) -> Judgement:
    excess = max((one.excess for one in precisions(schedule, result)), default=0.0)
    return Judgement(may_stop(schedule, result), excess * excess)


def is_met(schedule: Schedule, result: Findings) -> bool:
    """Whether every target error is met, in a run long enough to trust: the result `target_met`."""
    found, target = precisions(schedule, result), schedule.target_error
    return (
        len(found) == (len(target) if isinstance(target, Mapping) else 1)
        and all(one.is_in_reach and one.excess <= 1 for one in found)
        and not any(doubt.is_about_length for doubt in result.doubts)
        and result.attributes["independent_samples"] >= ENOUGH_BINS
    )


def target_doubts(schedule: Schedule, result: Findings, is_at_cap: bool) -> Iterator[Doubt]:
    """Warn of each target error that cannot be met, or was not yet met when the run hit its cap."""
    names = schedule.target_error if isinstance(schedule.target_error, Mapping) else ()
    reached_cap = schedule.cap if is_at_cap and schedule.has_stages else None
    return missed_target_doubts(result, [*names], precisions(schedule, result), reached_cap)
