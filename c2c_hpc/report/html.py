"""report.html: one file with the figures embedded. The template escapes all text."""

import base64
from collections import defaultdict
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2

from ..paths import on_disk
from .summary import entries, number_text

_MOST_ROWS = 200
_COLUMNS = {
    "N": "N",
    "a": "a",
    "h_tilde": "h/a²",
    "beta_left": "β left",
    "m_left": "m left",
    "beta_right": "β right",
    "m_right": "m right",
    "j_a": "j_a",
    "j_h": "j_h",
    "region": "region (parabolas)",
    "predicted_condensed": "predicted to condense",
    "condensed": "condensed",
    "L_aa": "L_aa",
    "L_ah": "L_ah",
    "L_ha": "L_ha",
    "L_hh": "L_hh",
    "rho": "ρ",  # noqa: RUF001
    "g": "g",
    "seebeck": "S",
    "ZT": "ZT",
    "Y2": "Y_2",
    "condensate_share": "largest site's share of energy",
}


def _cell(entry: dict[str, Any], key: str) -> str:
    if key in entry["results"]:
        return number_text(entry["results"][key]).replace("+-", "±").replace("inf", "∞")
    value = entry["parameters"].get(key, "")
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _table(rows: list[dict[str, Any]], hidden: tuple[str, ...]) -> dict[str, Any]:
    present = {key for entry in rows for key in (*entry["parameters"], *entry["results"])}
    keys = [key for key in _COLUMNS if key in present and key not in hidden]
    return {
        "headings": [_COLUMNS[key].partition("_")[::2] for key in keys],
        "rows": [
            (entry["name"], [_cell(entry, key) for key in keys]) for entry in rows[:_MOST_ROWS]
        ],
        "left_out": max(0, len(rows) - _MOST_ROWS),
    }


def _study(name: str, study: dict[str, Any]) -> dict[str, Any]:
    given = [point["parameters"] for point in study["points"]]
    hidden = ("Y2", "condensate_share") if study["kind"] == "ness" else ()
    return {
        "name": name,
        "kind": ", ".join(filter(None, [study["kind"], given[0].get("method")])),
        "dynamics": given[0]["dynamics"],
        "sizes": ", ".join(map(str, sorted({point["N"] for point in given}))),
        "points": len(given),
        "seeds": f"{given[0]['seeds']} \N{MULTIPLICATION SIGN} {given[0]['chains']}",
        "sweeps": f"{max(point['measured_sweeps'] / point['seeds'] for point in given):.3g}",
        "tables": [_table(rows, hidden) for rows in (study["points"], study["fits"]) if rows],
    }


def _by_text(summary: dict[str, Any], key: str) -> dict[str, list[str]]:
    """Each warning or note once, with the points that it concerns."""
    places = defaultdict(list)
    for path, entry in entries(summary["studies"]):
        for text in entry[key]:
            places[text[0].upper() + text[1:]].append(path)
    return places


def render(
    summary: dict[str, Any], figures: list[tuple[str, str, str]], failures: list[str], root: Path
) -> str:
    def image(name: str) -> str:
        return base64.b64encode((root / "figures" / on_disk(f"{name}.png")).read_bytes()).decode()

    source = files("c2c_hpc.report").joinpath("template.html").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined).from_string(
        source
    )
    return template.render(
        partial=summary["partial"],
        provenance=summary["provenance"],
        studies=[_study(name, study) for name, study in summary["studies"].items()],
        warnings=_by_text(summary, "warnings") | {text: [] for text in failures},
        notes=_by_text(summary, "notes"),
        figures=[(name, title, caption, image(name)) for name, title, caption in figures],
    )
