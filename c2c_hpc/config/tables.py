"""A user's file as a table of cells, however it was saved. What the cells mean is decided later."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

from .document import LOOK_ALIKES, decode
from .values import BadValue

NUMBER = re.compile(r"[-+]?((\d+[.,]?\d*|[.,]\d+)([ed][-+]?\d+)?|nan|inf)", re.I | re.ASCII)
MASS, SITE = r"c|c_?i|mass(es)?", r"sites?|index|i"
RATE = r"(site.?)?rates?"
# As Python, numpy, R, Mathematica and MATLAB print an array.
_BRACKETS = re.compile(r"^ *\[\d+\](?= +\S)|(np\.\w+|array)\(|[][{}()]|;$")
# A spreadsheet's mark for a failed cell, such as #N/A or #DIV/0!, begins no comment.
_COMMENT = re.compile(r"#(?![A-Z]/[A-Z]\b|\u00a1?[A-Z/0]+[!?])|%|//|```")
_HEADING = re.compile(r"mass(es)? (profile|distribution|data|list|values)\b", re.I)
_PACKED = {b"PK\3\4": ".npz or .xlsx", b"\x1f\x8b": ".gz", b"MATLAB ": ".mat", b"\x89HDF": "HDF5"}
# With the full-width characters of East Asian keyboards.
_AS_ASCII = LOOK_ALIKES | {0xFEE0 + code: code for code in range(0x21, 0x7F)}
_SEPARATORS = ";\t, "
# A line of these characters alone needs none of the slower care.
_PLAIN = {mark: re.compile(rf"[-+.\deE]+(?:{mark}[-+.\deE]+)*+", re.ASCII) for mark in _SEPARATORS}


class Row(NamedTuple):
    """The cells of one line of a file. `line` counts from 1, and is named in error messages."""

    line: int
    cells: list[str]


def value_of(line: int, cell: str) -> float:
    if not NUMBER.fullmatch(cell):
        raise BadValue(f"{cell[:40]!r} is not a mass." if cell else "a cell is empty.", line)
    return float(cell.lower().replace(",", ".").replace("d", "e")) + 0.0


def column_named(titles: list[str], name: str) -> int | None:
    """The index of the one column whose title matches the pattern `name`, or else begins with it.

    Returns None if no column fits, or several do.
    """
    patterns = (rf"({name})", rf"({name})[\W_](?!.*err).*")
    found = ([k for k, t in enumerate(titles) if re.fullmatch(p, t, re.I)] for p in patterns)
    return next((columns[0] for columns in found if len(columns) == 1), None)


def _split(text: str, separator: str) -> list[str]:
    text = text.expandtabs(1) if separator == " " else text
    text = text.rstrip(f"{separator} \t").lstrip(" ")
    (cells,) = csv.reader([text], delimiter=separator, skipinitialspace=True)
    return [cell.strip(" \t'") for cell in cells]


def _count_numbers(cells: list[str]) -> int:
    return sum(bool(NUMBER.fullmatch(cell)) for cell in cells)


@dataclass
class Table:
    """A text file cut into cells at one `separator`. The rows are cut only when they are read."""

    raw: bytes
    separator: str
    # A pattern for the title of the column that is sought.
    wanted: str
    # The last line of words above the rows: its number, its text, and whether it is a comment.
    header_line: int = 0
    header: str = ""
    header_is_comment: bool = False
    first_row: Row | None = None
    # The lines of words above the rows that are no comments.
    above: list[Row] = field(default_factory=list)

    def __post_init__(self) -> None:
        for number, line in self._lines():
            content, comment, cells = self._cut(line)
            if any(cells) and self._begins_the_rows(content, cells):
                self.first_row = Row(number, cells)
                return
            if any(cells):
                self.above.append(Row(number, cells))
            if (any(cells) or comment.strip()) and not _HEADING.search(line):
                self.header_line, self.header_is_comment = number, not any(cells)
                self.header = _COMMENT.split(line)[0] if any(cells) else comment

    def _lines(self) -> Iterator[tuple[int, str]]:
        text = io.TextIOWrapper(io.BytesIO(self.raw), "utf-8", "replace")
        for number, line in enumerate(text, 1):
            yield number, (line if line.isascii() else line.translate(_AS_ASCII)).rstrip("\n")

    def _cut(self, line: str) -> tuple[str, str, list[str]]:
        """Split a line into its content, its comment, and the cells of the content."""
        if _PLAIN[self.separator].fullmatch(line):
            return line, "", line.split(self.separator)
        content, *comment = _COMMENT.split(line, maxsplit=1)
        if line.startswith("#") and self._is_failed_row(line):
            content, comment = line, []
        content = _BRACKETS.sub(" ", content)
        return content, "".join(comment), _split(content, self.separator)

    def _is_failed_row(self, line: str) -> bool:
        """Whether `line` is a row that begins with a spreadsheet's error mark, and no comment.

        Such marks are #NV or ####, for example.
        """
        mark, *rest = _split(line, self.separator)
        is_mark = re.fullmatch(r"#[A-Z]+|#{3,}", mark)
        return bool(is_mark) and 1 < len(rest) == _count_numbers(rest)

    def _begins_the_rows(self, content: str, cells: list[str]) -> bool:
        numbers, titles = _count_numbers(cells), self.titles(len(cells))
        is_headed = len(titles) == len(cells) and column_named(titles, self.wanted) is not None
        is_mistyped = re.fullmatch(r"[-+.]?\d(\S*|[^A-Za-z]*)|#\S+", content.strip())
        return numbers == sum(map(bool, cells)) or (is_headed and numbers > 0) or bool(is_mistyped)

    def titles(self, width: int) -> list[str]:
        """Split the header into titles, if possible into one for each of `width` columns."""
        header, words = self.header.strip(" "), re.findall(r"[^\s,;]+", self.header)
        by_separator = _split(header, self.separator) if header else []
        ways = [by_separator, re.split(r"\s{2,}|\s*[\t,;]\s*", header.strip()), words]
        fitting = (titles for titles in ways if len(titles) == width and header)
        return next(fitting, words if self.header_is_comment else by_separator)

    def rows(self) -> Iterator[Row]:
        if self.first_row is None:
            return iter(())
        start = self.first_row.line
        later = (Row(k, self._cut(line)[2]) for k, line in self._lines() if k > start)
        return chain([self.first_row], (row for row in later if any(row.cells)))


def tables_of(raw: bytes, wanted: str) -> list[Table]:
    """Cut a file's bytes into a `Table` for each separator that yields a row of numbers.

    `wanted` is a pattern for the title of the column to read.
    """
    for mark, kind in _PACKED.items():
        if raw.startswith(mark):
            raise ValueError(f"it is {kind}. Save the masses as text or .npy")
    if not raw.isascii() or b"\0" in raw:
        raw = decode(raw).encode()
    if b"\0" in raw:
        raise ValueError("it is binary. Save the masses as text or .npy")
    tables = (
        Table(raw, mark, wanted) for mark in _SEPARATORS if mark == " " or mark.encode() in raw
    )
    return [table for table in tables if table.first_row]
