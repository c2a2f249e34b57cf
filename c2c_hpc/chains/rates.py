"""The chance that a picked triplet moves, as a table over its energy."""

import hashlib
import json
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..config.values import BadValue, each_once, number, shown
from ..kernels.rate_table import BIN_BITS, energies, gate_limits
from ..user_code.calling import UsersError
from ..user_code.function import Function

NO_RATE = "none"
# The results show two bins of each doubling.
_SHOWN = slice(None, None, 1 << (BIN_BITS - 1))
_ROUNDING = 1e-9
_TINY_ENERGY = 1e-4
_CHECKED_ONE_IN = 64


@dataclass(frozen=True)
class Rate:
    """The chance that a picked triplet moves, as a function of its energy.

    `limits` is the table that the kernels use, and `sample` a coarser one for the results. Without
    `limits`, a point can be analysed but not simulated.
    """

    name: str = field(compare=False)
    fingerprint: str
    sample: tuple[float, ...] = field(default=(), compare=False)
    limits: np.ndarray | None = field(default=None, compare=False)

    def at(self, energy: np.ndarray) -> np.ndarray:
        """The rate at each `energy`, interpolated in `sample` on logarithmic axes."""
        values = np.log(np.maximum(self.sample or 1.0, 1e-300)) * np.ones(len(energies()[_SHOWN]))
        return np.asarray(np.exp(np.interp(np.log(energy), np.log(energies()[_SHOWN]), values)))

    def datasets(self) -> dict[str, Any]:
        return {"rate/energy": energies()[_SHOWN], "rate/value": self.sample}


def _one_by_one(function: Callable[..., Any], energies: Iterable[Any]) -> np.ndarray:
    return np.array([function(energy) for energy in energies])


def _ask(name: str, function: Function, work: Callable[[Callable[..., Any]], Any]) -> np.ndarray:
    with np.errstate(all="ignore"):
        return np.asarray(function.run(f"the rate {name}", lambda plain: np.asarray(work(plain))))


def _refuse_mixing(name: str, function: Function, asked: np.ndarray, found: np.ndarray) -> None:
    """Raise BadValue if the rate `function` answers an energy differently alone and in an array."""
    every = slice(None, None, _CHECKED_ONE_IN if found.dtype.kind == "f" else 1)
    try:
        alone = _ask(name, function, lambda plain: _one_by_one(plain, asked[every, None].copy()))
        again = _ask(name, function, lambda plain: plain(asked.copy()))
    except UsersError:  # it may need more than one
        return
    if not np.array_equal(np.broadcast_to(again, found.shape), found, equal_nan=True):
        return  # it draws random numbers, which has its own message
    if alone.size != found[every].size:
        return
    (wrong,) = np.nonzero(~np.isclose(alone.ravel(), found[every], 1e-5, 1e-9, equal_nan=True))
    if len(wrong):
        energy, together = asked[every][wrong[0]], found[every][wrong[0]]
        raise BadValue(
            f"at the energy {energy:.3g} the function gives {alone.flat[wrong[0]]:.6g} alone, but "
            f"{together:.6g} among others. It must treat each energy by itself. np.vectorize does "
            "not: it rounds all answers to integers if the first is one. Give it otypes=[float]."
        )


def _answers(name: str, function: Function, asked: np.ndarray) -> np.ndarray:
    try:
        found = _ask(name, function, lambda plain: plain(asked.copy()))
    except UsersError as for_array:
        try:  # it may be written for one number, with `if` or `math`
            return _ask(name, function, lambda plain: _one_by_one(plain, asked.tolist()))
        except UsersError as for_number:
            is_alike = str(for_array) == str(for_number)
            other = "" if is_alike else f" For an array of them it raised {for_array}."
            raise BadValue(
                f"the function raised {for_number}. It gets a triplet's energy, from "
                f"{asked[0]:.0e} to {asked[-1]:.0e}.{other}"
            ) from None
    if found.dtype.kind in "biuf" and found.shape in ((), asked.shape):
        _refuse_mixing(name, function, asked, np.broadcast_to(found, asked.shape))
    return found


def _remedy(wrong: np.ndarray, values: np.ndarray) -> str:
    """Advice for the user whose rate function gives invalid `values` at the energies `wrong`."""
    if (wrong < _TINY_ENERGY).all() and not np.isfinite(values).all():
        return "That looks like rounding at tiny energies: write np.expm1(x) for np.exp(x) - 1."
    if np.isnan(values).all():
        return "Avoid 0 / 0 and inf / inf there, as with np.where."
    return "Cap it, as with np.minimum(1, ...)."


def _values(name: str, function: Function, asked: np.ndarray) -> np.ndarray:
    found = _answers(name, function, asked)
    if found.dtype.kind not in "biuf" or found.shape not in ((), asked.shape):
        raise BadValue(
            f"the function returned {found.dtype} of shape {found.shape}. Return one number from "
            "0 to 1 for each energy."
        )
    values = np.broadcast_to(found, asked.shape).astype(float)
    if len(wrong := np.flatnonzero(~(np.abs(values - 0.5) <= 0.5 + _ROUNDING))):
        usual = wrong[np.abs(np.log(asked[wrong])).argmin()]
        raise BadValue(
            f"the function gives {values[usual]:.10g} at the energy {asked[usual]:.3g}. A rate is "
            f"a probability: keep it from 0 to 1 for all energies from {asked[0]:.0e} to "
            f"{asked[-1]:.0e}. {_remedy(asked[wrong], values[wrong])}"
        )
    return np.clip(values, 0, 1)


def constant(text: str) -> Function | None:
    """The constant rate function for a `text` that is a number, or None for any other text."""
    if not re.fullmatch(r"[-+]?[\d.,_]+(e[-+]?\d+)?", text, re.IGNORECASE):
        return None
    if not 0 < (chance := number(text)) <= 1:
        raise BadValue(f"{text} is not allowed. A rate is a probability, above 0 and up to 1.")
    return Function(lambda _energy: chance)


def tabulated(name: str, function: Function) -> Rate:
    """Check a user's rate `function`, and tabulate it over the energy as a `Rate`.

    The table is in single precision, so that every CPU gets the same.
    """
    values = _values(name, function, energies())
    if not np.array_equal(values, _values(name, function, energies())):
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
    """The rates as JSON, with all that an analysis needs, so that it runs no code of the user's."""
    return json.dumps({rate.name: [rate.fingerprint, rate.sample] for rate in rates})


def rates_from(text: str | bytes) -> dict[str, Rate]:
    return {
        name: Rate(name, str(fingerprint), tuple(map(float, sample)))
        for name, (fingerprint, sample) in json.loads(text).items()
    }
