"""All files beside results.h5, as jobs that the ranks can share out."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from ..storage.atomic import write_text
from ..storage.reader import Results
from .figures import all_figures
from .figures.chart import Figure
from .html import render
from .summary import log_text, summarise, summarise_study
from .tables import write_tables


@dataclass(frozen=True)
class Written:
    """The files of one job, and what the summary or the report needs to know of them."""

    files: list[Path]
    study: tuple[str, dict[str, Any]] | None = None
    figure: tuple[str, str, str] | None = None


def _figure_job(figure: Figure, root: Path, is_partial: bool) -> Written:
    return Written(
        figure.write(root / "figures", is_partial),
        figure=(figure.name, figure.title, figure.caption),
    )


def _tables_job(results: Results, name: str, root: Path) -> Written:
    return Written(
        write_tables(results[name], root / "tables"), study=(name, summarise_study(results, name))
    )


def plan(results: Results, root: Path, figures: bool = True) -> list[Callable[[], Written]]:
    """The same list on every rank."""
    drawn = all_figures(results) if figures else []
    tables = [partial(_tables_job, results, name, root) for name in results]
    return [
        *tables,
        *(partial(_figure_job, figure, root, results.partial) for figure in drawn),
    ]


def _remove_outdated(root: Path, files: list[str]) -> None:
    """Delete what the last analysis wrote and this one did not, and nothing of the user's."""
    try:
        earlier = set(json.loads((root / "summary.json").read_bytes())["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return
    for path in (*root.glob("tables/*"), *root.glob("figures/*")):
        if path.relative_to(root).as_posix() in earlier - set(files):
            path.unlink()


def finish(results: Results, root: Path, written: list[Written]) -> str:
    """Write summary.json and report.html; return the text for the log."""
    files = [path.relative_to(root).as_posix() for item in written for path in item.files]
    summary = summarise(results, dict(item.study for item in written if item.study), files)
    _remove_outdated(root, files)
    write_text(root / "summary.json", json.dumps(summary, indent=1, allow_nan=False) + "\n")
    write_text(
        root / "report.html",
        render(summary, [item.figure for item in written if item.figure], root),
    )
    return f"{log_text(summary)}\nThe report is {root / 'report.html'}"
