"""A value and its error travel together."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError

_REFUSING = ContextVar("refusing", default=False)


@contextmanager
def refusing_estimates() -> Iterator[None]:
    """For a user's function, where numpy would take an `Estimate` for two numbers."""
    token = _REFUSING.set(True)
    try:
        yield
    finally:
        _REFUSING.reset(token)


class Estimate(NamedTuple):
    """A value and its standard error, as arrays of the same shape."""

    value: np.ndarray
    error: np.ndarray

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        if _REFUSING.get():
            raise InputError(
                "the function calculates with an Estimate, whose error it cannot carry. Take the "
                "point's own values from its argument, and another's as `.value`."
            )
        return np.array(tuple(self), dtype)


def with_error(value: float, error: float) -> str:
    """Text such as `1.562 +- 0.013`: two digits of the error, and the value to match."""
    if not (np.isfinite(value) and np.isfinite(error) and error > 0):
        return f"{value:.6g} +- {error:.2g}"
    leading = int(np.floor(np.log10(max(abs(value), error))))
    exponent = leading if abs(leading) > 4 else 0
    scale = 10.0**exponent
    digits = max(0, 1 - int(np.floor(np.log10(error / scale))))
    text = f"{value / scale:.{digits}f} +- {error / scale:.{digits}f}"
    return f"({text})e{exponent}" if exponent else text
