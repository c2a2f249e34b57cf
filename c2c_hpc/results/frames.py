"""Results as pandas and xarray objects. Both are an extra, imported only when asked for."""

from __future__ import annotations

from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from .numbers import record_row

if TYPE_CHECKING:
    from .records import Record

_MATRIX = ("current", "force")
# The first rule whose pattern is in a dataset's name gives its dimensions.
_DIMENSIONS = {
    "running/": ("lag", *_MATRIX),
    "history/": ("time",),
    "neighbour_cells": ("cell",),
    "_cells": ("cell", "other_cell"),
    "mass_distribution": ("mass_bin",),
    "mass_bin_edges": ("mass_bin_edge",),
    "path_currents": ("path", "current"),
    "peak_height_edges": ("height_edge",),
    "peak_heights": ("time", "height_bin"),
    "limit/sites": ("end",),
    "limit/": ("site",),
    "start_masses": ("site",),
    "sizes": ("size",),
    "drives": ("path", "end", "potential"),
    "error_budget/": _MATRIX,
}
_LABELS = {
    "current": ["a", "h"],
    "force": ["a", "h"],
    "end": ["left", "right"],
    "potential": ["beta", "m"],
}
# Datasets that are the coordinates of a dimension.
_AXES = {
    "time": "time",
    "history/sweep": "time",
    "running/sweep": "lag",
    "points": "point",
    "sizes": "size",
}


def _extra(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise ImportError(
            f"this needs {name}, which is an extra. Run `pip install pandas xarray`, or in the "
            "checkout `pip install '.[notebook]'`."
        ) from None


def data_frame(records: Sequence[Record]) -> Any:
    return _extra("pandas").DataFrame([record_row(record) for record in records])


def _dimensions(record: Record, name: str) -> tuple[str, ...]:
    shape = record.shapes[name]
    known = next((names for pattern, names in _DIMENSIONS.items() if pattern in name), None)
    if name in ("L", "L_local"):
        known = _MATRIX
    elif "points" in record and shape == record.shapes["points"]:
        known = ("point",)
    elif known is None and "time" in record:
        known = ("time", "site")
    elif known is None and set(shape) == {record.attrs.get("N")}:
        known = ("site", "other_site")
    if known and len(known) >= len(shape):
        return known[: len(shape)]
    return tuple(f"{name.replace('/', '_')}_{axis}" for axis in range(len(shape)))


def _storable(value: Any) -> Any:
    """In a type that netCDF takes."""
    if isinstance(value, list):
        return "\n".join(value)
    return int(value) if isinstance(value, bool) else value


def dataset(record: Record) -> Any:
    xarray, variables, coordinates = _extra("xarray"), {}, dict[str, Any]()
    for name, (value, error) in zip(record, record.read(*record), strict=True):
        dimensions, key = _dimensions(record, name), name.replace("/", "_")
        for dimension, size in zip(dimensions, np.shape(value), strict=True):
            coordinates.setdefault(dimension, _LABELS.get(dimension, np.arange(1, size + 1)))
        if name in _AXES:
            coordinates[_AXES[name]] = value
            continue
        variables[key] = (dimensions, value)
        if name in record.measured:
            variables[f"{key}_err"] = (dimensions, error)
    attributes = {key: _storable(value) for key, value in record.attrs.items()}
    return xarray.Dataset(variables, coordinates, attributes)
