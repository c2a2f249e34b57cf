"""Propagate errors through any function, by evaluating it again on each resample.

A resample is the data with one independent part left out. Here the "noise" of an array is a dict.
For each source of error, such as a simulated point, it says how far each resample moves the array.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from .linearity import Moved, warn_unless_linear


class Source(NamedTuple):
    """An independent source of statistical error, such as one simulated point.

    `streams` names the streams of random numbers that the simulation used.
    """

    token: str
    streams: frozenset[str] = frozenset()


class Deviations(NamedTuple):
    """How far each resample of one source of noise, such as a point, moves an array's entries.

    The squares of these deviations add up to the variance. Only the entries that move are kept: in
    a stack of many points, each point moves only its own.
    """

    # The flat indices of those entries, each once.
    places: np.ndarray
    # The deviations, as [resample, place].
    rows: np.ndarray

    @classmethod
    def of(cls, deviations: np.ndarray) -> "Deviations":
        """Build from the full array deviations[resample, ...], dropping entries that never move."""
        rows = deviations.reshape(len(deviations), math.prod(deviations.shape[1:]))
        places = np.flatnonzero(rows.any(axis=0))
        return cls(places, rows if len(places) == rows.shape[1] else rows[:, places])

    def at(self, places: np.ndarray) -> np.ndarray:
        """How far each resample moves the entries at the flat indices `places`.

        The result is [resample, place], with 0 for an entry that never moves. `places` must be
        sorted, and must include all of `self.places`.
        """
        rows = np.zeros((len(self.rows), len(places)))
        rows[:, np.searchsorted(places, self.places)] = self.rows
        return rows


Noise = dict[Source, Deviations]
# A noise as it is handed to an estimate. An array is deviations[resample, ...] of all entries,
# which is also what the pickles of release 1.3.0 hold.
GivenNoise = Mapping[Source, Deviations | np.ndarray]


def noise_from(given: GivenNoise) -> Noise:
    return {
        source: one if isinstance(one, Deviations) else Deviations.of(one)
        for source, one in given.items()
    }


def _by_source(noises: Iterable[Noise]) -> dict[Source, dict[int, Deviations]]:
    """Regroup the deviations of several arrays by their source of error, such as a point.

    result[source][k] says how far the resamples of that source move array k.
    """
    found: dict[Source, dict[int, Deviations]] = {}
    for number, noise in enumerate(noises):
        for source, one in noise.items():
            found.setdefault(source, {})[number] = one
    return found


def stacked(noises: Iterable[Noise], size: int) -> Noise:
    """Find how the resamples move a stack of arrays, given how they move each array (`noises`).

    Every array has `size` entries.
    """
    return {
        source: Deviations(
            np.concatenate([number * size + one.places for number, one in parts.items()]),
            np.hstack([one.rows for one in parts.values()]),
        )
        for source, parts in _by_source(noises).items()
    }


def rearranged(noise: Noise, origins: np.ndarray) -> Noise:
    """Find how the resamples move array.flat[origins], given how they move the array (`noise`).

    `origins` may leave entries out, or repeat them.
    """
    order = np.argsort(origins, axis=None, kind="stable")
    ordered, found = origins.ravel()[order], {}
    for source, (places, rows) in noise.items():
        first = np.searchsorted(ordered, places)
        copies = np.searchsorted(ordered, places, "right") - first
        columns = np.repeat(np.arange(len(places)), copies)
        # The k-th copy of a place lies k steps behind its first.
        steps = np.arange(len(columns)) - (np.cumsum(copies) - copies)[columns]
        if len(columns):
            found[source] = Deviations(order[first[columns] + steps], rows[:, columns])
    return found


def difference(resampled: np.ndarray, value: np.ndarray) -> np.ndarray:
    """The deviation `resampled - value`. It is 0 for an exact infinity and for a masked entry."""
    with np.errstate(invalid="ignore"):
        resampled, value = np.ma.filled(resampled, 0.0), np.ma.filled(value, 0.0)
        return np.where(resampled == value, 0.0, resampled - value)


def error_of(value: Any, noise: Noise) -> np.ndarray:
    """The standard error of each entry of `value`, from its `noise`. It is NaN for a NaN value."""
    squares = np.where(np.isnan(np.ma.filled(value, 0.0)), np.nan, 0.0).ravel()
    for places, rows in noise.values():
        squares[places] += (rows**2).sum(axis=0)
    return np.asarray(np.sqrt(squares).reshape(np.shape(value)))


def covariance_of(value: Any, noise: Noise) -> np.ndarray:
    """The covariance of the entries of `value`, from its `noise`. It has the value's shape twice.

    The row and the column of an entry that is NaN are NaN.
    """
    require_independent(noise)
    unknown = error_of(value, {}).ravel()
    products = np.add.outer(unknown, unknown)
    for places, rows in noise.values():
        products[np.ix_(places, places)] += rows.T @ rows
    return products.reshape(2 * np.shape(value))


def require_independent(sources: Iterable[Source]) -> None:
    streams = [stream for source in sources for stream in source.streams]
    if len(set(streams)) < len(streams):
        raise InputError(
            "these estimates share random numbers but not their resamples, as a fit does with its "
            "points, or a point with its twin or its shorter self. Their correlation is unknown."
        )


def require_shape(resampled: Any, value: Any) -> None:
    if np.shape(resampled) != np.shape(value):
        raise InputError(
            f"the function returns the shape {np.shape(value)}, but {np.shape(resampled)} on a "
            "resample. Do not select entries by their values, or take `.value`."
        )


def _shifted(value: Any, shift: Any) -> Any:
    return value + np.where(np.isinf(value), 0.0, shift)


def _moved(value: Any, noise: Noise, shift_of: Callable[[Source, np.ndarray], np.ndarray]) -> Any:
    """Return `value` with one shift added for each source of error in `noise`.

    The shift is shift_of(source, deviations), where the deviations say how far the resamples of
    that source move `value`.
    """
    shift = np.zeros(np.size(value))
    for source, (places, rows) in noise.items():
        shift[places] += shift_of(source, rows)
    return _shifted(value, shift.reshape(np.shape(value)))


def propagate(
    function: Callable[..., Any], values: Sequence[Any], noises: Sequence[Noise]
) -> Noise:
    """The noise of function(*values), found by calling `function` again on each resample.

    noises[k] is the noise of values[k]: how far each resample moves it.
    """
    sources, whole = _by_source(noises), function(*values)
    require_independent(sources)

    def deviation(source: Source, row: int) -> np.ndarray:
        inputs = list(values)
        for number, one in sources[source].items():
            inputs[number] = _moved(values[number], {source: one}, lambda _, rows: rows[row])
        require_shape(resampled := function(*inputs), whole)
        return difference(resampled, whole)

    counts = {source: len(one.rows) for noise in noises for source, one in noise.items()}
    return {
        source: Deviations.of(np.array([deviation(source, row) for row in range(count)]))
        for source, count in counts.items()
    }


def propagate_entrywise(
    function: Callable[..., Any], values: Sequence[Any], noises: Sequence[Noise], result: Any
) -> Noise:
    """Like `propagate`, for a function that broadcasts its values and treats each entry alone.

    It is evaluated only on the entries that a source moves, so the work grows as the data.
    """
    shape, spread = np.shape(result), []
    for value, noise in zip(values, noises, strict=True):
        if noise and np.shape(value) != shape:
            own_places = np.arange(np.size(value)).reshape(np.shape(value))
            noise = rearranged(noise, np.broadcast_to(own_places, shape))
        spread.append(noise)
    sources, found = _by_source(spread), {}
    require_independent(sources)
    is_masked = np.ma.getmaskarray(result).ravel()
    flat = [np.broadcast_to(one, shape).ravel() if np.ndim(one) else one for one in values]
    for source, parts in sources.items():
        places = np.unique(np.concatenate([one.places for one in parts.values()]))
        inputs = [one[places] if np.ndim(one) else one for one in flat]
        whole = function(*inputs)
        for number, one in parts.items():
            inputs[number] = _shifted(inputs[number], one.at(places))
        rows = difference(function(*inputs), whole)
        rows[:, is_masked[places]] = 0
        found[source] = Deviations(places, rows)
    return found


def check_linearity(
    function: Callable[..., Any], values: Sequence[Any], noises: Sequence[Noise], found: Noise
) -> None:
    """Warn if function(*values) is so far from linear that the noise `found` for it is wrong."""

    def toward(place: int) -> Moved:
        weights = {
            source: rows[:, places == place].sum(axis=1) for source, (places, rows) in found.items()
        }
        moving = [{key: one for key, one in noise.items() if key in weights} for noise in noises]

        def moved(factor: float) -> np.ndarray:
            inputs = (
                _moved(value, noise, lambda source, rows: factor * weights[source] @ rows)
                for value, noise in zip(values, moving, strict=True)
            )
            return np.ma.filled(function(*inputs), 0.0)

        return moved

    whole = np.ma.filled(function(*values), 0.0)
    warn_unless_linear(toward, whole, error_of(whole, found))
