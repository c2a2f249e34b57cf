"""Tell points apart by their parameters, in words for a reader."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

SIDES = ("", "_left", "_right", "_start")
_FORMS = (("beta", "m"), ("a", "h_tilde"), ("a", "h"))
# Values this short are all equally round, and then the first form wins.
_TYPED_DIGITS = 6
_SYMBOLS = {"beta": "β", "h_tilde": "h/a²"}
_SIDE_WORDS = {"": "", "_left": " left", "_right": " right", "_start": " start"}
# Attributes in words that may tell points apart.
_WORDS = ("left", "right", "start", "setup")
_FILE_DIGEST = re.compile(r"file [0-9a-f]{16}")

Attributes = Mapping[str, Any]


def state_keys(points: Sequence[Attributes]) -> list[str]:
    """For each state, the pair of variables with the roundest values: those that were typed."""

    def digits(keys: list[str]) -> int:
        texts = (f"{abs(point.get(key, 0)):.10g}" for point in points for key in keys)
        return sum(max(len(text), _TYPED_DIGITS) for text in texts)

    def forms(side: str) -> list[list[str]]:
        # A condensed state cannot be typed as a negative beta, however round that is.
        is_condensed = any(point.get(f"beta{side}", 0) < 0 for point in points)
        return [[name + side for name in form] for form in _FORMS[is_condensed:]]

    return [
        key
        for side in SIDES
        if any(f"a{side}" in point for point in points)
        for key in min(forms(side), key=digits)
    ]


def _text(value: Any) -> str:
    return value if isinstance(value, str) else f"{value:.10g}"


def varying_keys(points: Sequence[Attributes]) -> list[str]:
    """`setup` is the last resort, for points that nothing shorter tells apart."""

    def distinct(keys: list[str]) -> int:
        return len({tuple(_text(point.get(key, "")) for key in keys) for point in points})

    keys = [key for key in ("N", *state_keys(points), *_WORDS[:-1]) if distinct([key]) > 1]
    return [*keys, "setup"] if distinct([*keys, "setup"]) > distinct(keys) else keys


def symbol(key: str) -> str:
    """Such as `β left` for beta_left."""
    side = next(side for side in reversed(SIDES) if key.endswith(side))
    name = key.removesuffix(side)
    return _SYMBOLS.get(name, name) + _SIDE_WORDS[side]


def in_words(point: Attributes, keys: Iterable[str]) -> str:
    def phrase(key: str) -> str:
        if isinstance(point[key], str):
            text = f"{key} {point[key]}".removeprefix("setup ")
            return _FILE_DIGEST.sub(lambda found: point.get("start", found[0]), text)
        return f"{symbol(key)} = {point[key]:.6g}".replace("-", "\N{MINUS SIGN}")

    return ", ".join(phrase(key) for key in keys if key in point)
