"""Find an ensemble in a table: one chain in each row, perhaps under a header and behind a label."""

import re
import statistics
from array import array
from collections.abc import Iterator
from itertools import chain, islice
from operator import itemgetter

import numpy as np

from . import limits
from .masses import Masses, require_possible
from .one_chain import counts_sites, has_thousands
from .tables import NUMBER, SITE, Row, Table, column_named, value_of
from .values import BadValue

# The numbers of rows that are examined to find the layout, and to recognise labels.
_FIRST_ROWS, _LABELS_SEEN = 64, 5
_NAMES_OF_LABELS = rf"{SITE}|chains?|rows?|samples?|runs?|seeds?|id|t|times?|steps?|sweeps?"


def _are_whole(cells: list[str]) -> bool:
    return all(cell.isdecimal() for cell in cells if cell)


def _whole_numbers(cells: list[str]) -> list[int] | None:
    """The filled cells as integers, such as 3 for "3.0", or None if any is no whole number."""
    values = [value_of(0, cell) if NUMBER.fullmatch(cell) else 0.5 for cell in cells if cell]
    return [int(value) for value in values] if all(map(float.is_integer, values)) else None


def _is_header(row: Row, below: list[Row]) -> bool:
    """Whether a first `row` of numbers only labels the columns, like the 0, 1, 2 of pandas."""
    if not below or (numbers := _whole_numbers(row.cells)) is None:
        return False
    steps, are_digits = set(np.diff(numbers).tolist()), _are_whole(row.cells)
    if (
        steps == {1}
        and are_digits
        and not (row.cells[0] and all(_are_whole(r.cells) for r in below))
    ):
        return True
    stands_out = any(_whole_numbers(one.cells) is None for one in below)
    is_even = are_digits and len(steps) == 1 and steps != {0}
    is_like_sites = counts_sites([*map(str, numbers)])
    if (steps == {1} and are_digits) or (stands_out and (is_even or is_like_sites)):
        raise BadValue(
            "this line could be masses, or could number the columns. Delete it if it is a header. "
            "If not, put a line with a name for each column above it, or save the array as .npy.",
            row.line,
        )
    return False


def _numbered_columns(titles: list[str], n_sites: int) -> list[int] | None:
    """The columns with titles such as c1, c2, ..., sorted by those numbers.

    Returns None unless exactly one such series has `n_sites` columns.
    """
    by_stem: dict[tuple[str, str], dict[int, int]] = {}
    for column, title in enumerate(titles):
        if parts := re.fullmatch(r"(\D*)(\d+)(\D*)", title):
            by_stem.setdefault((parts[1], parts[3]), {})[int(parts[2])] = column
    fitting = [found for found in by_stem.values() if len(found) == n_sites]
    return [column for _, column in sorted(fitting[0].items())] if len(fitting) == 1 else None


def _has_labels(titles: list[str], rows: list[Row]) -> bool:
    """Whether the first column holds names or numbers of the rows, and not masses."""
    labels, width = [row.cells[0] for row in rows[:_LABELS_SEEN]], len(rows[0].cells)
    stems = {re.sub(r"\d+", "", label) for label in labels}
    if len(stems) > 1 or (stems != {""} and any(map(NUMBER.fullmatch, labels))):
        return False
    if not any(labels) or stems != {""} or len(titles) == width - 1 > 1:
        return True
    if len(titles) == width and (not titles[0] or re.fullmatch(_NAMES_OF_LABELS, titles[0], re.I)):
        return True
    numbers = [int(label) for label in labels]
    return len(rows) > 1 and numbers[0] in (0, 1) and set(np.diff(numbers).tolist()) == {1}


def _refuse_a_lost_row(table: Table, width: int) -> None:
    """Refuse a first row of masses with a typo in it, which would be skipped as a header."""
    for line, cells in table.above:
        numbers = sum(bool(NUMBER.fullmatch(cell)) for cell in cells)
        is_numbered = _are_whole(cells[1:]) and counts_sites(cells[1:])
        is_blank = len(set(cells)) == 1
        if len(cells) == width and not is_numbered and (2 * numbers >= width or is_blank):
            for cell in cells:
                value_of(line, cell)


def _values(
    rows: Iterator[Row], columns: list[int], width: int, has_labels: bool
) -> tuple[np.ndarray, list[str]]:
    """Read the masses in `columns` as [row, site].

    Also returns some cells with a comma, so that the caller can check what the commas mean.
    """
    values, commas, stem, chosen = array("d"), list[str](), None, itemgetter(*columns)
    for line, cells in rows:
        if not max(columns) < len(cells) <= width:
            count = len(cells) - max(columns) - 1 + len(columns)
            problem = f"this row has {count} masses, but N = {len(columns)}."
            raise BadValue(f"{problem} Give one chain in each row.", line)
        if has_labels:
            stem, earlier = re.sub(r"\d+", "", cells[0]), stem
            if earlier not in (None, stem):
                raise BadValue(f"{cells[0][:40]!r} is not like the other rows' labels.", line)
        try:
            row = np.array(chosen(cells), float)
        except ValueError:
            row = np.array([value_of(line, cell) for cell in chosen(cells)])
            if not commas or has_thousands(commas):
                commas = [cell for cell in chosen(cells) if "," in cell] or commas
        require_possible(row, lambda _, line=line: line)  # type: ignore[misc]
        values.frombytes(row.tobytes())
        if 8 * len(values) > limits.ENSEMBLE_BYTES:
            size = f"{limits.ENSEMBLE_BYTES >> 20} MiB"
            raise BadValue(f"the masses take more than {size}. Give fewer rows.", line)
    return np.frombuffer(values).reshape(-1, len(columns)), commas


def _is_one_chains_table(table: Table, titles: list[str], width: int) -> bool:
    """Whether the titles show a table of one chain, with its masses in one column.

    A title such as `mass` is not enough alone, since a comment may hold that word too.
    """
    signs = [
        len(titles) == width,
        column_named(titles, SITE) is not None,
        not table.header_is_comment,
    ]
    return column_named(titles, table.wanted) is not None and sum(signs) > 1


def ensemble_in(table: Table, n_sites: int) -> Masses | None:
    """Read the table as an ensemble, with one chain of `n_sites` masses in each row.

    Returns None if the table has another layout, and raises BadValue if it nearly fits.
    """
    rows = table.rows()
    first = list(islice(rows, _FIRST_ROWS))
    width = statistics.mode(len(row.cells) for row in first[::-1])
    filled = [k for k in range(width) if any(any(row.cells[k : k + 1]) for row in first)]
    titles, source = table.titles(width), "its rows"
    numbered = _numbered_columns(titles, n_sites) if len(titles) == width else None
    fits = {len(filled), len(first[0].cells)} & {n_sites, n_sites + 1}
    if width < 3 or not (fits or numbered) or _is_one_chains_table(table, titles, width):
        return None
    _refuse_a_lost_row(table, width)
    if sum(map(bool, titles)) < len(filled) - 1 or (
        table.header_is_comment and len(titles) != width
    ):
        titles = []
    is_titled = len(titles) == width and not table.header_is_comment
    if not is_titled and _is_header(first[0], first[1:]):
        titles, source = first[0].cells, f"its rows under the header in line {first.pop(0).line}"
    elif len(first) == 1 and not titles:
        return None
    if numbered:
        has_labels = 0 not in numbered and _has_labels(titles, first)
    else:
        has_labels = _has_labels(titles if len(titles) == width or width > n_sites else [], first)
    columns = numbered or [k for k in filled if k > 0 or not has_labels]
    if has_labels and len(columns) < n_sites:
        if len(first) == n_sites:
            return None  # it is one chain's table, with the numbers of its sites
        raise BadValue(
            f"the first column looks like labels, which leaves {len(columns)} masses a row, but "
            f"N = {n_sites}. If it holds masses, write them with a decimal point.",
            first[0].line,
        )
    if len(columns) != n_sites:
        problem = f"this row has {len(columns)} masses, but N = {n_sites}."
        raise BadValue(f"{problem} Give one chain in each row.", first[-1].line)
    values, commas = _values(chain(first, rows), columns, width, has_labels)
    if has_thousands(commas):
        problem = f"{commas[0]} could have a decimal comma, or thousands. Write decimal points."
        raise BadValue(problem, first[0].line)
    return Masses.of("", values, f"{source}, without their labels" if has_labels else source)
