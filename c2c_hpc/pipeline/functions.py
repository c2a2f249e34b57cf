"""Learn what a user's functions return: by trying them, or from what their tasks have saved."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..chains.chain_set import ChainSet, by_chain, generators
from ..errors import FunctionFailure
from ..kernels import LANES
from ..storage.checkpoint import DamagedCheckpoint, peek_header
from ..storage.store import Store
from ..studies.point import Point, own_of
from ..studies.schedules import Timed
from ..studies.sweep import ParameterSweep
from ..user_code.edits import check_on_this_rank, signed
from ..user_code.function import Function
from ..user_code.measurement import Measurement
from ..user_code.trial import tried

_MOST_VALUES_IN_TIME = 10_000_000

Measurements = tuple[Measurement, ...]


def _trial_masses(point: Point) -> np.ndarray:
    """The starting masses of a few chains of the point, to try a user's function on.

    The number of chains is never N, so that a function that mixes up its axes is noticed.
    """
    setup = replace(point.setup, chains=LANES, escape_mass=None)
    chains = ChainSet.started(setup, generators(point.identity.seed_sequence(0), 1), 0)
    return by_chain(chains.c, 6 if point.N == 5 else 5)


def _tried_measurements(point: Point) -> Measurements:
    masses = _trial_masses(point)
    measurements = tuple(tried(one, masses) for one in point.measure)
    times = point.schedule.times if isinstance(point.schedule, Timed) else (0,)
    if len(times) * sum(math.prod(one.shape) for one in measurements) >= _MOST_VALUES_IN_TIME:
        raise FunctionFailure(
            f"the functions return over {_MOST_VALUES_IN_TIME:_} numbers in all. Use fewer times."
        )
    # The start must give valid sums only if it is measured. It may have empty sites that a
    # function cannot take, and that are gone by a later first time.
    if times[0] == 0:
        for one in measurements:
            one.total(masses)
    return measurements


def _with_signatures(measurements: Measurements, all_sizes: list[Measurements]) -> Measurements:
    """Give each measurement the signature by which its checkpoints recognise it.

    An axis counts as running over the sites only if it does so at all of the study's sizes.
    """
    found = []
    for k, one in enumerate(measurements):
        axes = (set(other[k].signature["site_axes"]) for other in all_sizes)
        signature = {"site_axes": sorted(set.intersection(*axes))}
        found.append(signed(replace(one, signature=signature)))
    return tuple(found)


def _measurements(sweep: ParameterSweep) -> list[Measurement]:
    return [one for point in sweep.points for one in point.measure]


def _functions(sweep: ParameterSweep) -> dict[Function, str]:
    """Each function once, with its name for messages."""
    return {one.function: one.label for one in _measurements(sweep) if one.function}


def with_tried_functions(sweep: ParameterSweep) -> ParameterSweep:
    """Try the user's functions once for each study and size, and record what they return."""
    for function, label in _functions(sweep).items():
        function.note_first_state(label)
    known: dict[str, dict[int, Measurements]] = {name: {} for name in sweep.studies}
    for point in sweep.points:
        if point.measure and point.N not in known[point.study]:
            try:
                known[point.study][point.N] = _tried_measurements(point)
            except FunctionFailure as failure:
                raise sweep.error(point.study, "measure", str(failure)) from None
    for function, label in _functions(sweep).items():  # one may have filled another's cache
        function.note_changes(label)
    for by_size in known.values():
        by_size |= {
            size: _with_signatures(own, [*by_size.values()]) for size, own in by_size.items()
        }
    points = [
        replace(one, measure=known[one.study][one.N]) if one.measure else one
        for one in sweep.points
    ]
    return replace(sweep, points=points)


def unpack_functions(sweep: ParameterSweep) -> list[str]:
    """Unpack the user's functions on this rank, check them, and return any warnings.

    Every rank does this before anything is written.
    """
    return list(filter(None, map(check_on_this_rank, _measurements(sweep))))


def _as_saved(point: Point, store: Store) -> Point:
    if (own := own_of(point)) is None:
        return point
    for seed in store.saved_seeds(point):
        with suppress(DamagedCheckpoint, OSError, KeyError, TypeError, ValueError):
            saved = own.as_saved(peek_header(store.path(point, seed))["own"])
            return replace(point, measure=saved.measurements)
    return point


def with_saved_functions(sweep: ParameterSweep, store: Store) -> ParameterSweep:
    return replace(sweep, points=[_as_saved(point, store) for point in sweep.points])
