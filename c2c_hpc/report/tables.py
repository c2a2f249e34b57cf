"""The CSV tables: one row for each point, site or cell, with errors beside the values."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ..paths import on_disk
from ..results.numbers import Row, label, record_row, time_series
from ..results.records import Record, StudyResults
from ..storage.atomic import replacing

_PROFILES = (
    "a",
    "h",
    "h_tilde",
    "beta",
    "m",
    "joule_heating",
    "entropy_production",
    "condensed",
    "condensed_sigma",
)
_EVOLVING = ("a", "h", "background/a", "background/h", "peak_density")
_EXACT = ("condensed", "condensed_sigma", "points")
_POINT_TABLES = {"ness": "currents"}
_OTHER_TABLES = ("fits", "covariance_cells", "profiles", "peaks", "masses", "paths", "times")


def write_csv(path: Path, rows: Iterable[Row], columns: Iterable[str] | None = None) -> bool:
    """Without `columns`, the first row names them. With no rows there is no file."""
    rows = iter(rows)
    if (first := next(rows, None)) is None:
        return False
    with replacing(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", newline="")
        writer = csv.DictWriter(text, list(columns or first), lineterminator="\n")
        writer.writeheader()
        writer.writerows(chain([first], rows))
        text.detach()
    return True


def _array_rows(
    records: Iterable[Record], names: Iterable[str], indices: tuple[str, ...]
) -> Iterator[Row]:
    """One row for each element of the named datasets, which have the same shape.

    Indices start at 1.
    """
    names = list(names)
    for record in records:
        present = [name for name in names if name in record]
        if not present:
            continue
        columns: dict[str, Any] = {}
        for name, (value, error) in zip(present, record.read(*present), strict=True):
            key = name.removeprefix("history/")
            columns[key] = value.ravel().tolist()
            if key not in (*_EXACT, "sweep"):
                columns[f"{key}_err"] = error.ravel().tolist()
        for flat, position in enumerate(np.ndindex(record.shapes[present[0]])):
            place = {index: k + 1 for index, k in zip(indices, position, strict=True)}
            yield {
                "point": label(record),
                **place,
                **{key: values[flat] for key, values in columns.items()},
            }


def _time_rows(
    records: Iterable[Record], names: Callable[[Record], Iterable[str]], indices: tuple[str, ...]
) -> Iterator[Row]:
    """The same with the time itself in place of its index."""
    for record in records:
        times = record["time"].value if "time" in record else np.zeros(0)
        for row in _array_rows([record], names(record), ("time", *indices)):
            yield row | {"time": times[row["time"] - 1]}


def _histogram_rows(records: Iterable[Record]) -> Iterator[Row]:
    for record in records:
        if "mass_distribution" in record:
            (edges, _), (density, error) = record.read("mass_bin_edges", "mass_distribution")
            for k in range(len(density)):
                bounds = {"c_from": edges[k], "c_to": edges[k + 1]}
                yield {
                    "point": label(record),
                    **bounds,
                    "density": density[k],
                    "density_err": error[k],
                }


def table_paths(study: StudyResults, folder: Path) -> dict[str, Path]:
    """Of all the tables that the study may have."""
    names = (_POINT_TABLES.get(study.kind, study.kind), *_OTHER_TABLES)
    return {name: folder / on_disk(f"{study.name}_{name}.csv") for name in names}


def write_tables(study: StudyResults, folder: Path) -> list[Path]:
    fits = list(study.fits.values())
    cell_names = ("C_cells", "C_rescaled_cells")
    by_record = {
        _POINT_TABLES.get(study.kind, study.kind): [record_row(point) for point in study],
        "fits": [record_row(fit) for fit in fits],
        "covariance_cells": list(_array_rows(study, cell_names, ("row_cell", "column_cell"))),
    }
    tables: dict[str, tuple[Iterable[Row], Iterable[str] | None]] = {
        name: (rows, {key: None for row in rows for key in row}) for name, rows in by_record.items()
    }
    history = ("history/sweep", "history/largest_peak", "history/Y2", "history/condensate_share")
    tables |= {
        "profiles": (_array_rows(study, _PROFILES, ("site",)), None),
        "peaks": (_array_rows(study, history, ("block",)), None),
        "masses": (_histogram_rows(study), None),
        "paths": (
            _array_rows(fits, ("points", "X", "Z_a", "Z_h", "m_y", "beta_y"), ("path",)),
            None,
        ),
    }
    if study.kind == "transient":
        tables |= {
            "times": (_time_rows(study, time_series, ()), None),
            "profiles": (_time_rows(study, lambda _: _EVOLVING, ("site",)), None),
        }
    paths = table_paths(study, folder)
    return [
        paths[name]
        for name, (rows, columns) in tables.items()
        if write_csv(paths[name], rows, columns)
    ]
