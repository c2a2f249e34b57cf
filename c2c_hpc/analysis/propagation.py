"""Errors through any function, by evaluating it again on each resample of each source."""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError


class Source(NamedTuple):
    """Where noise comes from. `streams` names the random numbers that went into it."""

    token: str
    streams: frozenset[str] = frozenset()


# For each source, deviations[resample, ...]. All their squares add up to the variance.
Noise = dict[Source, np.ndarray]


def difference(resampled: np.ndarray, value: np.ndarray) -> np.ndarray:
    """An exact infinity has no error."""
    with np.errstate(invalid="ignore"):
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


def propagate(
    function: Callable[..., Any], values: Sequence[Any], noises: Sequence[Noise]
) -> Noise:
    """That of function(*values)."""
    counts = {source: len(rows) for noise in noises for source, rows in noise.items()}
    require_independent(list(counts))

    def shifted(source: Source, row: int) -> list[Any]:
        return [
            value + np.where(np.isinf(value), 0.0, noise[source][row]) if source in noise else value
            for value, noise in zip(values, noises, strict=True)
        ]

    with np.errstate(all="ignore"):
        whole = function(*values)
        return {
            source: np.array(
                [difference(function(*shifted(source, row)), whole) for row in range(count)]
            )
            for source, count in counts.items()
        }
