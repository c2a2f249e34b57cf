"""Tell points apart by their parameters: in words for a reader, and by value for `select`."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

SIDES = ("", "_left", "_right")
_FORMS = (("beta", "m"), ("a", "h_tilde"), ("a", "h"))
_SYMBOLS = {"beta": "β", "h_tilde": "h/a²"}
_SIDE_WORDS = {"": "", "_left": " left", "_right": " right"}

Attributes = Mapping[str, Any]


def state_keys(points: Sequence[Attributes]) -> list[str]:
    """For each state, the pair of variables with the roundest values: those that were typed."""

    def digits(keys: list[str]) -> int:
        return sum(len(f"{abs(point[key]):.10g}") for point in points for key in keys)

    return [
        key
        for side in SIDES
        if all(f"a{side}" in point for point in points)
        for key in min(([name + side for name in form] for form in _FORMS), key=digits)
    ]


def varying_keys(points: Sequence[Attributes]) -> list[str]:
    keys = [key for key in ("N", *state_keys(points)) if all(key in point for point in points)]
    return [key for key in keys if len({f"{point[key]:.10g}" for point in points}) > 1]


def symbol(key: str) -> str:
    """Such as `β left` for beta_left."""
    side = next(side for side in reversed(SIDES) if key.endswith(side))
    name = key.removesuffix(side)
    return _SYMBOLS.get(name, name) + _SIDE_WORDS[side]


def in_words(point: Attributes, keys: Iterable[str]) -> str:
    values = {
        key: f"{point[key]:.6g}".replace("-", "\N{MINUS SIGN}") for key in keys if key in point
    }
    return ", ".join(f"{symbol(key)} = {value}" for key, value in values.items())


def selectable(point: Attributes) -> dict[str, Any]:
    """The attributes, and each state's T and mu, in which the input may have given it."""
    found = dict(point)
    for side in SIDES:
        if (beta := point.get(f"beta{side}")) is not None:
            T = 1 / beta if beta else math.inf
            found |= {f"T{side}": T, f"mu{side}": point[f"m{side}"] * T}
    return found


def matches(value: Any, wanted: Any) -> bool:
    """Floats match to rounding, and a list by any of its members."""
    if isinstance(wanted, np.ndarray):
        wanted = wanted.tolist()
    if isinstance(wanted, Iterable) and not isinstance(wanted, str):
        return any(matches(value, member) for member in wanted)
    if isinstance(value, float) and isinstance(wanted, Real):
        return math.isclose(value, wanted, rel_tol=1e-9, abs_tol=1e-13 * (wanted == 0))
    return bool(value == wanted)
