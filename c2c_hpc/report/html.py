"""report.html: one file with the figures embedded. The template escapes all text."""

import base64
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..paths import on_disk
from ..results.display import by_text, setting, templates
from ..results.headlines import heading, headline_keys, marked, pretty, table
from ..results.numbers import label, scalars
from ..results.parameters import in_words, varying_keys
from ..results.records import Record, Results, StudyResults

_MOST_ROWS = 200
_MOST_HEADLINES = 3
_MORE_COLUMNS = (
    "seebeck",
    "ZT",
    "total_entropy_production",
    "region",
    "predicted_condensed",
    "condensed",
)


class Shown(NamedTuple):
    """What the report needs to know of a figure that is on disk.

    `studies` names the studies that it shows, and is empty for pure theory.
    """

    name: str
    title: str
    caption: str
    studies: tuple[str, ...]
    folded: bool


def _leading(study: StudyResults) -> list[Record]:
    """Up to three records whose numbers head a study in the report.

    They are the extrapolations to an infinite chain, or else the last fit, or else some of the
    points.
    """
    fits = [fit for fit in study.fits.values() if "infinite_size" in fit.path]
    records = fits or list(study.fits.values())[-1:] or [point for point in study if len(point)]
    places = np.linspace(0, len(records) - 1, min(len(records), _MOST_HEADLINES))
    return [records[place] for place in places.round().astype(int)]


def _headline(record: Record, given: list[str]) -> dict[str, Any]:
    found, about = scalars(record), in_words(record.attrs, given)
    if not label(record).isdecimal():
        what = "infinite chain" if "infinite_size" in record.path else "fit of the paths"
        about = ", ".join(filter(None, [what, about]))
    numbers = [
        (heading(key), marked(pretty(*found[key]), record, key))
        for key in headline_keys(found, record.attrs)
    ]
    return {"about": about, "numbers": numbers}


def _length(point: Record) -> float:
    """The last time of a transient, or the sweeps that each seed of another point has measured."""
    if "time" in point:
        return float(point["time"].value[-1])
    return float(point.attrs["measured_sweeps"] / point.attrs["seeds"])


def _study(study: StudyResults) -> dict[str, Any]:
    points = [point.attrs for point in study]
    given = varying_keys(points)
    groups = {"Fits": list(study.fits.values()), "Points": study.points}
    return {
        "name": study.name,
        "setting": setting(points),
        "headlines": [_headline(record, given) for record in _leading(study)],
        "points": len(points),
        "seeds": points[0]["seeds"],
        "chains": points[0]["chains"],
        "is_timed": any("time" in point for point in study),
        "sweeps": f"{max(map(_length, study)):,.0f}",
        "has_regions": any("region" in point for point in points),
        "tables": {
            name: table(records, given, _MOST_ROWS, _MORE_COLUMNS)
            for name, records in groups.items()
            if records
        },
        "warnings": by_text(study.records, "warnings"),
        "notes": by_text(study.records, "notes"),
    }


def render(results: Results, figures: list[Shown], failures: list[str], root: Path) -> str:
    def image(name: str) -> str:
        return base64.b64encode((root / "figures" / on_disk(f"{name}.png")).read_bytes()).decode()

    unfolded = [figure for figure in figures if not figure.folded]
    studies = [
        _study(study) | {"figures": [figure for figure in unfolded if figure.studies == (name,)]}
        for name, study in results.items()
    ]
    page = templates(__package__).get_template("template.html")
    return str(
        page.render(
            partial=results.partial,
            provenance=results.provenance,
            studies=studies,
            comparisons=[figure for figure in unfolded if len(figure.studies) > 1],
            theory=[figure for figure in figures if figure.folded],
            failures=failures,
            image=image,
        )
    )
