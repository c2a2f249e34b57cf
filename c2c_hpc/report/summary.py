"""The headline numbers and the warnings: as summary.json, and as text for the log."""

import math
from collections.abc import Iterator
from typing import Any

from ..analysis.rounding import with_error
from ..results.headlines import headline_keys
from ..results.numbers import MATRIX_ENTRIES, label, parameters, scalars
from ..results.records import Record, Results
from ..wording import listed

FORMAT_VERSION = 1
_MOST_LOG_LINES = 60
# If a point's measurements name no headline, the log shows this many of its numbers.
_MOST_UNNAMED = 4
_SIZE = "error_budget/size"
# The numbers among a point's parameters that its line in the log shows.
_CONTEXT = ("N", "a", "h_tilde", "tilt_a", "tilt_h", "barrier", "escape_mass")


def _finite(value: Any) -> Any:
    """`value`, or None if it is infinite or NaN, which JSON cannot hold."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _size_allowances(record: Record) -> dict[str, float | None]:
    """The part of the error of each entry of L that allows for the finite size, if there is one."""
    if _SIZE not in record or not (allowed := record[_SIZE].value).any():
        return {}
    return {f"L_{pair}": _finite(float(allowed[at])) for pair, at in MATRIX_ENTRIES.items()}


def _entry(record: Record) -> dict[str, Any]:
    values, allowances = scalars(record), _size_allowances(record)
    return {
        "name": label(record),
        "parameters": {key: _finite(value) for key, value in parameters(record).items()},
        "results": {
            key: {"value": _finite(value), "error": _finite(error)}
            | ({"size_allowance": allowances[key]} if key in allowances else {})
            | ({"warned": True} if record.warnings_about(key) else {})
            for key, (value, error) in values.items()
        },
        "headlines": headline_keys(values, record.attrs),
        "reached_error": {
            name: _finite(error) for name, error in record.attrs.get("reached_error", {}).items()
        },
        "warnings": record.attrs["warnings"],
        "notes": record.attrs["notes"],
    }


def summarise_study(results: Results, name: str) -> dict[str, Any]:
    study = results[name]
    return {
        "kind": study.kind,
        "points": [_entry(point) for point in study],
        "fits": [_entry(fit) for fit in study.fits.values()],
    }


def entries(studies: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    for name, study in studies.items():
        for entry in (*study["points"], *study["fits"]):
            yield f"{name}/{entry['name']}", entry


def summarise(results: Results, studies: dict[str, Any], files: list[str]) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "partial": results.partial,
        "studies": studies,
        "warnings": [
            f"{path}: {text}" for path, entry in entries(studies) for text in entry["warnings"]
        ],
        "files": files,
        "provenance": results.provenance,
    }


def number_text(result: dict[str, float | None]) -> str:
    value, error = result["value"], result["error"]
    if value is None:
        return "inf" if error == 0 else "undefined"
    if error == 0 and value == round(value):
        return f"{value:.0f}"
    return with_error(value, math.nan if error is None else error)


def _target_text(entry: dict[str, Any]) -> str:
    """The log's words on whether a point met its `target_error`, and on the errors it reached."""
    if not (reached := entry["reached_error"]):
        return ""
    errors = ", ".join(
        f"{'unknown' if error is None else format(error, '.3g')} in {name}"
        for name, error in reached.items()
    )
    verdict = "met" if entry["parameters"].get("target_met") else "not met"
    return f"; target {verdict}, with a relative error of {errors}"


def _size_text(entry: dict[str, Any]) -> str:
    """The log's line on how much of the error of L allows for the finite size, or else ""."""
    allowed = [
        f"{result['size_allowance']:.2g} in {key}"
        for key, result in entry["results"].items()
        if result.get("size_allowance")
    ]
    if not allowed or "infinite_size" in entry["name"]:
        return ""
    return (
        "\n  The finite size shifts this L from the infinite chain's. Its errors allow for that: "
        f"{listed(allowed)}."
    )


def _headline(path: str, entry: dict[str, Any]) -> str:
    given, found = entry["parameters"], entry["results"]
    context = [str(given[key]) for key in ("method", "dynamics") if key in given]
    context += [f"{key} = {given[key]:.6g}" for key in _CONTEXT if key in given]
    context += [f"rate {given[key]}" for key in ("rate",) if key in given]
    keys = entry["headlines"] or list(found)[:_MOST_UNNAMED]
    marks = {key: " (warned)" if found[key].get("warned") else "" for key in keys}
    numbers = ", ".join(f"{key} = {number_text(found[key])}{marks[key]}" for key in keys)
    remarks = _target_text(entry) + _size_text(entry)
    return f"{path} ({', '.join(context)}): {numbers or 'nothing measured yet'}{remarks}"


def _shortened(lines: list[str]) -> list[str]:
    hidden = len(lines) - _MOST_LOG_LINES
    return lines if hidden <= 0 else [f"({hidden} more lines are in summary.json)", *lines[hidden:]]


def log_text(summary: dict[str, Any]) -> str:
    """The text that ends the log: a line of main results for each point or fit, then warnings.

    Extrapolations to the infinite chain come first and are never cut. Other results for L come
    last.
    """
    ordered = sorted(entries(summary["studies"]), key=lambda item: "L_aa" in item[1]["results"])
    lines = [_headline(*item) for item in ordered if "infinite_size" in item[1]["name"]]
    lines += _shortened(
        [_headline(*item) for item in ordered if "infinite_size" not in item[1]["name"]]
    )
    lines += _shortened([f"warning: {text}" for text in summary["warnings"]])
    return "\n".join(["PARTIAL RESULTS: the sweep is not finished."] * summary["partial"] + lines)
