"""A record's parameters and single numbers: one row of a table."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .parameters import SIDES

if TYPE_CHECKING:
    from .records import Record

Row = dict[str, Any]


MATRIX_ENTRIES = {"aa": (0, 0), "ah": (0, 1), "ha": (1, 0), "hh": (1, 1)}
_STATE_VARIABLES = ("beta", "m", "a", "h", "h_tilde")
_PARAMETERS = (
    "method",
    "dynamics",
    "N",
    "left",
    "right",
    "moves",
    "start",
    "setup",
    "peak_threshold",
    *(f"{variable}{side}" for side in SIDES for variable in _STATE_VARIABLES),
    "seeds",
    "chains",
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


def label(record: Record) -> str:
    """The record's path under its study, such as 0003 or onsager_fit/N160."""
    return record.path.split("/", 2)[2]


def parameters(record: Record) -> Row:
    return {key: record.attrs[key] for key in _PARAMETERS if key in record.attrs}


def time_series(record: Record) -> list[str]:
    return [
        name for name, shape in record.shapes.items() if name in record.measured and len(shape) == 1
    ]


def scalars(record: Record) -> dict[str, tuple[float, float]]:
    """Value and error of every single number that was measured, and of each entry of L.

    A transient gives those of its last time.
    """
    if "time" in record:
        names = ["time", *time_series(record)]
        last = zip(names, record.read(*names), strict=True)
        return {name: (float(value[-1]), float(error[-1])) for name, (value, error) in last}
    names = [
        name
        for name, shape in record.shapes.items()
        if "/" not in name and (shape == () or name in ("L", "L_local"))
    ]
    found: dict[str, tuple[float, float]] = {}
    for name, (value, error) in zip(names, record.read(*names), strict=True):
        entries = (
            {f"{name}_{pair}": at for pair, at in MATRIX_ENTRIES.items()}
            if np.ndim(value)
            else {name: ()}
        )
        found |= {key: (float(value[at]), float(error[at])) for key, at in entries.items()}
    return found


def record_row(record: Record) -> Row:
    row = {"point": label(record)} | parameters(record)
    for name, (value, error) in scalars(record).items():
        row |= {name: value, f"{name}_err": error}
    return row
