"""The CSV tables: one row for each point, site or cell, with errors beside the values."""

import csv
import io
from collections.abc import Iterable, Iterator
from itertools import chain, product
from pathlib import Path
from typing import NamedTuple

from ..dimensions import CORRELATION, OWN, THEORY
from ..paths import on_disk
from ..results.numbers import TableRow, label, record_row, theory_row
from ..results.records import Record, StudyResults
from ..storage.atomic import replacing

_POINT_TABLES = {"ness": "currents"}
# By the dimensions of their datasets: the tables' names, and the columns that count along those.
_BY_DIMENSIONS = {
    ("site",): ("profiles", ("site",)),
    ("time", "site"): ("profiles", ("time", "site")),
    ("cell", "other_cell"): ("covariance_cells", ("row_cell", "column_cell")),
    ("time", "cell", "other_cell"): ("covariance_cells", ("time", "row_cell", "column_cell")),
    ("turn", "site"): ("phase_profiles", ("turn", "site")),
    ("turn",): ("phase_currents", ("turn",)),
    ("point",): ("paths", ("path",)),
    ("time",): ("times", ("time",)),
}
# Without a dataset `time`, that dimension runs over the blocks of a steady run.
_HISTORIES, _BLOCK = {"escape": "history"}, ("block",)


def _as_text(row: TableRow) -> TableRow:
    """Put an apostrophe before each text cell that a spreadsheet would run, such as =1+1.txt."""
    formulas = {
        key: f"'{cell}"
        for key, cell in row.items()
        if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    }
    return row | formulas if formulas else row


def write_csv(path: Path, rows: Iterable[TableRow], columns: Iterable[str] | None = None) -> bool:
    """Write the `rows` to a CSV file, and return whether there were any. If not, write no file.

    Without `columns`, the keys of the first row are the columns.
    """
    rows = iter(rows)
    if (first := next(rows, None)) is None:
        return False
    with replacing(path) as file:
        text = io.TextIOWrapper(file, encoding="utf-8", newline="")
        writer = csv.DictWriter(text, list(columns or first), lineterminator="\n")
        writer.writeheader()
        writer.writerows(map(_as_text, chain([first], rows)))
        text.detach()
    return True


class _Part(NamedTuple):
    """The datasets that one record gives to a table."""

    record: Record
    indices: tuple[str, ...]
    names: list[str]

    def columns(self) -> dict[str, tuple[str, int]]:
        """Map each column's name to its dataset, and to 0 for the value or 1 for the error."""
        return {
            name.removeprefix("history/") + "_err" * k: (name, k)
            for name in self.names
            for k in range(1 + (name in self.record.measured))
        }

    def _coordinates(self, index: str, size: int) -> Iterable[object]:
        """The values of the column `index`: sweeps for a time, lag or window, else 1 to `size`."""
        if index in ("time", "lag", "window"):
            return list(self.record[self.record.dimensions.axes[index]].value)
        return range(1, size + 1)

    def rows(self) -> Iterator[TableRow]:
        found = dict(zip(self.names, self.record.read(*self.names), strict=True))
        columns = {
            key: found[name][k].ravel().tolist() for key, (name, k) in self.columns().items()
        }
        axes = [
            self._coordinates(index, size)
            for index, size in zip(self.indices, self.record.shapes[self.names[0]], strict=True)
        ]
        for flat, place in enumerate(product(*axes)):
            row = {"point": label(self.record)} | dict(zip(self.indices, place, strict=True))
            yield row | {key: values[flat] for key, values in columns.items()}


def _parts(study: StudyResults) -> dict[str, list[_Part]]:
    tables: dict[str, list[_Part]] = {}
    for record, (dimensions, named) in product(study.records, _BY_DIMENSIONS.items()):
        known = record.dimensions.of
        names = [name for name in known if known[name] == dimensions]
        table, indices = named
        if dimensions == ("time",) and "time" not in record:
            table, indices = _HISTORIES.get(study.kind, "peaks"), _BLOCK
        if record.measured.intersection(names) or "points" in names:
            tables.setdefault(table, []).append(_Part(record, indices, names))
    for record in study:
        for name, over in record.dimensions.of.items():
            if (
                name.startswith((OWN, CORRELATION, "noise/running"))
                and over
                and over not in _BY_DIMENSIONS
            ):
                names = [one for one in (name, f"predicted/{name}") if one in record]
                tables.setdefault(name.replace("/", "_"), []).append(_Part(record, over, names))
    return tables


def _histogram_rows(records: Iterable[Record]) -> Iterator[TableRow]:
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


def _in_order(columns: Iterable[str]) -> list[str]:
    """The `columns` without repeats, and with theory's last, so that measured ones never shift."""
    return sorted(dict.fromkeys(columns), key=lambda name: name.startswith(THEORY))


def table_paths(study: StudyResults, folder: Path) -> dict[str, Path]:
    """The path in `folder` of each CSV table that the study may have, by the table's name."""
    names = (_POINT_TABLES.get(study.kind, study.kind), "fits", "masses", *_parts(study))
    return {name: folder / on_disk(f"{study.name}_{name}.csv") for name in names}


def write_tables(study: StudyResults, folder: Path) -> list[Path]:
    paths = table_paths(study, folder)
    points = (record_row(point) | theory_row(point) for point in study)
    listed = [points, map(record_row, study.fits.values()), _histogram_rows(study)]
    for path, rows in zip(paths.values(), map(list, listed), strict=False):
        write_csv(path, rows, _in_order(key for row in rows for key in row))
    for name, parts in _parts(study).items():
        columns = [key for part in parts for key in ("point", *part.indices, *part.columns())]
        write_csv(paths[name], (row for part in parts for row in part.rows()), _in_order(columns))
    return [path for path in paths.values() if path.is_file()]
