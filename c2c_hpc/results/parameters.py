"""Tell points apart by their parameters, in words for a reader."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

SIDES = ("", "_left", "_right", "_start")
_SYMBOLS = {"beta": "β", "mu": "μ", "h_tilde": "h/a²", "tilt_a": "λ_a", "tilt_h": "λ_h"}
_SIDE_WORDS = {"": "", "_left": " left", "_right": " right", "_start": " start"}
END_KEYS = tuple(
    f"{key}_{side}" for side in ("left", "right") for key in ("cycle", "every", "rule")
)
TILT_KEYS = ("tilt_a", "tilt_h")
# The other attributes that may tell points apart.
_WORDS = ("dynamics", "left", "right", *END_KEYS, "start", "rate", *TILT_KEYS, "setup")
_FILE_DIGEST = re.compile(r"(pro)?file [0-9a-f]{16}")
_CYCLE_DIGEST = re.compile(r"(left|right) cycle [0-9a-f]{16}")
_RATE_DIGEST = re.compile(r"rate [0-9a-f]{16}")

Attributes = Mapping[str, Any]


def state_keys(points: Sequence[Attributes]) -> list[str]:
    """The attributes by which to show the states of the `points`, such as beta_left and m_left.

    Each state is shown by the variables that the input used, or by a and h / a^2 if points differ
    in those.
    """
    keys: list[str] = []
    for side in SIDES:
        typed = {tuple(k for k in point["typed"] if _side(k) == side) for point in points} - {()}
        keys += [f"a{side}", f"h_tilde{side}"] if len(typed) > 1 else next(iter(typed), ())
        if f"beta{side}" not in keys and any(point.get(side[1:]) == "heat" for point in points):
            keys.append(f"beta{side}")
    return keys


def _side(key: str) -> str:
    return next(side for side in reversed(SIDES) if key.endswith(side))


def _text(value: Any) -> str:
    return value if isinstance(value, str) else f"{value:.10g}"


def varying_keys(points: Sequence[Attributes]) -> list[str]:
    """The names of the attributes whose values differ among the `points`.

    The long attribute `setup` is included only if the others do not tell the points apart.
    """

    def distinct(keys: list[str]) -> int:
        return len({tuple(_text(point.get(key, "")) for key in keys) for point in points})

    keys = [key for key in ("N", *state_keys(points), *_WORDS[:-1]) if distinct([key]) > 1]
    return [*keys, "setup"] if distinct([*keys, "setup"]) > distinct(keys) else keys


def symbol(key: str) -> str:
    """The label that a reader sees for the attribute `key`, such as `β left` for beta_left."""
    name = key.removesuffix(side := _side(key))
    return _SYMBOLS.get(name, name) + _SIDE_WORDS[side]


def in_words(point: Attributes, keys: Iterable[str]) -> str:
    def turns(found: re.Match[str]) -> str:
        words = point.get(f"cycle_{found[1]}")
        return f"{found[1]} cycle [{words}]" if words else found[0]

    def phrase(key: str) -> str:
        if key == "rate":
            return f"rate {point[key].rpartition(':')[2]}" if key in point else "no rate"
        if isinstance(point[key], str):
            text = f"{symbol(key)} {point[key]}".removeprefix("setup ").removeprefix("dynamics ")
            text = _CYCLE_DIGEST.sub(turns, text)
            text = _RATE_DIGEST.sub(lambda _: phrase("rate"), text)
            return _FILE_DIGEST.sub(lambda found: point.get("start", found[0]), text)
        return f"{symbol(key)} = {point[key]:.6g}".replace("-", "\N{MINUS SIGN}")

    return ", ".join(phrase(key) for key in keys if key in point or key == "rate")
