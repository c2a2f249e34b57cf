"""Read a YAML file from any editor. Every scalar stays text, and every key remembers its line.

Numbers, times and flags are read later, by the key that expects them, because YAML's own rules turn
`1e6` into a string and `12:00:00` into 43200.
"""

import codecs
import re
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from ..errors import InputError
from . import limits

Location = tuple[str | int, ...]

_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = ("", "~", "null", "Null", "NULL")
_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors and PDF readers put in place of spaces, minus signs and quotes.
LOOK_ALIKES = str.maketrans(
    "\u00a0\u2212\u2013\u2018\u2019\u201c\u201d", " --''\"\"", "\ufeff\u200b"
)


def _encoding(raw: bytes) -> str:
    encoding = next((encoding for mark, encoding in _ENCODINGS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in raw[:4]:
        return "utf-16-be" if raw[0] == 0 else "utf-16-le"
    return encoding


def decode(raw: bytes) -> str:
    return raw.decode(_encoding(raw), errors="replace")


def _decode(raw: bytes, name: str) -> str:
    text, encoding = decode(raw), _encoding(raw)
    # An accent from an old code page does no harm in a comment.
    for number, line in enumerate(text.splitlines(), 1):
        if "\ufffd" in re.split(r"(?:^|\s)#", line)[0]:
            problem = f"this is not {encoding.upper()} text. Save the file as UTF-8."
            raise InputError(f"{name}, line {number}: {problem}")
    return text


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the input file {path}: {error.strerror}.") from None
    if len(raw) > limits.FILE_BYTES:
        raise InputError(
            f"{path} is larger than {limits.FILE_BYTES >> 20} MiB. "
            "Use ranges, {start: ..., stop: ..., count: ...}, in place of long lists."
        )
    return re.sub(r"\r\n?", "\n", _decode(raw, str(path)))


def dotted(location: Location) -> str:
    parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in location)
    return "".join(parts).removeprefix(".")


@dataclass
class Document:
    """A parsed input file, whose `data` holds nested dicts, lists, strings and None.

    `has_lines` is False if the text was made from a Python dict. Errors then name no line.
    """

    name: str
    text: str
    has_lines: bool = True
    data: Any = None
    _lines: dict[str, int] = field(default_factory=dict)
    _values: int = 0

    def __post_init__(self) -> None:
        source = "\n".join(line.rstrip() for line in self.text.translate(LOOK_ALIKES).split("\n"))
        self._refuse_tabs(source)
        try:
            self._refuse_deep_nesting(source)
            root = yaml.compose(source, _Loader)
        except yaml.YAMLError as error:
            raise self._syntax_error(error) from None
        self.data = None if root is None else self._convert(root, ())

    def error(self, location: Location, problem: str, line: int | None = None) -> InputError:
        """Make an InputError for the key at `location`, which names the file, the line and the key.

        Without `line`, the line is that of the key, or else of the nearest entry around it.
        """
        enclosing = (self._lines.get(dotted(location[:n])) for n in range(len(location), 0, -1))
        line = line or next((found for found in enclosing if found), 1)
        key = f"{dotted(location)}: " if location else ""
        place = f"{self.name}, line {line}: " if self.has_lines else ""
        return InputError(f"{place}{key}{problem}")

    def has(self, location: Location) -> bool:
        return dotted(location) in self._lines

    def spelled(self, location: Location) -> Location:
        """`location` with its keys in the letter case that the file uses."""
        node, spelling = self.data, []
        for part in location:
            if isinstance(node, dict) and isinstance(part, str):
                if part not in node:
                    part = next((key for key in node if key.lower() == part.lower()), part)
                node = node.get(part)
            elif isinstance(node, list) and isinstance(part, int) and part < len(node):
                node = node[part]
            elif isinstance(part, int):
                continue
            spelling.append(part)
        return tuple(spelling)

    def _refuse_tabs(self, source: str) -> None:
        for number, line in enumerate(source.split("\n"), 1):
            if "\t" in line.partition("#")[0].rstrip():
                problem = f"{line.strip()[:60]!r} holds a tab. Replace it with spaces."
                raise self.error((), problem, number)

    def _refuse_deep_nesting(self, source: str) -> None:
        depth = 0
        for event in yaml.parse(source, _Loader):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > limits.NESTING:
                problem = f"entries are nested more than {limits.NESTING} deep. Check the brackets."
                raise self.error((), problem, getattr(event.start_mark, "line", 0) + 1)

    def _syntax_error(self, error: yaml.YAMLError) -> InputError:
        if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
            problem = "this is not plain text. Remove any control characters and save it as UTF-8."
            return self.error(
                (), problem, self.text.count("\n", 0, getattr(error, "position", 0)) + 1
            )
        opened = error.context_mark
        context = f" ({error.context}, from line {opened.line + 1})" if opened else ""
        remedy = "Check the indentation, the brackets and the space after each colon."
        problem = f"not valid YAML: {error.problem}{context}. {remedy}"
        return self.error((), problem, error.problem_mark.line + 1)

    def _convert(self, node: Any, location: Location, depth: int = 0) -> Any:
        self._values += 1
        if self._values > limits.EXPANDED_VALUES or depth > limits.NESTING:
            raise self.error(
                location[:3],
                f"the file expands to more than {limits.EXPANDED_VALUES} values, or an alias "
                "contains itself. Use fewer aliases.",
            )
        if isinstance(node, yaml.ScalarNode):
            return None if not node.style and node.value in _NULLS else node.value.strip()
        if isinstance(node, yaml.MappingNode):
            return self._convert_mapping(node, location, depth)
        self._refuse_commas_in_list(node.value, location)
        for index, item in enumerate(node.value):
            self._lines[dotted((*location, index))] = item.start_mark.line + 1
        return [self._convert(item, (*location, k), depth + 1) for k, item in enumerate(node.value)]

    def _convert_mapping(self, node: Any, location: Location, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        entries: dict[str, Any] = {}
        previous = None
        for key_node, value_node in node.value:
            line = key_node.start_mark.line + 1
            if not isinstance(key_node, yaml.ScalarNode):
                raise self.error(location, "a key must be a plain word.", line)
            key = key_node.value.strip()
            if previous is not None and _split_number(previous, key_node):
                here = (*location, *list(entries)[-1:])
                raise self.error(here, comma_problem(f"{previous.value},{key}"), line)
            previous = value_node
            if key == "<<":
                sources = self._convert(value_node, location, depth + 1)
                for source in sources if isinstance(sources, list) else [sources]:
                    if not isinstance(source, dict):
                        raise self.error(location, "`<<` needs an alias of a mapping.", line)
                    merged = source | merged
            elif key in entries:
                first = self._lines[dotted((*location, key))]
                problem = f"duplicate key; it is also on line {first}. Keep one of the two."
                raise self.error((*location, key), problem, line)
            else:
                self._lines[dotted((*location, key))] = line
                entries[key] = self._convert(value_node, (*location, key), depth + 1)
        return merged | entries

    def _refuse_commas_in_list(self, items: list[Any], location: Location) -> None:
        """Refuse a list such as [1,5, 2], in which 1,5 looks like a decimal comma.

        A list with no spaces at all, such as [1,5,2], is taken as separate numbers.
        """
        splits = [_split_number(*pair) for pair in pairwise(items)]
        tight = [_touches(*pair) for pair in pairwise(items)]
        if any(splits) and not all(tight):
            first, second = items[splits.index(True)], items[splits.index(True) + 1]
            problem = comma_problem(f"{first.value},{second.value}")
            remedy = " If these are two numbers, put a space after the comma."
            raise self.error(location, problem + remedy, first.start_mark.line + 1)


def _touches(first: Any, second: Any) -> bool:
    end, start = first.end_mark, second.start_mark
    return bool(end.line == start.line and end.column + 1 == start.column)


def _split_number(first: Any, second: Any) -> bool:
    """Whether YAML has cut a number such as 0,05 in two at its comma."""
    return (
        isinstance(first, yaml.ScalarNode)
        and isinstance(second, yaml.ScalarNode)
        and _touches(first, second)
        and bool(re.fullmatch(r"[-+]?\d+,\d+(e[-+]?\d+)?", f"{first.value},{second.value}", re.I))
    )


def comma_problem(number: str) -> str:
    number = number if len(number) <= 60 else f"{number[:60]}..."
    return (
        f"{number} has a comma inside a number. Write a decimal point "
        f"({number.replace(',', '.', 1)}), or for thousands use _ or nothing."
    )
