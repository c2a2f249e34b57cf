"""A record's parameters and single numbers: one row of a table."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..dimensions import CURRENTS, MATRIX, OWN, THEORY
from .parameters import END_KEYS, SIDES, TILT_KEYS
from .stored import Stored

TableRow = dict[str, Any]


MATRIX_ENTRIES = {"aa": (0, 0), "ah": (0, 1), "ha": (1, 0), "hh": (1, 1)}
_STATE_VARIABLES = ("beta", "m", "a", "h", "h_tilde")
_PARAMETERS = (
    "method",
    "dynamics",
    "N",
    "left",
    "right",
    *END_KEYS,
    "period",
    "moves",
    "start",
    "rate",
    "options",
    "setup",
    "peak_threshold",
    "escape_mass",
    *(f"{variable}{side}" for side in SIDES for variable in _STATE_VARIABLES),
    "cutoff_left",
    "cutoff_right",
    "barrier",
    *TILT_KEYS,
    "seeds",
    "chains",
    "precision",
    "measured_sweeps",
    "relaxation_time",
    "autocorrelation_time",
    "autocorrelation_time_err",
    "partial",
    "target_met",
    "region",
    "predicted_condensed",
    "condensed",
    "condensed_sigma",
    "peaks_growing",
    "j_a_unequal",
    "j_h_unequal",
)


def label(record: Stored) -> str:
    """The record's path under its study, such as 0003 or onsager_fit/N160."""
    return record.path.split("/", 2)[2]


def parameters(record: Stored) -> TableRow:
    return {key: record.attrs[key] for key in _PARAMETERS if key in record.attrs}


def _single_numbers(record: Stored, among: Iterable[str]) -> dict[str, tuple[float, float]]:
    last = ("time",) if "time" in record else ()
    names = [name for name in among if record.dimensions.of[name] in ((), last, MATRIX, CURRENTS)]
    names.sort(key=lambda name: name != "time")
    found: dict[str, tuple[float, float]] = {}
    for name, (value, error) in zip(names, record.read(*names), strict=True):
        entries: dict[str, tuple[int, ...]] = {name: (-1,) * np.ndim(value)}
        if np.ndim(value) == 2:
            entries = {f"{name}_{pair}": at for pair, at in MATRIX_ENTRIES.items()}
        found |= {key: (float(value[at]), float(error[at])) for key, at in entries.items()}
    return found


def scalars(record: Stored) -> dict[str, tuple[float, float]]:
    """Value and error of every single number that was measured, and of each entry of L.

    A transient gives those of its last time.
    """
    return _single_numbers(record, (name for name in record if "/" not in name.removeprefix(OWN)))


def theory_row(record: Stored) -> TableRow:
    """The single numbers that theory gives for the record."""
    found = _single_numbers(record, (name for name in record if name.startswith(THEORY)))
    return {name: value for name, (value, _) in found.items()}


def record_row(record: Stored) -> TableRow:
    row = {"point": label(record)} | parameters(record)
    for name, (value, error) in scalars(record).items():
        row |= {name: value, f"{name}_err": error}
    return row


def warned_numbers(record: Stored) -> str:
    """The names of the record's single numbers that have a warning, joined by spaces."""
    return " ".join(name for name in scalars(record) if record.warnings_about(name))
