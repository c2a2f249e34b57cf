"""A value and its error as text: two digits of the error, and the value to match."""

import numpy as np


def _rounded(value: float, error: float) -> tuple[str, str, int] | None:
    """Both as decimals, and the power of ten that they share."""
    if not (np.isfinite(value) and np.isfinite(error) and error > 0):
        return None
    error = float(f"{error:.2g}") if error < 100 else error
    leading = int(np.floor(np.log10(max(abs(value), error))))
    exponent = leading if abs(leading) > 4 else 0
    scale = 10.0**exponent
    digits = max(0, 1 - int(f"{error / scale:e}".partition("e")[2]))
    return f"{value / scale:.{digits}f}", f"{error / scale:.{digits}f}", exponent


def with_error(value: float, error: float) -> str:
    """Such as `1.562 +- 0.013`."""
    if (parts := _rounded(value, error)) is None:
        return f"{value:.6g} +- {error:.2g}"
    return "({} +- {})e{}".format(*parts) if parts[2] else "{} +- {}".format(*parts)


def concise(value: float, error: float) -> str:
    """Such as `1.562(13)`. An exact number stands alone."""
    if (parts := _rounded(value, error)) is None:
        return f"{value:.12g}" + f"({error:.2g})" * bool(error)
    digits = parts[1].lstrip("0.") if parts[1].startswith("0.") else parts[1]
    return f"{parts[0]}({digits})" + f"e{parts[2]}" * bool(parts[2])
