"""A user's file of masses. Each plausible reading is tried, and those with N masses must agree."""

import csv
import hashlib
import io
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from . import limits
from .document import LOOK_ALIKES, decode
from .values import BadValue

_NUMBER = re.compile(r"[-+]?((\d+[.,]?\d*|[.,]\d+)([ed][-+]?\d+)?|nan|inf)", re.I | re.ASCII)
# As Python, numpy, R, Mathematica and MATLAB print an array.
_BRACKETS = re.compile(r"^ *\[\d+\](?= +\S)|(np\.\w+|array)\(|[][{}()]|;$")
_MASS, _SITE = r"c|c_?i|mass(es)?", r"sites?|index|i"
_HEADING = re.compile(r"mass(es)? (profile|distribution|data|list|values)\b", re.I)
_PACKED = {b"PK\3\4": ".npz or .xlsx", b"\x1f\x8b": ".gz", b"MATLAB ": ".mat", b"\x89HDF": "HDF5"}

# Each row has the number of its line, which is also the location of a `BadValue`.
Rows = list[tuple[int, list[str]]]
Table = tuple[list[str], Rows]


@dataclass(frozen=True)
class Masses:
    name: str = field(compare=False)
    content: bytes
    source: str = field(default="", compare=False)
    # More than one in an ensemble, whose `values` are [row, site].
    rows: int = 1

    @classmethod
    def of(cls, name: str, array: np.ndarray, source: str = "") -> "Masses":
        rows = len(array) if array.ndim > 1 else 1
        return cls(name, (array.astype("<f8") + 0.0).tobytes(), source, rows)

    @property
    def values(self) -> np.ndarray:
        return np.frombuffer(self.content, "<f8").reshape((self.rows, -1)[self.rows == 1 :])

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()[:16]

    def __str__(self) -> str:
        row = np.atleast_2d(self.values)[0]
        first, rows = (
            ", ".join(f"{c:.6g}" for c in row[:3]),
            f"{self.rows} rows of " * (self.rows > 1),
        )
        return f"{rows}{row.size} masses from {self.source} ({first}, ...; total {row.sum():.10g})"


def _value(line: int, cell: str) -> float:
    if not _NUMBER.fullmatch(cell):
        raise BadValue(f"{cell[:40]!r} is not a mass." if cell else "a cell is empty.", line)
    return float(cell.lower().replace(",", ".").replace("d", "e")) + 0.0


def _counts_sites(cells: list[str]) -> bool:
    found = sorted(_value(0, cell) if _NUMBER.fullmatch(cell) else -1 for cell in cells)
    return len(found) > 2 and found in ([*range(len(found))], [*range(1, len(found) + 1)])


def _named(titles: list[str], name: str) -> int | None:
    patterns = (rf"({name})", rf"({name})[\W_](?!.*err).*")
    found = ([k for k, t in enumerate(titles) if re.fullmatch(p, t, re.I)] for p in patterns)
    return next((columns[0] for columns in found if len(columns) == 1), None)


def _table(text: str, separator: str) -> Table:
    titles, rows = list[str](), Rows()
    for number, line in enumerate(re.split(r"\r\n?|\n", text), 1):
        content, *comment = re.split(r"#|%|//", line, maxsplit=1)
        content = _BRACKETS.sub(" ", content.expandtabs(1) if separator == " " else content)
        content = content.rstrip(f"{separator} \t").lstrip(" ")
        (cells,) = csv.reader([content], delimiter=separator, skipinitialspace=True)
        cells = [cell.strip(" \t'") for cell in cells]
        numeric = [_NUMBER.fullmatch(cell) for cell in cells if cell]
        headed = len(cells) == len(titles) and _named(titles, _MASS) is not None and any(numeric)
        mistyped = re.fullmatch(r"[-+.]?\d(\S*|[^A-Za-z]*)", content)
        if any(cells) and (rows or all(numeric) or headed or mistyped):
            rows.append((number, cells))
        elif not rows and not _HEADING.search(line):
            titles = cells or re.findall(r"[^\s,;]+", "".join(comment)) or titles
    if len(rows) > 1 and not rows[0][1][0] and rows[1][1][0]:  # pandas heads a column with 0
        titles = rows.pop(0)[1]
    return titles, rows


def _cells(titles: list[str], rows: Rows) -> tuple[str, list[tuple[int, str]]]:
    """Where the masses stand, and their lines and cells in the order of the sites."""
    if len(rows) == 2 and len(rows[0][1]) == len(rows[1][1]) and _counts_sites(rows[0][1]):
        rows = [(rows[1][0], list(pair)) for pair in zip(rows[0][1], rows[1][1], strict=True)]
    width, lines = max(len(cells) for _, cells in rows), [line for line, _ in rows]
    columns = [[(cells[k:] or [""])[0] for _, cells in rows] for k in range(width + len(titles))]
    first, *others = [k for k, column in enumerate(columns) if any(column)]
    numbered, sited = bool(others) and _counts_sites(columns[first]), _named(titles, _SITE) == 0
    if len(titles) == width - 1 and numbered and (not sited or _counts_sites(columns[1])):
        titles = ["", *titles]  # R gives the names of its rows no title
    elif len(titles) != width and not sited:
        titles = []
    mass, site = _named(titles, _MASS), _named(titles, _SITE)
    site = first if site is None and numbered else site
    if mass is None and site is not None and len(rest := {first, *others} - {site}) < 2:
        mass = min(rest, default=site + 1)
    if mass is None or mass == site:
        has_labels = len(others) == 1 and all(map(str.isdecimal, columns[first]))
        if len(rows) > 1 and others and (titles or numbered or has_labels):
            raise BadValue("it is not clear which column is the mass. Keep only that.", lines[0])
        return "its numbers", [(line, cell) for line, cells in rows for cell in cells[first:]]
    for line, cells in rows if titles else ():
        if any(map(_NUMBER.fullmatch, cells[len(titles) :])):
            raise BadValue("there are more numbers than titles. Is one cut in two?", line)
    sites = range(len(rows)) if site is None else map(_value, lines, columns[site])
    ordered = sorted(zip(sites, lines, columns[mass], strict=True))
    for due, (number, line, _) in enumerate(ordered, int(ordered[0][0] != 0)):
        if number != due:
            raise BadValue(f"site {number:g} stands where {due} is due. Count from 0 or 1.", line)
    title = f", `{titles[mass][:20]}`" if mass == _named(titles, _MASS) else ""
    return f"column {mass + 1}{title}", [(line, cell) for _, line, cell in ordered]


def _readings(name: str, table: Table, n_sites: int) -> list[Masses]:
    source, cells = _cells(*table)
    values = np.array([_value(*cell) for cell in cells])
    for k in np.flatnonzero(~((values >= 0) & (values <= limits.LARGEST_MASS))):
        remedy = f"Give one from 0 to {limits.LARGEST_MASS:g}."
        raise BadValue(f"the mass {values[k]:g} is impossible. {remedy}", cells[k][0])
    under = f" under {' '.join(table[0])[:40]!r}" * bool(table[0])
    count = f"there are {len(values)} masses{under}, but N = {n_sites}."
    if len(values) == n_sites + 1 and values[0] in (0, n_sites):
        raise BadValue(f"{count} If this line is a header, delete it.", cells[0][0])
    if len(values) != n_sites:
        raise BadValue(f"{count} Give one a site, or head their column `mass`.", cells[-1][0])
    readings = [Masses.of(name, values, source)]
    commas = [(line, cell) for line, cell in cells if "," in cell]
    if commas and all(re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell) for _, cell in commas):
        thousands = np.array([_value(line, cell.replace(",", "")) for line, cell in cells])
        source += f", with thousands as in line {commas[0][0]}"
        readings.append(Masses.of(name, thousands, source))
    return readings


def _tables(raw: bytes) -> list[Table]:
    if len(raw) > limits.MASS_FILE_BYTES:
        raise ValueError(f"it is larger than {limits.MASS_FILE_BYTES >> 20} MiB")
    if raw.startswith(b"\x93NUMPY"):
        array = np.atleast_1d(np.load(io.BytesIO(raw), allow_pickle=False).squeeze())
        if array.dtype.kind not in "fiu" or array.ndim > 1 + (2 in array.shape):
            raise ValueError(f"it holds {array.dtype} of shape {array.shape}, and not one row")
        rows = array.astype(float).reshape(len(array), -1).tolist()
        return [([], [(k, list(map(repr, row))) for k, row in enumerate(rows, 1)])]
    text = decode(raw).translate(LOOK_ALIKES)
    kinds = [kind for mark, kind in _PACKED.items() if raw.startswith(mark)]
    for kind in kinds or ["binary"] * ("\0" in text):
        raise ValueError(f"it is {kind}. Save the masses as text or .npy")
    return [_table(text, mark) for mark in ";\t, " if mark in f"{text} "]


def read_masses(path: Path, n_sites: int) -> Masses:
    try:
        with path.open("rb") as file:
            tables = _tables(raw := file.read(limits.MASS_FILE_BYTES + 1))
    except Exception as error:  # numpy's reader raises many kinds on a damaged header
        raise BadValue(f"{path} cannot be read: {getattr(error, 'strerror', error)}.") from None
    found, problems = [], [(False, 0, "no line holds masses alone. Give one number a line.")]
    for titles, rows in filter(lambda table: table[1], tables):
        try:
            found += _readings(path.name, (titles, rows), n_sites)
        except BadValue as error:
            is_headed = len(titles) > 1 and _named(titles, _MASS) is not None
            problems.append((is_headed, int(error.location[0]), str(error)))
    by_title = [one for one in found if "`" in one.source]  # a header settles it
    found = [*dict.fromkeys(by_title or found)]
    if not found:
        _, line, problem = max(problems, key=lambda one: one[:2])  # the reading that came furthest
        unit = "entry" if raw.startswith(b"\x93NUMPY") else "line"
        raise BadValue(f"{path}, {unit} {line or 1}: {problem}")
    if len(found) > 1:
        ways = " or ".join(map(str, found))
        raise BadValue(f"{path} is ambiguous: {ways}. Write decimal points, or add a header.")
    return found[0]
