"""Learn what a user's functions return: by trying them, or from what their tasks have saved."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..errors import FunctionFailure
from ..kernels import LANES
from ..observables.base import chains_of
from ..observables.own import Own
from ..storage.checkpoint import DamagedCheckpoint, peek_header
from ..storage.store import Store
from ..studies.base import Point, TimedPoint
from ..studies.sweep import Sweep
from ..user_code.edits import check_on_this_rank, signed
from ..user_code.function import Function
from ..user_code.measurement import Measurement
from ..user_code.trial import tried

_MOST_VALUES_IN_TIME = 10_000_000


def _trial_masses(point: Point) -> np.ndarray:
    """A few chains of the point's own start. They are never N, so that a wrong axis shows."""
    from ..kernels.arrays import aligned_zeros
    from ..kernels.random import generator_states

    c = aligned_zeros((1, point.sites, LANES))
    point.start(c, generator_states(point.identity.seed_sequence(0), 1), 0)
    return chains_of(c, 5 + (point.N == 5))


def _tried(point: Point) -> Own:
    masses, (own,) = _trial_masses(point), point.own
    own = replace(
        own, N=point.N, measurements=tuple(tried(one, masses) for one in own.measurements)
    )
    times = point.times if isinstance(point, TimedPoint) else (0,)
    if len(times) * own.sums(point.N).width > _MOST_VALUES_IN_TIME:
        raise FunctionFailure(
            f"the functions return over {_MOST_VALUES_IN_TIME:_} numbers in all. Use fewer times."
        )
    for one in own.measurements if times[0] == 0 else ():  # an empty site may be gone by then
        one.total(masses)
    return own


def _signed(own: Own, all_sizes: list[Own]) -> Own:
    """An axis runs over the sites only if it does at all the study's sizes."""
    measurements = []
    for k, one in enumerate(own.measurements):
        axes = (set(other.measurements[k].signature["site_axes"]) for other in all_sizes)
        signature = {"site_axes": sorted(set.intersection(*axes))}
        measurements.append(signed(replace(one, signature=signature)))
    return replace(own, measurements=tuple(measurements))


def _measurements(sweep: Sweep) -> list[Measurement]:
    return [one for point in sweep.points for own in point.own for one in own.measurements]


def _functions(sweep: Sweep) -> dict[Function, str]:
    """Each function once, with its name for messages."""
    return {one.function: one.label for one in _measurements(sweep) if one.function}


def with_tried_functions(sweep: Sweep) -> Sweep:
    """Each function is tried once for each study and size."""
    for function, label in _functions(sweep).items():
        function.note_first_state(label)
    known: dict[str, dict[int, Own]] = {name: {} for name in sweep.studies}
    for point in sweep.points:
        if point.own and point.N not in known[point.study]:
            try:
                known[point.study][point.N] = _tried(point)
            except FunctionFailure as failure:
                raise sweep.error(point.study, "measure", str(failure)) from None
    for function, label in _functions(sweep).items():  # one may have filled another's cache
        function.note_changes(label)
    for by_size in known.values():
        by_size |= {size: _signed(own, [*by_size.values()]) for size, own in by_size.items()}
    points = [
        replace(one, own=(known[one.study][one.N],)) if one.own else one for one in sweep.points
    ]
    return replace(sweep, points=points)


def unpack_functions(sweep: Sweep) -> list[str]:
    """On each rank, before anything is written. Returns warnings."""
    return list(filter(None, map(check_on_this_rank, _measurements(sweep))))


def _as_saved(point: Point, store: Store) -> Point:
    for seed in store.saved_seeds(point) if point.own else ():
        with suppress(DamagedCheckpoint, OSError, KeyError, TypeError, ValueError):
            own = point.own[0].as_saved(peek_header(store.path(point, seed))["own"])
            return replace(point, own=(replace(own, N=point.N),))
    return point


def with_saved_functions(sweep: Sweep, store: Store) -> Sweep:
    return replace(sweep, points=[_as_saved(point, store) for point in sweep.points])
