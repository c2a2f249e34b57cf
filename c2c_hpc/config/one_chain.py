"""Find the masses of one chain in a table: in a column or in rows, perhaps with site numbers."""

import re

import numpy as np

from .masses import Masses, require_possible
from .tables import NUMBER, SITE, Row, column_named, value_of
from .values import BadValue


def counts_sites(cells: list[str]) -> bool:
    """Whether the `cells` look like site numbers: 0, 1, 2, ... or 1, 2, 3, ..., in any order."""
    found = sorted(value_of(0, cell) if NUMBER.fullmatch(cell) else -1 for cell in cells)
    return len(found) > 2 and found in ([*range(len(found))], [*range(1, len(found) + 1)])


def _lined_up(titles: list[str], columns: list[list[str]], is_numbered: bool) -> list[str]:
    """Match the `titles` of a header to the `columns` below it, counting from the left.

    Returns the titles in the order of the columns, or an empty list if matching takes a guess.
    """
    width, begins_with_site = len(columns), column_named(titles, SITE) == 0
    lacks_one = len(titles) == width - 1 and is_numbered
    if lacks_one and (not begins_with_site or counts_sites(columns[1])):
        return ["", *titles]  # R gives the names of its rows no title
    if len(titles) == width or (begins_with_site and len(titles) < width):
        return titles
    # With more words than columns, only the first is sure to stand over its column.
    return [titles[0], *[""] * (width - 1)] if begins_with_site else []


def _cells(titles: list[str], rows: list[Row], wanted: str) -> tuple[str, list[tuple[int, str]]]:
    """Find the cells that hold the masses among the `rows` of a table.

    Returns a description of their place, such as "column 2", and a list with the line number and
    the text of each mass, in the order of the sites.
    """
    if len(rows) == 2 and len(rows[0].cells) == len(rows[1].cells) and counts_sites(rows[0].cells):
        pairs = zip(rows[0].cells, rows[1].cells, strict=True)
        rows = [Row(rows[1].line, list(pair)) for pair in pairs]
    width, lines = max(len(row.cells) for row in rows), [row.line for row in rows]
    columns = [[(cells[k:] or [""])[0] for _, cells in rows] for k in range(width + 1)]
    first, *others = [k for k, column in enumerate(columns) if any(column)]
    is_numbered = bool(others) and counts_sites(columns[first])
    titles = _lined_up(titles, columns[:width], is_numbered)
    mass, site = column_named(titles, wanted), column_named(titles, SITE)
    site = first if site is None and is_numbered else site
    if mass is None and site is not None and len(rest := {first, *others} - {site}) < 2:
        mass = min(rest, default=site + 1)
    if mass is None or mass == site:
        has_labels = len(others) == 1 and all(map(str.isdecimal, columns[first]))
        if len(rows) > 1 and others and (titles or is_numbered or has_labels):
            remedy = "Keep only that, or for an ensemble give N columns."
            raise BadValue(f"it is not clear which column is the mass. {remedy}", lines[0])
        return "its numbers", [(line, cell) for line, cells in rows for cell in cells[first:]]
    for line, cells in rows if titles else ():
        if any(map(NUMBER.fullmatch, cells[len(titles) :])):
            raise BadValue("there are more numbers than titles. Is one cut in two?", line)
    sites = range(len(rows)) if site is None else map(value_of, lines, columns[site])
    ordered = sorted(zip(sites, lines, columns[mass], strict=True))
    for due, (number, line, _) in enumerate(ordered, int(ordered[0][0] != 0)):
        if number != due:
            raise BadValue(f"site {number:g} stands where {due} is due. Count from 0 or 1.", line)
    title = f", `{titles[mass][:20]}`" if mass == column_named(titles, wanted) else ""
    return f"column {mass + 1}{title}", [(line, cell) for _, line, cell in ordered]


def has_thousands(cells: list[str]) -> bool:
    """Whether the `cells` hold commas, all of which could separate thousands, as in 1,234."""
    commas = [cell for cell in cells if "," in cell]
    return bool(commas) and all(re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell) for cell in commas)


def readings_of_one_chain(
    titles: list[str], rows: list[Row], n_sites: int, wanted: str
) -> list[Masses]:
    """Read the `rows` as the masses of one chain, and return each possible reading.

    There are two readings if the commas could be decimal commas or could separate thousands.
    """
    if len(rows) > 1 and not rows[0].cells[0] and rows[1].cells[0]:  # pandas heads a column with 0
        titles, rows = rows[0].cells, rows[1:]
    source, cells = _cells(titles, rows, wanted)
    values = np.array([value_of(*cell) for cell in cells])
    require_possible(values, lambda place: cells[place][0])
    under = f" under {' '.join(titles)[:40]!r}" if titles else ""
    count = f"there are {len(values)} masses{under}, but N = {n_sites}."
    if len(values) == n_sites + 1 and values[0] in (0, n_sites):
        raise BadValue(f"{count} If this line is a header, delete it.", cells[0][0])
    if len(values) != n_sites:
        raise BadValue(f"{count} Give one a site, or head their column `mass`.", cells[-1][0])
    readings = [Masses.of("", values, source)]
    if has_thousands([cell for _, cell in cells]):
        thousands = np.array([value_of(line, cell.replace(",", "")) for line, cell in cells])
        line = next(line for line, cell in cells if "," in cell)
        readings.append(Masses.of("", thousands, f"{source}, with thousands as in line {line}"))
    return readings
