"""Whether a point may stop: the errors that its `target_error` is about, and its warnings."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..analysis.blocks import ENOUGH_BINS
from ..analysis.covariance import BLOCKS
from ..analysis.doubts import EVERYTHING, Doubt
from ..analysis.findings import Findings
from ..chains.setup import Setup
from ..observables.in_time import Correlated
from ..wording import listed
from .point import Point, users_of
from .schedules import Steady

_OF_CURRENTS = (
    *(f"j_{u}{end}" for u in "ah" for end in ("", "_left", "_right")),
    *("total_entropy_production", "entropy_production", "joule_heating"),
)
_BETWEEN_SITES = tuple(f"{name}{part}_cells" for name in BLOCKS for part in ("", "_neighbour"))


def vanishing_datasets(setup: Setup) -> tuple[str, ...]:
    """The datasets that are 0 because a wall or equal reservoirs keep the chain in equilibrium."""
    has_wall = any(end.is_closed for end in setup.ends)
    if not has_wall and setup.left.fingerprint != setup.right.fingerprint:
        return ()
    # A reservoir without a cutoff leaves the sites independent.
    are_independent = any(end.plain_state for end in setup.ends)
    return _OF_CURRENTS + _BETWEEN_SITES * are_independent + ("current_noise",) * has_wall


def _vanishes(name: str) -> str:
    return (
        f"the target on `{name}` cannot be met where a wall or equal reservoirs make it 0. "
        "`sweeps: auto` does not wait for it there."
    )


def foreseen_misses(point: Point) -> Iterator[str]:
    """What a point's input asks for, but its run cannot give."""
    target, cap = point.schedule.target_error, point.schedule.cap
    if isinstance(target, Mapping):
        yield from (_vanishes(name) for name in vanishing_datasets(point.setup) if name in target)
    for one in users_of(point):
        if isinstance(one, Correlated) and one.lags[-1] >= cap:
            yield (
                f"the lag of {one.lags[-1]:_} sweeps cannot be measured within the cap of {cap:_}, "
                "so the run will go on to that cap, and warn. Lower `longest_lag`, or allow more "
                "sweeps."
            )


class Precision(NamedTuple):
    """The relative error of some datasets, beside its target."""

    datasets: tuple[str, ...]
    target: float
    error: float
    # The part of the error that no length of run would shrink.
    floor: float
    # How many times too large the other part is. For a target out of reach, that part alone counts.
    excess: float

    @property
    def is_in_reach(self) -> bool:
        return self.floor < self.target


def _precision(result: Findings, names: tuple[str, ...], target: float, each: bool) -> Precision:
    """With `each`, every entry is held against itself, and else against the largest entry."""
    parts = []
    with np.errstate(all="ignore"):
        for name in names:
            value, error = result.estimate(name)
            floor, finite = result.error_floors.get(name, np.zeros_like(error)), np.isfinite(value)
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


def precisions(schedule: Steady, result: Findings) -> list[Precision]:
    """Each target of the point. One whose dataset is missing or vanishes is left out."""
    target = schedule.target_error
    if isinstance(target, Mapping):
        present = [name for name in target if name in result.measured]
        return [
            _precision(result, (name,), target[name], each=False)
            for name in present
            if name not in result.vanishing
        ]
    return [_precision(result, result.judged, target, each=True)] if target else []


def _vanishing_targets(schedule: Steady, result: Findings) -> list[str]:
    target = schedule.target_error
    names = target if isinstance(target, Mapping) else ()
    return [name for name in names if name in result.vanishing and name in result.measured]


def may_stop(schedule: Steady, result: Findings) -> bool:
    """Whether more sweeps would mend no warning, and every target is met as far as it can be.

    A number of `sweeps` is cut short only by its targets, and so not if one of them vanishes.
    """
    return (
        schedule.has_stages
        and (schedule.is_auto or not _vanishing_targets(schedule, result))
        and not any(doubt.growth for doubt in result.doubts)
        and all(one.excess <= 1 for one in precisions(schedule, result))
    )


@dataclass(frozen=True)
class Judgement:
    """What a point's data so far say about the length of its run."""

    may_stop: bool
    # The factor by which the run must grow to meet its targets. It is 0 if there is no target.
    growth: float = 0.0


def judgement(schedule: Steady, result: Findings) -> Judgement:
    excess = max((one.excess for one in precisions(schedule, result)), default=0.0)
    return Judgement(may_stop(schedule, result), excess * excess)


def is_met(schedule: Steady, result: Findings) -> bool:
    """The attribute `target_met`."""
    found, target = precisions(schedule, result), schedule.target_error
    return (
        len(found) == (len(target) if isinstance(target, Mapping) else 1)
        and all(one.is_in_reach and one.excess <= 1 for one in found)
        and not any(doubt.is_about_length for doubt in result.doubts)
        and result.attributes["independent_samples"] >= ENOUGH_BINS
    )


def target_doubts(schedule: Steady, result: Findings, is_at_cap: bool) -> Iterator[Doubt]:
    """Warnings about the targets that cannot be met, or that the cap has come before."""
    if isinstance(target := schedule.target_error, Mapping):
        for name in (name for name in target if name not in result.measured):
            yield Doubt(f"this point has no `{name}`, so its target was left out.", ())
    yield from (Doubt(_vanishes(name), ()) for name in _vanishing_targets(schedule, result))
    cap = f"the cap of {schedule.cap:_} sweeps came before"
    if is_at_cap and schedule.has_stages and any(doubt.growth for doubt in result.doubts):
        about = tuple(name for doubt in result.doubts if doubt.growth for name in doubt.about)
        about = EVERYTHING if EVERYTHING[0] in about else about
        yield Doubt(f"{cap} the run was long enough, as its other warnings say.", about)
    for one in precisions(schedule, result):
        names = listed([f"`{name}`" for name in one.datasets])
        if not one.is_in_reach:
            yield Doubt(
                f"no length of run can reach the target error of {one.target:.3g}: the finite size "
                f"and the drive alone leave {one.floor:.2g}. The target was applied to the "
                "statistical part.",
                one.datasets,
                "Give several N to extrapolate, or use `method: green_kubo`.",
            )
        if is_at_cap and one.excess > 1:
            yield Doubt(
                f"{cap} the target error of {one.target:.3g}: the error of {names} is "
                f"{one.error:.3g}, from {result.attributes['independent_samples']} samples.",
                one.datasets,
                growth=max(2, 3 * one.excess**2),
            )
