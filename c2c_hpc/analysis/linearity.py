"""Warn if a function is so far from linear that the propagated error of its result is wrong.

An error that comes from resamples follows the slope at the value. Near a pole, as for 1 / beta
with beta within its error of 0, that slope says nothing of where the truth may lie.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .pair_uses import warn_user

# Only this many entries of a result are checked: those with the largest relative errors.
_MOST_ENTRIES = 3
# How far the inputs are moved each way, in units of their errors.
_REACH = 2.0
_STEPS = 16
# 1 / x exceeds this ratio if x is within about three errors of 0. x^2 and |x| never do.
_STEEPEST_OVER_TYPICAL_SLOPE = 10

# The function's result, with its inputs moved by some factor times a weighted sum of resamples.
Moved = Callable[[float], np.ndarray]


def _is_far_from_linear(entry: Callable[[float], float], value: float, error: float) -> bool:
    """Whether one entry of a result has a pole or a jump, or is undefined, near its value.

    entry(t) is that entry with the inputs moved by t errors, in the direction that changes it most.
    """
    ends = np.array([-_REACH, _REACH])
    misses = [entry(t) - value - t * error for t in ends]
    if np.all(np.abs(misses) < _REACH * error / 2):
        return False
    steps = np.abs(np.diff([entry(t) for t in np.linspace(-_REACH, _REACH, _STEPS + 1)]))
    return not steps.max() <= _STEEPEST_OVER_TYPICAL_SLOPE * np.median(steps[steps != 0])


def warn_unless_linear(toward: Callable[[int], Moved], value: Any, error: np.ndarray) -> None:
    """Warn if a function is too far from linear for the `error` of its result `value` to hold.

    toward(place) returns a function of a factor. That function gives the result with the inputs
    moved, by this factor, in the direction that most changes the entry at the flat index `place`.
    """
    values, errors = np.ravel(value), np.ravel(error)
    # Smaller errors are rounding.
    (usable,) = np.nonzero(np.isfinite(values + errors) & (errors > 1e-9 * np.abs(values)))
    for place in usable[np.argsort(np.abs(values[usable]) / errors[usable])[:_MOST_ENTRIES]]:
        moved = toward(place)

        def entry(t: float, place: int = place, moved: Moved = moved) -> float:
            try:
                return float(np.ravel(moved(t / errors[place]))[place])
            except Exception:  # the function is undefined there
                return np.nan

        if _is_far_from_linear(entry, values[place], errors[place]):
            where = tuple(map(int, np.unravel_index(place, np.shape(value))))
            warn_user(
                f"the error of this result is not reliable{f' at {list(where)}' if where else ''}: "
                "within two errors of its inputs the function has a pole or a jump, or is "
                "undefined, as 1 / x is for an x near 0. Report the inputs, or measure for longer."
            )
            return
