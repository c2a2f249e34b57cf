"""A user's file of masses: .npy, or text and CSV as people save it."""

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

_NUMBER = re.compile(
    r"[-+]?((\d+[.,]?\d*|[.,]\d+)([ed][-+]?\d+)?|nan|inf)", re.IGNORECASE | re.ASCII
)
_COMMENT = re.compile(r"#|%|//")
_DATA = re.compile(r"[\s\"'\[+.-]*\d")
_MASS_COLUMN = re.compile(r"c|c_?i|mass(es)?\b.*", re.IGNORECASE)
# A mistyped number, or the head of a column of site numbers alone.
_NO_TITLE = re.compile(r"[-+.]?\d\S*|sites?|index", re.IGNORECASE)
_MOST_TITLES = 20

# A line's number, and its cells.
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Masses:
    """`lines` holds the line of each mass, if they came from text."""

    name: str = field(compare=False)
    content: bytes
    lines: tuple[int, ...] = field(default=(), compare=False, repr=False)

    @classmethod
    def of(cls, name: str, values: np.ndarray, lines: tuple[int, ...] = ()) -> "Masses":
        masses = cls(name, (values.astype("<f8") + 0.0).tobytes(), lines)
        for index in np.flatnonzero(~((values >= 0) & (values <= limits.LARGEST_MASS)))[:1]:
            raise BadValue(
                f"{masses.place(index)}: the mass {values[index]:g} is impossible. "
                f"Give one from 0 to {limits.LARGEST_MASS:g}."
            )
        return masses

    @property
    def values(self) -> np.ndarray:
        return np.frombuffer(self.content, "<f8")

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()[:16]

    def place(self, index: int) -> str:
        return f"{self.name}, " + (
            f"line {self.lines[index]}" if self.lines else f"entry {index + 1}"
        )

    def require_length(self, n_sites: int) -> None:
        if (count := len(self.values)) != n_sites:
            raise BadValue(
                f"{self.place(min(n_sites, count - 1))}: there are {count} masses, but N = "
                f"{n_sites}. Give one for each site, or change N."
            )


def _from_npy(raw: bytes, name: str) -> Masses:
    try:
        array = np.load(io.BytesIO(raw), allow_pickle=False)
    except Exception as error:  # numpy's reader raises many kinds on a damaged header
        raise BadValue(f"{name} cannot be read as an array of numbers: {error}") from None
    if array.dtype.kind not in "fiu" or not array.size or array.size not in array.shape:
        raise BadValue(
            f"{name} holds {array.dtype} of shape {array.shape}. Save one row of masses."
        )
    return Masses.of(name, array.ravel())


def _lines(text: str) -> tuple[list[str], list[str]]:
    """Without their comments; and the words of the last comment before the first number."""
    lines: list[str] = []
    titles: list[str] = []
    has_begun = False
    for line in re.split(r"\r\n?|\n", text):
        content, *comment = _COMMENT.split(line, maxsplit=1)
        has_begun = has_begun or bool(_DATA.match(content))
        titles = titles if has_begun or not comment else re.findall(r"[^\s,;]+", comment[0])
        lines.append(content.strip(" "))
    return lines, titles


def _separator(lines: list[str]) -> str:
    """Commas separate cells, unless something else does, or they are one column's decimal marks."""
    data = [line for line in lines if _DATA.match(line)] or lines
    if mark := next((mark for mark in ";\t" if any(mark in line for line in data)), None):
        return mark
    spaced = any(re.search(r"\d +[\d.+-]", line) for line in data)
    if spaced or not any("," in line for line in data):
        return " "
    if len(data) > 1 and all(re.fullmatch(r"-?\d+(,\d+([eE][-+]?\d+)?)?", line) for line in data):
        pairs = [line.split(",") for line in data]
        if not (
            all(len(pair) == 2 for pair in pairs) and _counts_sites([pair[0] for pair in pairs])
        ):
            return " "
    return ","


def _rows(lines: list[str]) -> list[Row]:
    rows, separator = [], _separator(lines)
    for number, line in enumerate(lines, 1):
        (cells,) = csv.reader([line.strip("[] ")], delimiter=separator, skipinitialspace=True)
        cells = [cell.strip(" \t'") for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        rows += [(number, cells)] if cells else []
    return rows


def _counts_sites(column: list[str]) -> bool:
    numbers = [_value(cell) for cell in column]
    return any(numbers == list(range(first, first + len(numbers))) for first in (0, 1))


def _value(cell: str) -> float:
    return float(cell.lower().replace(",", ".").replace("d", "e"))


def _named_column(rows: list[Row], comment: list[str]) -> list[Row]:
    """The column that a header calls `mass`, whatever the others hold. Else all the rows."""
    for skipped, (_, titles) in enumerate([(0, comment), *rows[:_MOST_TITLES]]):
        named = [k for k, title in enumerate(titles) if _MASS_COLUMN.fullmatch(title)]
        body = rows[skipped:]
        # The words of a comment count only if they are as many as the columns.
        is_header = (
            len(titles) > 1
            and body
            and (len(body[0][1]) == len(titles) or (skipped and "site" in map(str.lower, titles)))
        )
        if len(named) == 1 and is_header:
            return [(line, cells[named[0] : named[0] + 1] or [""]) for line, cells in body]
    return rows


def _mass_cells(data: list[Row], name: str) -> list[tuple[int, str]]:
    widths = {len(cells) for _, cells in data}
    if len(data) == 1 or widths == {1}:
        return [(line, cell) for line, cells in data for cell in cells]
    if widths == {2} and _counts_sites([cells[0] for _, cells in data]):
        return [(line, cells[1]) for line, cells in data]
    line, cells = next(row for row in data if len(row[1]) > 1)
    raise BadValue(
        f"{name}, line {line}: it is not clear which of {', '.join(cells[:4])} is the mass. Give "
        "one mass a line with a decimal point, or head their column `mass`."
    )


def _from_text(raw: bytes, name: str) -> Masses:
    content, comment = _lines(decode(raw).translate(LOOK_ALIKES))
    try:
        rows = _rows(content)
    except csv.Error:
        raise BadValue(f"{name} is neither text nor .npy.") from None
    column = _named_column(rows, comment)
    data: list[Row] = []
    for line, cells in column:
        odd = [cell for cell in cells if not _NUMBER.fullmatch(cell)]
        if not odd:
            data.append((line, cells))
        elif data or column is not rows or _NO_TITLE.fullmatch(" ".join(cells)):
            raise BadValue(f"{name}, line {line}: {odd[0][:40]!r} is not a mass.")
    if not data:
        raise BadValue(f"{name} holds no masses. Give one number a line.")
    lines, texts = zip(*_mass_cells(data, name), strict=True)
    commas = [(line, text) for line, text in zip(lines, texts, strict=True) if "," in text]
    if commas and all(re.fullmatch(r"[1-9]\d{0,2},\d{3}", text) for _, text in commas):
        raise BadValue(
            f"{name}, line {commas[0][0]}: {commas[0][1]} could be a decimal or thousands. "
            "Write a decimal point, and no comma."
        )
    return Masses.of(name, np.array([_value(text) for text in texts]), lines)


def read_masses(path: Path) -> Masses:
    try:
        with path.open("rb") as file:
            raw = file.read(limits.MASS_FILE_BYTES + 1)
    except OSError as error:
        raise BadValue(f"cannot read {path}: {error.strerror}.") from None
    if len(raw) > limits.MASS_FILE_BYTES:
        raise BadValue(f"{path} is larger than {limits.MASS_FILE_BYTES >> 20} MiB.")
    return (_from_npy if raw.startswith(b"\x93NUMPY") else _from_text)(raw, str(path))
