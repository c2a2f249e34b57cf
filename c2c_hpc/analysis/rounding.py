"""A value and its error as text: two digits of the error, and the value to match."""

import re

import numpy as np

_SPECIFICATION = re.compile(
    r"(?P<alignment>.?[<>=^])?(?P<sign>[-+ ]?)z?#?0?(?P<width>\d*)(?P<digits>.*)", re.DOTALL
)
_NUMBER = re.compile(
    r"(?P<digits>[-+ ]?[\d,_]+\.?(?P<decimals>\d*))"
    r"(?P<rest>([eE](?P<power>[-+]\d+))?(?P<percent>%?))"
)


def _rounded(value: float, error: float) -> tuple[str, str, int] | None:
    """The rounded value and error as text, and the power of ten that they share.

    Returns None unless both are finite and the error is positive.
    """
    if not (np.isfinite(value) and np.isfinite(error) and error > 0):
        return None
    error = float(f"{error:.2g}") if error < 100 else error
    leading = int(np.floor(np.log10(max(abs(value), error))))
    exponent = leading if abs(leading) > 4 else 0
    scale = 10.0**exponent
    digits = max(0, 1 - int(f"{error / scale:e}".partition("e")[2]))
    return f"{value / scale:.{digits}f}", f"{error / scale:.{digits}f}", exponent


def with_error(value: float, error: float) -> str:
    """Write a value and its error in the form `1.562 +- 0.013`."""
    if (parts := _rounded(value, error)) is None:
        return f"{value:.6g} +- {error:.2g}"
    return "({} +- {})e{}".format(*parts) if parts[2] else "{} +- {}".format(*parts)


def concise(value: float, error: float) -> str:
    """Write a value and its error in the form `1.562(13)`. An error of 0 is left out."""
    if (parts := _rounded(value, error)) is None:
        return f"{value:.12g}({error:.2g})" if error else f"{value:.12g}"
    digits = parts[1].lstrip("0.") if parts[1].startswith("0.") else parts[1]
    text = f"{parts[0]}({digits})"
    if parts[2]:
        text += f"e{parts[2]}"
    return text


def _to_digits_of(text: str, error: float) -> str:
    """Append `error` in brackets to the formatted value `text`, in units of its last digit.

    An error that is not zero never shows as 0.
    """
    if error == 0 or (number := _NUMBER.fullmatch(text)) is None:
        return text
    scaled = error * (100 if number["percent"] else 1) / 10.0 ** int(number["power"] or 0)
    decimals = len(number["decimals"] or "")
    if not np.isfinite(scaled):
        digits = str(scaled)
    elif scaled >= 1:
        digits = f"{scaled:.{decimals}f}"
    else:
        digits = str(max(1, round(scaled * 10**decimals)))
    return f"{number['digits'].removesuffix('.')}({digits}){number['rest']}"


def formatted(value: float, error: float, specification: str) -> str:
    """Write a value and its error by a format specification, as in an f-string.

    A precision sets the digits of the value: `.2f` gives `1.56(1)`.
    """
    format(value, specification)  # raises Python's own error for a bad specification
    parts = _SPECIFICATION.fullmatch(specification)
    assert parts
    if parts["digits"]:
        text = _to_digits_of(format(value, f"{parts['sign']}#{parts['digits']}"), error)
    else:
        text = concise(value, error)
        if parts["sign"] in ("+", " ") and not text.startswith("-"):
            text = parts["sign"] + text
    alignment = (parts["alignment"] or ">").replace("=", ">")
    return format(text, alignment + parts["width"])
