"""The numbers that a reader wants first: for the report, the log and a notebook."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

from ..analysis.estimate import with_error
from .numbers import label, scalars
from .parameters import symbol

if TYPE_CHECKING:
    from .records import Record

# The first set of which a record has any.
_HEADLINES = (
    ("j_a", "j_h"),
    ("L_aa", "L_ah", "L_ha", "L_hh", "rho", "g"),
    ("Y2", "condensate_share"),
)
_SYMBOLS = {"rho": "\N{GREEK SMALL LETTER RHO}", "Y2": "Y_2", "seebeck": "S"}
_SYMBOLS |= {"condensate_share": "largest site's share of the energy"}


class Table(NamedTuple):
    """A heading is a symbol and its subscript. A row is its name and its cells."""

    headings: list[tuple[str, str]]
    rows: list[tuple[str, list[str]]]
    left_out: int


def headline_keys(available: Iterable[str]) -> list[str]:
    present = set(available)
    found = ([key for key in keys if key in present] for keys in _HEADLINES)
    return next(filter(None, found), [])


def heading(key: str) -> tuple[str, str]:
    name, _, subscript = _SYMBOLS.get(key, symbol(key)).partition("_")
    return (
        (name, subscript) if len(subscript) < 3 else (f"{name} {subscript.replace('_', ' ')}", "")
    )


def pretty(value: float, error: float) -> str:
    if math.isinf(value):
        return "∞"
    text = "undefined" if math.isnan(value) else with_error(value, error)
    return text.replace("+-", "±").replace("-", "\N{MINUS SIGN}")


def _parameter_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.5g}".replace("-", "\N{MINUS SIGN}") if isinstance(value, float) else str(value)


def table(records: list[Record], given: list[str], most: int, more: Iterable[str] = ()) -> Table:
    """The `given` parameters, the headline numbers, and those of `more` that the records have."""
    shown = [(record, scalars(record)) for record in records[:most]]
    present = {key for record, found in shown for key in (*record.attrs, *found)}
    keys = [key for key in (*given, *headline_keys(present), *more) if key in present]
    rows = [
        (
            label(record),
            [
                pretty(*found[key]) if key in found else _parameter_text(record.attrs.get(key, ""))
                for key in keys
            ],
        )
        for record, found in shown
    ]
    return Table([heading(key) for key in keys], rows, len(records) - len(rows))
