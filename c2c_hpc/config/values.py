"""Numbers, flags, times and ranges, as pydantic types that read them from text."""

import difflib
import math
import re
from collections.abc import Callable, Iterable
from decimal import Decimal, DefaultContext, localcontext
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from . import limits
from .document import Location, comma_problem

_NUMBER = re.compile(r"[-+]?(\d+(_\d+)*(\.\d*)?|\.\d+)(e[-+]?\d{1,3})?", re.IGNORECASE | re.ASCII)
_SECONDS = {"s": 1, "sec": 1, "second": 1, "min": 60, "minute": 60, "m": 60, "h": 3600}
_SECONDS |= {"hr": 3600, "hour": 3600, "d": 86400, "day": 86400}
# The noise that a calculation leaves in a number that is meant to be round.
_ROUNDING = 1e-12


class BadValue(ValueError):
    """An error in a value of the input.

    `location` holds the keys and list indices that lead from that value to the faulty part.
    """

    def __init__(self, problem: str, *location: str | int) -> None:
        super().__init__(problem)
        self.location: Location = location


def inside(key: str | int, read: Callable[[Any], Any], value: Any) -> Any:
    """Return read(value). If that raises BadValue, put `key` in front of the error's location."""
    try:
        return read(value)
    except BadValue as error:
        raise BadValue(str(error), key, *error.location) from None


def shown(value: Any) -> str:
    kinds = {type(None): "an empty value", list: "a list", dict: "a mapping"}
    return kinds.get(type(value)) or repr(str(value)[:60])


def suggestion(word: str, known: Iterable[str]) -> str:
    by_lower = {name.lower(): name for name in known}
    near = difflib.get_close_matches(word.lower()[:60], by_lower, n=1, cutoff=0.6)
    guess = f"Did you mean `{by_lower[near[0]]}`? " if near else ""
    return f"{guess}Use one of: {', '.join(by_lower.values())}."


def known_keys(entries: Any, known: Iterable[str]) -> dict[str, Any]:
    """Return `entries` with each key spelled as in `known`. Refuse unknown and repeated keys."""
    by_lower = {name.lower(): name for name in known}
    if not isinstance(entries, dict):
        raise BadValue(
            f"expected `key: value` entries ({', '.join(by_lower.values())}), not {shown(entries)}."
        )
    result: dict[str, Any] = {}
    for key, value in entries.items():
        key = str(key)
        name = by_lower.get(key.lower())
        if name is None:
            advice = (
                "Put a space after the colon." if ":" in key else suggestion(key, by_lower.values())
            )
            raise BadValue(f"unknown key. {advice}", key)
        if name in result:
            raise BadValue(f"duplicate key: `{name}` is given twice. Keep one of the two.", key)
        result[name] = value
    return result


def _decimal(value: Any) -> Decimal:
    text = str(value)
    if _NUMBER.fullmatch(text) and math.isfinite(float(text)):
        return Decimal(text)
    if re.fullmatch(r"[-+]?[\d.]+(,[\d.]+)+(e[-+]?\d+)?", text[:100], re.IGNORECASE):
        raise BadValue(comma_problem(text))
    raise BadValue(f"{shown(value)} is not a finite number. Write one such as 0.05, 2_000 or 1e6.")


def number(value: Any) -> float:
    return float(_decimal(value)) + 0.0


def whole_number(lowest: int, highest: int) -> Callable[[Any], int]:
    def read(value: Any) -> int:
        exact = _decimal(value)
        if 0 < abs(float(exact) - round(float(exact))) <= _ROUNDING * min(abs(float(exact)), 1e9):
            exact = exact.to_integral_value()
        if exact != exact.to_integral_value() or not lowest <= exact <= highest:
            raise BadValue(
                f"{value} is not allowed. Give a whole number from {lowest} to {highest:_}."
            )
        if re.fullmatch(r"\d{1,3}\.000", str(value)):
            raise BadValue(f"{value} could be a decimal or thousands. Write it without the point.")
        return int(exact)

    return read


def choice(*options: str) -> Callable[[Any], str]:
    def read(value: Any) -> str:
        word = re.sub(r"[- ]", "_", str(value).lower())
        if word not in options:
            raise BadValue(f"{shown(value)} is not known. {suggestion(word, options)}")
        return word

    return read


def flag(value: Any) -> bool:
    word = str(value).lower()
    if word not in ("true", "yes", "on", "false", "no", "off"):
        raise BadValue(f"{shown(value)} is neither true nor false. Write one of the two.")
    return word in ("true", "yes", "on")


def flag_or(*words: str) -> Callable[[Any], bool | str]:
    def read(value: Any) -> bool | str:
        if (word := str(value).lower()) in words:
            return word
        try:
            return flag(value)
        except BadValue:
            if not words:
                raise
            options = ", ".join(["true", "false", *words])
            raise BadValue(f"{shown(value)} is not known. Write one of: {options}.") from None

    return read


def duration(value: Any) -> float:
    """Convert a time such as 90s, 30min, 1h30min, 12:00:00 or 1-12:00:00 to seconds."""
    text, seconds = str(value).lower()[:100], 0.0
    amount = r"(\d+(?:\.\d+)?) *([a-z]+) *"
    if clock := re.fullmatch(r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)", text):
        parts = zip(clock.groups("0"), (86400, 3600, 60, 1), strict=True)
        seconds = sum(int(part) * unit for part, unit in parts)
    elif re.fullmatch(f"(?:{amount})+", text):
        for count, unit in re.findall(amount, text):
            singular = unit.removesuffix("s") if len(unit) > 2 else unit
            seconds += float(count) * _SECONDS.get(singular, math.nan)
    if not seconds > 0:
        raise BadValue(
            f"{shown(value)} is not a positive time with a unit. "
            "Write 90s, 30min, 2h, 12:00:00 or 1-12:00:00."
        )
    return seconds


def is_range(value: Any) -> bool:
    return isinstance(value, dict) and any(
        str(key).lower() in ("start", "stop", "count") for key in value
    )


def range_ends(value: Any) -> tuple[Any, Any, int, str]:
    entries = known_keys(value, ("start", "stop", "count", "scale"))
    if not entries.keys() >= {"start", "stop", "count"}:
        raise BadValue("a range needs all of start, stop and count.")
    count = inside("count", whole_number(2, limits.STATES), entries["count"])
    scale = inside("scale", choice("linear", "log"), entries.get("scale", "linear"))
    return entries["start"], entries["stop"], count, scale


def spaced(start: float, stop: float, count: int, scale: str) -> list[float]:
    """Return `count` values from `start` to `stop`, evenly spaced on a linear or log `scale`.

    The arithmetic is decimal, so that the values equal the ones that a user would type.
    """
    first, last = Decimal(repr(start)), Decimal(repr(stop))
    with localcontext(DefaultContext, prec=28):  # whatever a caller has set
        if scale == "linear" or first == last:
            return [float(first + (last - first) * k / (count - 1)) for k in range(count)]
        if first * last <= 0:
            raise BadValue(
                f"a log range cannot go from {start:g} to {stop:g}. Give two ends of the same "
                "sign, and not zero.",
                "scale",
            )
        factor = (last / first) ** (Decimal(1) / (count - 1))
        return [float(first * factor**k) for k in range(count)]


def one_or_many(value: Any, read: Callable[[Any], Any], whole: bool = False) -> list[Any]:
    """A number, a list of numbers or a range, each value passed through `read`.

    A range of `whole` numbers is rounded, and its repeats are dropped.
    """
    if is_range(value):
        start, stop, count, scale = range_ends(value)
        items = spaced(inside("start", number, start), inside("stop", number, stop), count, scale)
        if whole:
            items = list(dict.fromkeys(map(round, items)))
        return [read(f"{item:.17g}") for item in items]
    if value == []:
        raise BadValue("the list is empty. Give at least one value.")
    if isinstance(value, list):
        return [inside(index, read, item) for index, item in enumerate(value)]
    return [read(value)]


def count_of(value: Any) -> int:
    """How many items an input value expands to, counted without expanding it.

    A range gives its number of values. For a list the counts of the entries are added, and for a
    mapping they are multiplied, since it stands for all combinations.
    """
    if is_range(value):
        try:
            return range_ends(value)[2]
        except BadValue:  # reading it will name the problem and its place
            return 1
    if isinstance(value, dict):
        return math.prod(map(count_of, value.values()))
    return max(1, sum(map(count_of, value))) if isinstance(value, list) else 1


def refuse_too_many(count: int, what: str) -> None:
    if count > limits.STATES:
        raise BadValue(f"more than {limits.STATES:_} {what}. Split them over several input files.")


def each_once(
    value: Any,
    read: Callable[[Any], list[Any]],
    name_of: Callable[[Any], Any] = lambda item: getattr(item, "fingerprint", item),
    count: Callable[[Any], int] = count_of,
) -> list[Any]:
    """Apply `read` to one entry or to each of a list, and join the items that it returns.

    Two items with the same `name_of` in a list are refused. `count` says how many items `read`
    would make of an entry, so that a huge list is refused early.
    """
    if not isinstance(value, list):
        return read(value)
    if not value:
        raise BadValue("the list is empty. Give at least one entry.")
    refuse_too_many(sum(map(count, value)), "entries")
    found: dict[Any, Any] = {}
    for index, entry in enumerate(value):
        for item in inside(index, read, entry):
            if (name := name_of(item)) in found:
                raise BadValue("this is listed twice. Keep one, and raise `seeds` instead.", index)
            found[name] = item
    return list(found.values())


def _sizes(value: Any) -> list[int]:
    sizes = one_or_many(value, whole_number(3, limits.SITES), whole=True)
    if len(set(sizes)) < len(sizes):
        raise BadValue("a size is listed twice. Keep one, and raise `seeds` for more statistics.")
    return sizes


def _sweeps_or_auto(fewest: int) -> Callable[[Any], int | None]:
    """Make a reader for a number of sweeps of at least `fewest`. It reads `auto` as None."""

    def read(value: Any) -> int | None:
        if str(value).lower() == "auto":
            return None
        try:
            return whole_number(fewest, limits.SWEEPS)(value)
        except BadValue as error:
            raise BadValue(f"{error} Or write auto.") from None

    return read


def _relative_error(value: Any) -> float:
    percent = str(value).endswith("%")
    error = float(_decimal(value[:-1].strip()) / 100) if percent else number(value)
    if not 0 < error < 1:
        raise BadValue(
            f"{value} is not allowed. Give a relative error between 0 and 1, such as 0.01."
        )
    return error


def _target_error(value: Any) -> float | dict[str, float] | None:
    if not isinstance(value, dict):
        return None if value is None else _relative_error(value)
    if not value:
        raise BadValue("it names no dataset. Write one number, or such as {j_h: 0.01}.")
    return {str(name): inside(name, _relative_error, error) for name, error in value.items()}


Flag = Annotated[bool, BeforeValidator(flag)]
Duration = Annotated[float, BeforeValidator(duration)]
Sizes = Annotated[list[int], BeforeValidator(_sizes)]
Warmup = Annotated[int | None, BeforeValidator(_sweeps_or_auto(0))]
Sweeps = Annotated[int | None, BeforeValidator(_sweeps_or_auto(1))]
TargetError = Annotated[float | dict[str, float] | None, BeforeValidator(_target_error)]


class Entries(BaseModel):
    """The base of the input's `key: value` sections. It ignores case, and refuses unknown keys."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _match_keys(cls, entries: Any) -> dict[str, Any]:
        return known_keys(entries, cls.model_fields)
