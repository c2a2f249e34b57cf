"""The chance that a picked triplet moves, as a table over its energy."""

import hashlib
import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..config.functions import described
from ..config.values import BadValue, each_once, shown
from ..kernels.rate_table import BIN_BITS, energies, gate_limits

NO_RATE = "none"
# The results show two bins of each doubling.
_SHOWN = slice(None, None, 1 << (BIN_BITS - 1))
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Rate:
    """Without the `limits`, which its function gives, a point can be analysed but not go on."""

    name: str = field(compare=False)
    fingerprint: str
    sample: tuple[float, ...] = field(default=(), compare=False)
    limits: np.ndarray | None = field(default=None, compare=False)

    def datasets(self) -> dict[str, Any]:
        return {"rate/energy": energies()[_SHOWN], "rate/value": self.sample}


def _answers(function: Callable[..., Any], asked: np.ndarray) -> Any:
    try:
        return function(asked.copy())
    except (TypeError, ValueError):  # it is written for one number, with `if` or `math`
        return [function(energy) for energy in asked.tolist()]


def _values(function: Callable[..., Any], asked: np.ndarray) -> np.ndarray:
    try:
        with np.errstate(all="ignore"):
            found = np.asarray(_answers(function, asked))
    except (Exception, SystemExit) as error:
        raise BadValue(
            f"the function raised {described(error)}. It gets a triplet's energy, from "
            f"{asked[0]:.0e} to {asked[-1]:.0e}."
        ) from None
    if found.dtype.kind not in "biuf" or found.shape not in ((), asked.shape):
        raise BadValue(
            f"the function returned {found.dtype} of shape {found.shape}. Return one number from "
            "0 to 1 for each energy."
        )
    values = np.broadcast_to(found, asked.shape).astype(float)
    if len(wrong := np.flatnonzero(~(np.abs(values - 0.5) <= 0.5 + _ROUNDING))):
        usual = wrong[np.abs(np.log(asked[wrong])).argmin()]
        raise BadValue(
            f"the function gives {values[usual]:.6g} at the energy {asked[usual]:.3g}. A rate is a "
            f"probability: keep it from 0 to 1 for all energies from {asked[0]:.0e} to "
            f"{asked[-1]:.0e}, as with np.minimum(1, ...)."
        )
    return np.clip(values, 0, 1)


def tabulated(name: str, function: Callable[..., Any]) -> Rate:
    """In single precision, so that another CPU's last bits give the same table."""
    values = _values(function, energies())
    if not np.array_equal(values, _values(function, energies())):
        raise BadValue(
            "the function gives different answers for the same energy. Draw no random numbers."
        )
    limits = gate_limits(values.astype(np.float32))
    if limits.max() < 0:
        raise BadValue(
            "the rate is 0, or below 2e-10, at every energy, so that nothing would move."
        )
    digest = hashlib.sha256(limits.astype("<i4").tobytes()).hexdigest()[:16]
    return Rate(name, digest, tuple(values.astype(np.float32)[_SHOWN].tolist()), limits)


def read_rates(value: Any, named: Callable[[str], Rate]) -> list[Rate | None]:
    def read(text: Any) -> list[Rate | None]:
        if text is None or str(text).lower() == NO_RATE:
            return [None]
        if not isinstance(text, str):
            raise BadValue(f"{shown(text)} is not a function. Write my_functions.py:slow.")
        return [named(text)]

    return each_once(value, read)


def rates_text(rates: Iterable[Rate]) -> str:
    """All that an analysis needs of them, so that it runs no code of the user's."""
    return json.dumps({rate.name: [rate.fingerprint, rate.sample] for rate in rates})


def rates_from(text: str | bytes) -> dict[str, Rate]:
    return {
        name: Rate(name, str(fingerprint), tuple(map(float, sample)))
        for name, (fingerprint, sample) in json.loads(text).items()
    }
