"""How results show themselves in a notebook. The templates escape all text."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING, Any

from .headlines import pretty, table
from .numbers import scalars
from .parameters import in_words, state_keys, varying_keys

if TYPE_CHECKING:
    from .records import Record, Results, StudyResults

_ROWS_OF_A_STUDY, _ROWS_AMONG_STUDIES = 30, 5


@cache
def templates(package: str = __package__) -> Any:
    """Those of `package`, which may import the macros of this one."""
    import jinja2

    loader = jinja2.ChoiceLoader(
        [jinja2.PackageLoader(name, "") for name in (package, __package__)]
    )
    return jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)


def by_text(study: StudyResults, key: str) -> dict[str, list[str]]:
    """Each warning or note once, with the points that it concerns."""
    places: dict[str, list[str]] = {}
    for record in study.records:
        for text in record.attrs[key]:
            places.setdefault(text[0].upper() + text[1:], []).append(record.path.split("/", 2)[2])
    return places


def setting(study: StudyResults) -> str:
    """What all the study's points have in common."""
    points = [point.attrs for point in study]
    fixed = [key for key in ("N", *state_keys(points)) if key not in varying_keys(points)]
    fixed += ["setup"] * (len({point.get("setup") for point in points}) == 1)
    words = [study.kind, points[0].get("method"), points[0]["dynamics"], in_words(points[0], fixed)]
    return ", ".join(filter(None, words)).replace("green_kubo", "Green\N{EN DASH}Kubo")


def _study(study: StudyResults, most: int) -> dict[str, Any]:
    given = varying_keys([point.attrs for point in study])
    groups = filter(None, (list(study.fits.values()), study.points))
    return {
        "name": study.name,
        "setting": setting(study),
        "tables": [table(records, given, most) for records in groups],
        "warnings": by_text(study, "warnings"),
    }


def _render(macro: str, *arguments: Any) -> str:
    return str(getattr(templates().get_template("display.html").module, macro)(*arguments))


def results_html(results: Results) -> str:
    studies = [_study(study, _ROWS_AMONG_STUDIES) for study in results.values()]
    return _render("results", studies, results.partial)


def study_html(study: StudyResults) -> str:
    return _render("results", [_study(study, _ROWS_OF_A_STUDY)], False)


def record_html(record: Record) -> str:
    numbers = [(name, pretty(*pair)) for name, pair in scalars(record).items()]
    arrays = {name: shape for name, shape in record.shapes.items() if shape}
    about = in_words(record.attrs, ["N", *state_keys([record.attrs])])
    return _render("record", record.path[1:], about, numbers, arrays, record.attrs["warnings"])
