"""States in the input: {beta, m}, {T, mu}, {a, h} or {a, h_tilde}, with lists and ranges."""

import math
from collections.abc import Callable
from functools import partial
from itertools import product
from operator import attrgetter
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import PlainValidator

from ..theory.cut_off import CutOffState
from ..theory.equation_of_state import densities, potentials
from ..theory.state import State
from . import limits
from .values import (
    BadValue,
    count_of,
    inside,
    is_range,
    known_keys,
    number,
    one_or_many,
    range_ends,
    refuse_too_many,
    spaced,
)

_FORMS = (("beta", "m"), ("T", "mu"), ("a", "h"), ("a", "h_tilde"))
_CUT_OFF = ("beta", "m", "cutoff")
Form = tuple[str, ...]
T = TypeVar("T")
# A value may pass a limit by this relative amount, the rounding of single precision.
_NOISE = 5e-7
_BAD_ENDS_OF_RANGE = "start and stop must give the same variables, with one number for each."


def _form(entry: Any) -> tuple[Form, dict[str, Any]]:
    entries = known_keys(entry, (key for form in (*_FORMS, _CUT_OFF) for key in form))
    for form in (*_FORMS, _CUT_OFF):
        if set(form) == set(entries):
            return form, entries
    if "cutoff" in entries:
        raise BadValue("a state with a cutoff is given as {beta, m, cutoff} only.", "cutoff")
    raise BadValue(
        f"{{{', '.join(entries)}}} is not a state. "
        "Give {beta, m}, {T, mu}, {a, h} or {a, h_tilde}."
    )


def values_of(
    entry: Any, read_form: Callable[[Any], tuple[Form, dict[str, Any]]] = _form
) -> tuple[Form, list[tuple[float, ...]]]:
    """Expand an entry's lists or range into the names of its variables and rows of their values.

    In the rows, the last variable varies fastest. `read_form` checks the entry's keys.
    """
    if is_range(entry):
        start, stop, count, scale = range_ends(entry)
        if count_of(start) > 1 or count_of(stop) > 1:
            raise BadValue(_BAD_ENDS_OF_RANGE)
        (form, first) = inside("start", partial(values_of, read_form=read_form), start)
        (last_form, last) = inside("stop", partial(values_of, read_form=read_form), stop)
        if form != last_form:
            raise BadValue(_BAD_ENDS_OF_RANGE)
        columns = [spaced(first[0][k], last[0][k], count, scale) for k in range(len(form))]
        return form, list(zip(*columns, strict=True))
    form, entries = read_form(entry)
    columns = [inside(key, partial(one_or_many, read=number), entries[key]) for key in form]
    return form, list(product(*columns))


def _beyond_critical_line(closed: bool, may_cut_off: bool) -> str:
    """The advice for a user who gave beta < 0, which depends on what the input key allows."""
    if may_cut_off:
        return "Give beta >= 0, or add the largest mass, as in {beta: -0.05, m: -1, cutoff: 15}."
    return "Give beta >= 0, or {a, h_tilde} with h_tilde > 2." if closed else "Give beta >= 0."


def _from_potentials(
    form: Form, first: np.ndarray, second: np.ndarray, if_too_hot: str
) -> list[np.ndarray]:
    if form[0] == "T" and first.min() <= 0:
        raise BadValue(
            f"T = {first.min():g} is impossible. Give T > 0, or beta: 0 for an infinite T.", "T"
        )
    beta, m = (1 / first, second / first) if form[0] == "T" else (first, second)
    beta = np.where((beta < 0) & (beta > -1e-14 * m * m), 0.0, beta)
    if beta.min() < 0:
        raise BadValue(
            f"beta = {beta.min():g} is impossible: without a cutoff, exp(-beta c^2 + m c) cannot "
            f"be normalised. {if_too_hot}",
            "beta",
        )
    if np.any((beta == 0) & (m >= 0)):
        raise BadValue("beta = 0 with m >= 0 cannot be normalised. Give m < 0 or beta > 0.", "m")
    return [beta, m, *densities(beta, m)]


def _from_densities(
    form: Form, a: np.ndarray, second: np.ndarray, closed: bool
) -> list[np.ndarray]:
    if a.min() <= 0:
        raise BadValue(f"a = {a.min():g} is impossible. Give a > 0.", "a")
    h_tilde = second / a**2 if form[1] == "h" else second
    h_tilde = np.where(np.abs(h_tilde - 2) < 1e-14, 2.0, h_tilde)
    h_tilde = np.where((h_tilde > 2) & (h_tilde < 2 + _NOISE) & (not closed), 2.0, h_tilde)
    impossible = h_tilde[(h_tilde <= 1) | (h_tilde > (math.inf if closed else 2))]
    if len(impossible):
        remedy = (
            "Give h_tilde > 1."
            if closed
            else "Give 1 < h_tilde <= 2; only a start or a closed ring goes higher."
        )
        raise BadValue(f"h_tilde = h/a^2 = {impossible[0]:.10g} is impossible. {remedy}", form[1])
    beta, m = potentials(1.0, h_tilde)
    return [beta / a**2, m / a, a, h_tilde * a * a]


def _check_densities(a: np.ndarray, h: np.ndarray) -> None:
    low, high = limits.MASS_DENSITY
    if not np.all((a >= low * (1 - _NOISE)) & (a <= high * (1 + _NOISE))):
        raise BadValue(f"the mass density must be from {low:g} to {high:g}. Rescale the masses.")
    if not np.all(h / a**2 - 1 >= 0.99 * limits.SMALLEST_EXCESS):
        raise BadValue(f"too cold to resolve. Keep h_tilde - 1 above {limits.SMALLEST_EXCESS:g}.")


def _cut_off(beta: float, m: float, cutoff: float) -> State:
    if not limits.MASS_DENSITY[0] <= cutoff <= limits.LARGEST_MASS:
        span = f"{limits.MASS_DENSITY[0]:g} to {limits.LARGEST_MASS:g}"
        raise BadValue(f"{cutoff:g} is not allowed. Give a mass from {span}.", "cutoff")
    if max(abs(beta), abs(m)) > limits.LARGEST_POTENTIAL:
        raise BadValue(
            f"too cold to resolve. Keep beta and m within +-{limits.LARGEST_POTENTIAL:g}."
        )
    state = CutOffState.of(beta, m, cutoff)
    _check_densities(np.array(state.a), np.array(state.h))
    return state


def states_of(entry: Any, closed: bool, may_cut_off: bool) -> list[State]:
    """Expand one entry of the input into its states, in their order and with any repeats."""
    form, pairs = values_of(entry)
    if form == _CUT_OFF and not may_cut_off:
        raise BadValue("only the reservoirs under `left` and `right` take a cutoff.", "cutoff")
    with np.errstate(all="ignore"):
        if form == _CUT_OFF:
            return [_cut_off(*values) for values in pairs]
        first, second = np.array(pairs).T
        if form[0] == "a":
            beta, m, a, h = _from_densities(form, first, second, closed)
        else:
            if_too_hot = _beyond_critical_line(closed, may_cut_off)
            beta, m, a, h = _from_potentials(form, first, second, if_too_hot)
        _check_densities(a, h)
    return [
        State(row[0], row[1], row[2], row[3], form) for row in np.array([beta, m, a, h]).T.tolist()
    ]


def distinct_items(
    value: Any, read: Callable[[Any], list[T]], identify: Callable[[T], str], noun: str
) -> list[T]:
    """Read the states or tilts of one entry, or of a list of entries, and refuse any repeat.

    `read` gives the items of an entry, `identify` the text that equal items share, and `noun` their
    name in messages.
    """
    refuse_too_many(count_of(value), f"{noun}s")
    items: dict[str, T] = {}
    for index, entry in enumerate(value if isinstance(value, list) else [value]):
        for item in inside(index, read, entry):
            if items.setdefault(identify(item), item) is not item:
                problem = f"the {noun} {item} is listed twice. Keep one, and raise `seeds` instead."
                raise BadValue(problem, index)
    return list(items.values())


def read_states(value: Any, closed: bool = False, may_cut_off: bool = False) -> list[State]:
    """Read the states of one entry of the input, or of a list of entries, and refuse repeats.

    `closed` allows h / a^2 above 2, as on a closed ring. `may_cut_off` allows a `cutoff`.
    """
    if value == []:
        raise BadValue("the list is empty. Give at least one state.")
    read = partial(states_of, closed=closed, may_cut_off=may_cut_off)
    return distinct_items(value, read, attrgetter("fingerprint"), "state")


States = Annotated[list[State], PlainValidator(lambda value: read_states(value))]
ClosedStates = Annotated[list[State], PlainValidator(lambda value: read_states(value, True))]
