"""Convert a caller's Python values to the dicts, lists and scalars that an input file holds."""

import os
from collections.abc import Callable, Iterable, Mapping
from itertools import count
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..errors import InputError
from . import limits

# An array of floats under these keys is rounded to whole numbers, like a range in the input.
_WHOLE_RANGES = ("n", "times")


def plain(
    content: Any,
    name: str = "",
    set_aside: Callable[[Any, tuple[str, ...]], Any] = lambda *_: None,
) -> Any:
    """Convert `content`, with its arrays, tuples and paths, to dicts, lists and scalars.

    `name` is what error messages call the content. `set_aside(value, keys)` may return a word to
    put in place of a value that text cannot hold, such as a function.
    """
    counter = count()

    def convert(value: Any, keys: tuple[str, ...]) -> Any:
        if next(counter) > limits.EXPANDED_VALUES or len(keys) > limits.NESTING:
            raise InputError(f"{name or 'the sweep'} is too large, or contains itself.")
        if hasattr(value, "value") and hasattr(value, "error"):
            place = ".".join(filter(None, keys))
            raise InputError(f"{place}: this is an Estimate, a value with an error. Give `.value`.")
        if isinstance(value, Mapping):
            return {str(key): convert(item, (*keys, str(key))) for key, item in value.items()}
        if word := set_aside(value, keys):
            return word
        if hasattr(value, "__array__"):
            array = np.asanyarray(value)
            value = array.tolist()
            is_range = array.ndim == 1 and array.dtype.kind == "f" and np.isfinite(array).all()
            if is_range and keys[-1].lower() in _WHOLE_RANGES:
                value = [*dict.fromkeys(map(round, value))]
        if value is None or isinstance(value, bool):
            return value
        if isinstance(value, Real):
            return int(value) if isinstance(value, Integral) else float(value)
        if isinstance(value, Iterable) and not isinstance(value, str | bytes):
            return [convert(item, (*keys, "")) for item in value]
        return os.fspath(value) if isinstance(value, os.PathLike) else str(value)

    return convert(content, (name,))
