"""Propagate errors through any function, by evaluating it again on each resample."""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from .linearity import warn_unless_linear


class Source(NamedTuple):
    """A source of noise, such as a point. `streams` names the random numbers that it used."""

    token: str
    streams: frozenset[str] = frozenset()


# For each source, deviations[resample, ...]. All their squares add up to the variance.
Noise = dict[Source, np.ndarray]


def difference(resampled: np.ndarray, value: np.ndarray) -> np.ndarray:
    """The deviation `resampled - value`. It is 0 for an exact infinity and for a masked entry."""
    with np.errstate(invalid="ignore"):
        resampled, value = np.ma.filled(resampled, 0.0), np.ma.filled(value, 0.0)
        return np.where(resampled == value, 0.0, resampled - value)


def error_of(value: np.ndarray, noise: Noise) -> np.ndarray:
    squares = sum(((rows**2).sum(axis=0) for rows in noise.values()), np.zeros(np.shape(value)))
    return np.asarray(np.sqrt(squares))


def require_independent(sources: Sequence[Source]) -> None:
    if any(one.streams & other.streams for one, other in combinations(sources, 2)):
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


def propagate(
    function: Callable[..., Any], values: Sequence[Any], noises: Sequence[Noise]
) -> Noise:
    """The noise of function(*values), where each value has the noise at its place in `noises`."""
    counts = {source: len(rows) for noise in noises for source, rows in noise.items()}
    require_independent(list(counts))

    def at(shifts: Sequence[Any]) -> Any:
        pairs = zip(values, shifts, strict=True)
        return function(*(value + np.where(np.isinf(value), 0.0, by) for value, by in pairs))

    def deviation(source: Source, row: int) -> np.ndarray:
        resampled = at([noise[source][row] if source in noise else 0.0 for noise in noises])
        require_shape(resampled, whole)
        return difference(resampled, whole)

    def moved(weights: np.ndarray) -> np.ndarray:
        shares = dict(zip(counts, np.split(weights, np.cumsum([*counts.values()])), strict=False))
        shifts = [
            sum(np.tensordot(shares[source], rows, 1) for source, rows in noise.items())
            for noise in noises
        ]
        return np.ma.filled(at(shifts), 0.0)

    with np.errstate(all="ignore"):
        whole = function(*values)
        found = {
            source: np.array([deviation(source, row) for row in range(count)])
            for source, count in counts.items()
        }
        if found:
            warn_unless_linear(moved, np.ma.filled(whole, 0.0), np.concatenate([*found.values()]))
    return found
