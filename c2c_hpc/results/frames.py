"""Results as pandas and xarray objects. Both are an extra, imported only when asked for."""

from collections.abc import Sequence
from importlib import import_module
from typing import Any

from .numbers import record_row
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
    return _extra("pandas").DataFrame([record_row(record) for record in records])


def _storable(value: Any) -> Any:
    """In a type that netCDF takes."""
    if isinstance(value, list):
        return "\n".join(value)
    return int(value) if isinstance(value, bool) else value


def dataset(record: Stored) -> Any:
    over, variables = record.dimensions, dict[str, Any]()
    estimates = dict(zip(record, record.read(*record), strict=True))
    coordinates = over.coordinates({name: one.value for name, one in estimates.items()})
    for name in (name for name in record if name not in over.axes.values()):
        key, parts = name.replace("/", "_"), tuple(estimates[name])[: 1 + (name in record.measured)]
        variables |= {
            key + end: (over.of[name], part) for end, part in zip(("", "_err"), parts, strict=False)
        }
    attributes = {key: _storable(value) for key, value in record.attrs.items()}
    return _extra("xarray").Dataset(variables, coordinates, attributes)
