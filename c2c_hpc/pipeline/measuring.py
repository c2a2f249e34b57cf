"""Learn what a user's functions return: by trying them, or from what their tasks have saved."""

from contextlib import suppress
from dataclasses import replace

from ..errors import FunctionFailure
from ..kernels import LANES
from ..observables.own import Own, read_only
from ..storage.checkpoint import DamagedCheckpoint, peek_header
from ..storage.store import Store
from ..studies.base import Point, TimedPoint
from ..studies.sweep import Sweep

_MOST_VALUES_IN_TIME = 10_000_000


def _tried(point: Point) -> Own:
    """On a few chains of the point's own start. They are never N, so that a wrong axis shows."""
    from ..kernels.arrays import aligned_zeros
    from ..kernels.random import generator_states

    c = aligned_zeros((1, point.sites, LANES))
    point.start(c, generator_states(point.identity.seed_sequence(0), 1), 0)
    masses, (own,) = read_only(c, 5 + (point.N == 5)), point.own
    own = replace(
        own, N=point.N, measurements=tuple(one.tried_on(masses) for one in own.measurements)
    )
    times = point.times if isinstance(point, TimedPoint) else (0,)
    if len(times) * own.sums(point.N).width > _MOST_VALUES_IN_TIME:
        raise FunctionFailure(
            f"the functions return over {_MOST_VALUES_IN_TIME:_} numbers in all. Use fewer times."
        )
    for one in own.measurements if times[0] == 0 else ():  # an empty site may be gone by then
        one.total(masses)
    return own


def with_tried_functions(sweep: Sweep) -> Sweep:
    """Once for each study and size."""
    known: dict[tuple[str, int], Own] = {}
    for point in sweep.points:
        if point.own and (point.study, point.N) not in known:
            try:
                known[point.study, point.N] = _tried(point)
            except FunctionFailure as failure:
                raise sweep.error(point.study, "measure", str(failure)) from None
    points = [
        replace(one, own=(known[one.study, one.N],)) if one.own else one for one in sweep.points
    ]
    return replace(sweep, points=points)


def _as_saved(point: Point, store: Store) -> Point:
    for seed in store.saved_seeds(point) if point.own else ():
        with suppress(DamagedCheckpoint, OSError, KeyError, TypeError, ValueError):
            own = point.own[0].as_saved(peek_header(store.path(point, seed))["own"])
            return replace(point, own=(replace(own, N=point.N),))
    return point


def with_saved_functions(sweep: Sweep, store: Store) -> Sweep:
    return replace(sweep, points=[_as_saved(point, store) for point in sweep.points])
