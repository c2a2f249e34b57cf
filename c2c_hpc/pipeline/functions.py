"""Learn what a user's functions return: by trying them, or from what their tasks have saved."""

import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from itertools import product, starmap
from typing import Any

import numpy as np

from ..chains.chain_set import ChainSet, by_chain, generators
from ..config import limits
from ..errors import FunctionFailure
from ..kernels import LANES
from ..observables.in_time import Correlated
from ..points.point import USERS_KEYS, Point, users_of
from ..storage.checkpoint import DamagedCheckpoint, peek_header
from ..storage.store import Store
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


def _refuse_large_correlations(point: Point) -> None:
    for one in (one for one in users_of(point) if isinstance(one, Correlated)):
        kept = sum(math.prod(shape) for shape in one.memory().values())
        if one.sums().width > limits.CORRELATED_VALUES or kept > limits.CORRELATED_MEMORY:
            raise FunctionFailure(
                f"the correlations would have {one.sums().width:_} sums and keep {kept:_} earlier "
                f"values, where {limits.CORRELATED_VALUES:_} and {limits.CORRELATED_MEMORY:_} are "
                "the most. The last axis of an answer is paired with itself, so end it with an "
                "axis of length 1 to pair each entry only with its own past. Or use fewer `chains`."
            )


def _tried_measurements(point: Point, key: str) -> Measurements:
    masses = _trial_masses(point)
    measurements = tuple(tried(one, masses) for one in getattr(point, key))
    if point.setup.is_ring and any(one.takes_carried for one in measurements):
        raise FunctionFailure("a ring has no ends, so `carried` would be 0. Give the chain ends.")
    if key == Correlated.key:
        _refuse_large_correlations(replace(point, correlate=measurements))
    times = point.schedule.separate_times or (0,)
    if len(times) * sum(math.prod(one.shape) for one in measurements) >= _MOST_VALUES_IN_TIME:
        raise FunctionFailure(
            f"the functions return over {_MOST_VALUES_IN_TIME:_} numbers in all. Use fewer times."
        )
    # The start must give valid sums only if it is measured. It may have empty sites that a
    # function cannot take, and that are gone by a later first time.
    for one in measurements if times[0] == 0 else ():
        if not (one.takes_carried and point.schedule.sampling.is_stationary):
            one.total(masses, np.zeros((len(masses), 2, 2)))
    return measurements


def _with_signatures(n_sites: int, by_size: dict[int, Measurements]) -> Measurements:
    """The user's measurements for chains of `n_sites` sites, each with a completed signature.

    A signature records how the user's function answers, so that a later edit of it is noticed. It
    also lists the axes of the answer that run over the sites. An axis is listed only if it does so
    for every N in `by_size`, which maps N to the study's measurements.
    """
    found = []
    for k, one in enumerate(by_size[n_sites]):
        axes = (set(other[k].signature["site_axes"]) for other in by_size.values())
        signature = one.signature | {"site_axes": sorted(set.intersection(*axes))}
        found.append(signed(replace(one, signature=signature), n_sites))
    return tuple(found)


def _measurements(sweep: ParameterSweep) -> list[tuple[Measurement, int]]:
    """Each measurement of each point, with the point's number of sites."""
    pairs = product(sweep.points, USERS_KEYS)
    return [(one, point.N) for point, key in pairs for one in getattr(point, key)]


def _functions(sweep: ParameterSweep) -> dict[Function, str]:
    """Each of the user's functions in `sweep`, with its name for messages."""
    return {one.function: one.label for one, _ in _measurements(sweep) if one.function}


def with_tried_functions(sweep: ParameterSweep) -> ParameterSweep:
    """Try the user's functions once for each study and size, and record what they return."""
    for function, label in _functions(sweep).items():
        function.note_first_state(label)
    known: dict[tuple[str, str], dict[int, Measurements]] = defaultdict(dict)
    for point, key in product(sweep.points, USERS_KEYS):
        if getattr(point, key) and point.N not in known[point.study, key]:
            try:
                known[point.study, key][point.N] = _tried_measurements(point, key)
            except FunctionFailure as failure:
                raise sweep.error(point.study, key, str(failure)) from None
    for by_size in known.values():
        by_size |= {size: _with_signatures(size, by_size) for size in by_size}

    def with_known(point: Point) -> Point:
        keys = [key for key in USERS_KEYS if getattr(point, key)]
        found: dict[str, Any] = {key: known[point.study, key][point.N] for key in keys}
        return replace(point, **found) if found else point

    points = list(map(with_known, sweep.points))
    return replace(sweep, points=points)


def unpack_functions(sweep: ParameterSweep) -> list[str]:
    """Unpack the user's functions on this rank, check them, and return any warnings.

    Every rank does this before anything is written.
    """
    for rule in {rule: None for point in sweep.points for rule in point.setup.rules.values()}:
        rule.check_on_this_rank()
    return list(filter(None, starmap(check_on_this_rank, _measurements(sweep))))


def _as_saved(point: Point, store: Store) -> Point:
    if not (users := users_of(point)):
        return point
    for seed in store.saved_seeds(point):
        with suppress(DamagedCheckpoint, OSError, KeyError, TypeError, ValueError):
            header = peek_header(store.path(point, seed))
            saved: dict[str, Any] = {
                one.key: one.as_saved(header[one.name]).measurements for one in users
            }
            return replace(point, **saved)
    return point


def with_saved_functions(sweep: ParameterSweep, store: Store) -> ParameterSweep:
    return replace(sweep, points=[_as_saved(point, store) for point in sweep.points])
