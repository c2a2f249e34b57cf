"""How results show themselves in a notebook. The templates escape all text."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from .headlines import marked, pretty, table
from .numbers import label, scalars
from .parameters import Attributes, in_words, state_keys, varying_keys
from .stored import Stored

_ROWS_OF_A_STUDY, _ROWS_AMONG_STUDIES = 30, 5
_TIMES = " \N{MULTIPLICATION SIGN} "


@cache
def templates(package: str = __package__) -> Any:
    """The Jinja environment for the templates of `package`, which may import those of `results`."""
    import jinja2

    loader = jinja2.ChoiceLoader(
        [jinja2.PackageLoader(name, "") for name in (package, __package__)]
    )
    return jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)


def by_text(records: Sequence[Stored], key: str) -> dict[str, list[str]]:
    """Map each text under `key`, "warnings" or "notes", to the records that have it, by label."""
    places: dict[str, list[str]] = {}
    for record in records:
        for text in record.attrs[key]:
            places.setdefault(text[0].upper() + text[1:], []).append(label(record))
    return places


def setting(points: Sequence[Attributes]) -> str:
    """Describe in words the settings that all of a study's `points` have in common."""
    fixed = [key for key in ("N", *state_keys(points)) if key not in varying_keys(points)]
    if len({point.get("setup") for point in points}) == 1:
        fixed.append("setup")
    words = [
        points[0]["kind"],
        points[0].get("method"),
        " and ".join(dict.fromkeys(point["dynamics"] for point in points)),
        in_words(points[0], fixed),
    ]
    return ", ".join(filter(None, words)).replace("green_kubo", "Green\N{EN DASH}Kubo")


def _study(name: str, records: Sequence[Stored], most: int) -> dict[str, Any]:
    fits, points = ([one for one in records if ("key" in one.attrs) == k] for k in (False, True))
    attributes = [point.attrs for point in points]
    tables = [table(group, varying_keys(attributes), most) for group in (fits, points) if group]
    warnings = by_text(records, "warnings")
    return {"name": name, "setting": setting(attributes), "tables": tables, "warnings": warnings}


def _render(macro: str, *arguments: Any) -> str:
    return str(getattr(templates().get_template("display.html").module, macro)(*arguments))


def results_html(studies: Mapping[str, Sequence[Stored]], partial: bool) -> str:
    shown = [_study(name, records, _ROWS_AMONG_STUDIES) for name, records in studies.items()]
    return _render("results", shown, partial)


def study_html(name: str, records: Sequence[Stored]) -> str:
    return _render("results", [_study(name, records, _ROWS_OF_A_STUDY)], False)


def record_html(record: Stored) -> str:
    numbers = [
        (name, marked(pretty(*pair), record, name)) for name, pair in scalars(record).items()
    ]
    arrays = {
        name: marked(f"({_TIMES.join(map(str, shape))})", record, name)
        for name, shape in record.shapes.items()
        if shape
    }
    about = in_words(record.attrs, ["N", *state_keys([record.attrs])])
    return _render("record", record.path[1:], about, numbers, arrays, record.attrs["warnings"])
