"""Read a user's file of masses, for one chain or for an ensemble.

Several layouts are tried. The file is refused if two of them fit N but give different masses.
"""

import io
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from . import limits
from .ensembles import ensemble_in
from .masses import Masses, masses_of
from .one_chain import counts_sites, readings_of_one_chain
from .tables import MASS, Row, Table, column_named, tables_of
from .values import BadValue

_NPY = b"\x93NUMPY"
# The largest text file. A number takes up to four times as many bytes as text as in an array.
_TEXT_BYTES = 4 * limits.ENSEMBLE_BYTES

# A way to read the file, and how much its complaint counts if no way fits.
Attempt = tuple[Callable[[], list[Masses]], int]


def _of_array(array: np.ndarray, n_sites: int) -> list[Masses]:
    array = np.atleast_1d(array.squeeze())
    if array.dtype.kind not in "fiu" or array.ndim > 2:
        raise BadValue(f"it holds {array.dtype} of shape {array.shape}. Give one row, or several.")
    if 8 * array.size > limits.ENSEMBLE_BYTES:
        raise BadValue(f"it is larger than {limits.ENSEMBLE_BYTES >> 20} MiB. Give fewer rows.")
    is_ensemble = array.ndim == 2 and array.shape[1] == n_sites
    if is_ensemble and not (len(array) == 2 and counts_sites([*map(str, array[0].tolist())])):
        return [masses_of("the array", array, n_sites, "its rows")]
    if array.nbytes > limits.MASS_FILE_BYTES or array.ndim > 1 + (2 in array.shape):
        return [masses_of("the array", array, n_sites)]
    rows = array.astype(float).reshape(len(array), -1).tolist()
    numbered = [Row(k, list(map(repr, row))) for k, row in enumerate(rows, 1)]
    return readings_of_one_chain([], numbered, n_sites, MASS)


def _as_one_chain(table: Table, n_sites: int) -> list[Masses]:
    rows = list(table.rows())
    width = max(len(row.cells) for row in rows)
    titles = table.titles(width)
    if table.separator != " " and not table.header_is_comment:
        # A separator ties each title to its column, even if that column is empty.
        rows = [Row(line, cells + [""] * (len(titles) - len(cells))) for line, cells in rows]
        rows = rows if column_named(titles, table.wanted) is not None else list(table.rows())
    return readings_of_one_chain(titles, rows, n_sites, table.wanted)


def _as_ensemble(table: Table, n_sites: int) -> list[Masses]:
    return list(filter(None, [ensemble_in(table, n_sites)]))


def _attempts(raw: bytes, n_sites: int, wanted: str) -> Iterator[Attempt]:
    if len(raw) > _TEXT_BYTES:
        raise ValueError(f"it is larger than {_TEXT_BYTES >> 20} MiB")
    if raw.startswith(_NPY):
        yield partial(_of_array, np.load(io.BytesIO(raw), allow_pickle=False), n_sites), 1
        return
    for table in tables_of(raw, wanted):
        assert table.first_row
        titles = table.titles(len(table.first_row.cells))
        is_headed = len(titles) > 1 and column_named(titles, table.wanted) is not None
        if len(raw) <= limits.MASS_FILE_BYTES:
            yield partial(_as_one_chain, table, n_sites), int(is_headed)
        yield partial(_as_ensemble, table, n_sites), 2


def _has_site_numbers(masses: Masses) -> bool:
    """Whether an N x N ensemble has site numbers as its first column, like one chain's table."""
    first_column = np.atleast_2d(masses.values)[:, 0]
    is_square = masses.rows == masses.n_sites
    return is_square and counts_sites([*map(str, first_column.tolist())])


def _plausible(found: list[Masses]) -> list[Masses]:
    """Drop the unlikely and the repeated ones among `found`, the ways to read a file of masses.

    An ensemble is unlikely if its first column looks like site numbers. A single chain is unlikely
    if it has no column title, while another reading has found the masses by their title.
    """
    if len(found) > 1:
        found = [one for one in found if not _has_site_numbers(one)]
    is_titled = any("`" in one.source for one in found)
    chosen = [one for one in found if not is_titled or "`" in one.source or one.rows > 1]
    return list({one.digest: one for one in reversed(chosen)}.values())[::-1]


def read_masses(path: Path, n_sites: int, wanted: str = MASS) -> Masses:
    """Read a text or .npy file with the masses of one chain, or of an ensemble.

    `wanted` is a pattern for the title of the column to read.
    """
    try:
        with path.open("rb") as file:
            raw = file.read(_TEXT_BYTES + 1 if path.stat().st_size > _TEXT_BYTES else -1)
        attempts, unit = (
            list(_attempts(raw, n_sites, wanted)),
            "entry" if raw.startswith(_NPY) else "line",
        )
    except Exception as error:  # numpy's reader raises many kinds on a damaged header
        raise BadValue(f"{path} cannot be read: {getattr(error, 'strerror', error)}.") from None
    found = []
    problems = [(0, 0, f"no line holds masses alone. Give one number a line, or {n_sites}.")]
    for attempt, weight in attempts:
        try:
            found += attempt()
        except BadValue as error:
            problems.append((weight, int(next(iter(error.location), 0)), str(error)))
    found = _plausible(found)
    if not found:
        _, line, problem = max(problems, key=lambda one: one[:2])  # the reading that came furthest
        raise BadValue(f"{path}, {unit} {line}: {problem}" if line else f"{path}: {problem}")
    if len(found) > 1:
        ways = " or ".join(map(str, found))
        raise BadValue(f"{path} is ambiguous: {ways}. Write decimal points, or add a header.")
    if _has_site_numbers(found[0]):
        raise BadValue(
            f"{path}: the first column counts the sites, and it is not clear which column is the "
            "mass. Keep only that."
        )
    found[0].name = path.name
    return found[0]
