"""Read what a user's function returns as an array of floats."""

from typing import Any

import numpy as np

from ..errors import InputError


def as_numbers(answer: Any) -> np.ndarray:
    """A copy of the answer as floats, with its mask if it has one. Anything else is refused."""
    try:
        array = answer if np.ma.isMaskedArray(answer) else np.asarray(answer)
        if array.dtype.kind in "biuf" or (array.dtype.kind == "O" and None not in array.flat):
            return array.astype(float)
    except InputError:
        raise
    except (TypeError, ValueError):
        array = np.zeros(())
    what = "complex ones" if array.dtype.kind == "c" else type(answer).__name__
    hint = " Does it lack a `return`?" * (answer is None)
    raise InputError(f"the function must return a number or an array, not {what}.{hint}")
