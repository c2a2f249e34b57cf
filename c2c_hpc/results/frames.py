"""Results as pandas and xarray objects. Both are an extra, imported only when asked for."""

import json
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from .numbers import record_row, warned_numbers
from .stored import Stored


def _extra(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise ImportError(
            f"this needs {name}, which is an extra. Run `pip install pandas xarray`, or in the "
            "checkout `pip install '.[notebook]'`."
        ) from None


def data_frame(records: Sequence[Stored]) -> Any:
    rows = [record_row(record) | {"warned": warned_numbers(record)} for record in records]
    return _extra("pandas").DataFrame(rows)


def _storable(value: Any) -> Any:
    """Convert an attribute's `value` to a type that netCDF can store."""
    if isinstance(value, list | tuple) and all(isinstance(item, str) for item in value):
        return "\n".join(value)
    if isinstance(value, list | dict):
        return json.dumps(value)
    return int(value) if isinstance(value, bool) else value


def dataset(record: Stored) -> Any:
    over, variables = record.dimensions, dict[str, Any]()
    estimates = dict(zip(record, record.read(*record), strict=True))
    coordinates = over.coordinates({name: one.value for name, one in estimates.items()})
    for name in (name for name in record if name not in over.axes.values()):
        key, parts = name.replace("/", "_"), tuple(estimates[name])[: 1 + (name in record.measured)]
        warnings = estimates[name].warnings
        about = {"warnings": _storable(warnings)} if warnings else {}
        variables |= {
            key + end: (over.of[name], part, about)
            for end, part in zip(("", "_err"), parts, strict=False)
        }
    attributes = {key: _storable(value) for key, value in record.attrs.items()}
    return _extra("xarray").Dataset(variables, coordinates, attributes)
