"""Choose points by their parameters, which may be spelled as in an input file."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from inspect import isfunction
from typing import Any

import numpy as np

from ..config.plain import plain
from ..config.values import BadValue, flag, is_range, number, one_or_many, suggestion
from ..errors import InputError
from .parameters import SIDES, Attributes


def _selectable(point: Attributes) -> dict[str, Any]:
    """The attributes that `select` can match: the point's own, and T and mu of each state."""
    found = dict(point)
    for side in SIDES:
        if (beta := point.get(f"beta{side}")) is not None:
            T = 1 / beta if beta else math.inf
            found[f"T{side}"] = T
            if f"m{side}" in point:  # a heat end has only a temperature
                found[f"mu{side}"] = point[f"m{side}"] * T
    return found


def _is_single(value: float) -> bool:
    """Whether `value` looks like a rounded float32, and not like a number that someone typed."""
    with np.errstate(over="ignore"):
        return float(np.float32(value)) == value and float(f"{value:.7g}") != value


def _word(text: Any) -> str:
    return re.sub(r"[- ]", "_", str(text).lower())


def _matches(value: Any, wanted: Any) -> bool:
    """Whether an attribute's `value` matches `wanted`.

    Floats match to their rounding, and a list or a range matches if any of its members does.
    """
    if is_range(wanted):
        wanted = one_or_many(wanted, number, whole=isinstance(value, int))
    if isinstance(wanted, list):
        return any(_matches(value, member) for member in wanted)
    if isinstance(wanted, str) and isinstance(value, int | float):
        with suppress(BadValue):
            wanted = flag(wanted) if isinstance(value, bool) else number(wanted)
    if isinstance(value, int | float) and isinstance(wanted, float | type(value) | int):
        if isinstance(value, int) and isinstance(wanted, int):
            return value == wanted
        digits = 2e-7 if _is_single(value) or _is_single(wanted) else 1e-9
        return math.isclose(value, wanted, rel_tol=digits, abs_tol=1e-13 * (wanted == 0))
    return _word(value) == _word(wanted)


def _matches_rate(name: str | None, wanted: Any) -> bool:
    """Whether the rate called `name` is the `wanted` one.

    `wanted` may be the whole name, the function's name, the number of a constant rate, or None for
    no rate.
    """
    if isinstance(wanted, list):
        return any(_matches_rate(name, member) for member in wanted)
    spellings: list[Any] = (
        [name, re.split(r":|, ", name.removesuffix(">"))[-1].strip()] if name else [None]
    )
    with suppress(BadValue):
        spellings.append(number(name))
    return any(_matches(spelling, wanted) for spelling in spellings)


def selected(study: str, points: Sequence[Attributes], wanted: Mapping[str, Any]) -> list[int]:
    found = [_selectable(point) for point in points]
    known = {key.lower(): key for point in found for key in point}
    known.setdefault("rate", "rate")
    chosen = list(range(len(points)))
    for key, value in wanted.items():
        if (name := known.get(key.lower())) is None:
            advice = suggestion(key, known.values())
            raise InputError(f"the points of {study} have no {key}. {advice}")
        try:
            value = plain(value, key, lambda one, _: one.__name__ if isfunction(one) else None)
            matches = _matches_rate if name == "rate" else _matches
            chosen = [k for k in chosen if matches(found[k].get(name), value)]
        except BadValue as error:
            raise InputError(f"{key}: {error}") from None
    return chosen
