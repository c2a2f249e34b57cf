"""The numbers that a reader wants first: for the report, the log and a notebook."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ..analysis.rounding import with_error
from ..dimensions import OWN
from .numbers import label, scalars
from .parameters import symbol
from .stored import Stored

_SYMBOLS = {"rho": "\N{GREEK SMALL LETTER RHO}", "Y2": "Y_2", "seebeck": "S"}
_SYMBOLS |= {
    f"current_noise_{pair}": f"\N{GREEK CAPITAL LETTER SIGMA}_{pair}" for pair in ("aa", "hh")
}
_SYMBOLS |= {"condensate_share": "largest site's share of the energy"}


class HeadlineTable(NamedTuple):
    """A table of the main results, as text, which omits `left_out` further records.

    Each heading is a symbol and its subscript. Each row is a record's label and its cells.
    """

    headings: list[tuple[str, str]]
    rows: list[tuple[str, list[str]]]
    left_out: int


def headline_keys(available: Iterable[str], *attributes: Mapping[str, Any]) -> list[str]:
    """The names of the main results to show for some points, whose attributes are `attributes`.

    Only names in `available` are returned, and the user's own measurements come last. If a current
    differs between the two ends of any point, it is replaced by its `_left` and `_right` values.
    """
    present = set(available)
    named = dict.fromkeys(["time", *(key for one in attributes for key in one["headlines"])])
    keys = sorted((key for key in named if key in present), key=lambda key: key.startswith(OWN))
    unequal = {key for key in keys if any(one.get(f"{key}_unequal") for one in attributes)}
    return [key + end for key in keys for end in (("_left", "_right") if key in unequal else [""])]


def heading(key: str) -> tuple[str, str]:
    if key.startswith(OWN):
        return key, ""
    text = _SYMBOLS.get(key, symbol(key))
    name, _, subscript = text.partition("_")
    return (name, subscript) if len(name) == 1 else (text.replace("_", " "), "")


def pretty(value: float, error: float) -> str:
    if math.isinf(value):
        return "∞"
    if error == 0 and value == round(value):
        return f"{value:,.0f}"
    text = "undefined" if math.isnan(value) else with_error(value, error)
    return text.replace("+-", "±").replace("-", "\N{MINUS SIGN}")


def marked(text: str, record: Stored, name: str) -> str:
    """Append a warning sign to `text` if the record has a warning about the dataset `name`."""
    return f"{text}\N{NO-BREAK SPACE}\N{WARNING SIGN}" if record.warnings_about(name) else text


def _parameter_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.5g}".replace("-", "\N{MINUS SIGN}") if isinstance(value, float) else str(value)


def table(
    records: Sequence[Stored], given: list[str], most: int, more: Iterable[str] = ()
) -> HeadlineTable:
    """Tabulate the first `most` records: the parameters `given`, the main results, and `more`.

    A column is left out if none of these records has it.
    """
    shown = [(record, scalars(record)) for record in records[:most]]
    present = {key for record, found in shown for key in (*record.attrs, *found)}
    keys = [
        key
        for key in (*given, *headline_keys(present, *(record.attrs for record in records)), *more)
        if key in present
    ]
    rows = [
        (
            label(record),
            [
                marked(pretty(*found[key]), record, key)
                if key in found
                else _parameter_text(record.attrs.get(key, ""))
                for key in keys
            ],
        )
        for record, found in shown
    ]
    return HeadlineTable([heading(key) for key in keys], rows, len(records) - len(rows))
