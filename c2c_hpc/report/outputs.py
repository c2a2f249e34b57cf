"""All files beside results.h5, as jobs that the ranks can share out."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from ..errors import RunError
from ..paths import as_text
from ..results.records import Results
from ..storage.atomic import write_text
from .figures import all_figures
from .figures.chart import Figure
from .html import Shown, render
from .summary import log_text, summarise, summarise_study
from .tables import table_paths, write_tables


@dataclass(frozen=True)
class Written:
    """The files of one job, and what the summary or the report needs to know of them."""

    files: list[Path]
    study: tuple[str, dict[str, Any]] | None = None
    figure: Shown | None = None
    failure: str | None = None


def derived_files(results: Results, root: Path) -> dict[Path, set[str]]:
    """Each table and figure that these results may have, and the studies that it shows."""
    tables = {
        path: {name}
        for name, study in results.items()
        for path in table_paths(study, root / "tables").values()
    }
    return tables | {
        path: set(figure.studies)
        for figure in all_figures(results)
        for path in figure.paths(root / "figures")
    }


def _figure_job(figure: Figure, root: Path, is_partial: bool, draw: bool) -> Written:
    """Write one figure's files if `draw` is set, and report those that exist or the failure.

    Files from an earlier run count too, because any that no longer matched have been removed.
    """
    paths = figure.paths(root / "figures")
    try:
        if draw:
            figure.write(root / "figures", is_partial)
    except RunError:
        raise
    except Exception as error:
        return Written([], failure=f"the figure {figure.name} could not be drawn: {error!r}")
    present = [path for path in paths if path.is_file()]
    shown = Shown(figure.name, figure.title, figure.caption, figure.studies, figure.folded)
    return Written(present, figure=shown if paths[0] in present else None)


def _tables_job(results: Results, name: str, root: Path) -> Written:
    return Written(
        write_tables(results[name], root / "tables"), study=(name, summarise_study(results, name))
    )


def plan(results: Results, root: Path, figures: bool = True) -> list[Callable[[], Written]]:
    """List the jobs that write the tables and the figures. Every rank gets the same list."""
    tables = [partial(_tables_job, results, name, root) for name in results]
    return [
        *tables,
        *(
            partial(_figure_job, figure, root, results.partial, figures)
            for figure in all_figures(results)
        ),
    ]


def finish(results: Results, root: Path, written: list[Written]) -> str:
    """Write summary.json and report.html; return the text for the log."""
    files = [as_text(path.relative_to(root).as_posix()) for item in written for path in item.files]
    summary = summarise(results, dict(item.study for item in written if item.study), files)
    failures = [item.failure for item in written if item.failure]
    summary["warnings"] += failures
    write_text(root / "summary.json", json.dumps(summary, indent=1, allow_nan=False) + "\n")
    write_text(
        root / "report.html",
        render(results, [item.figure for item in written if item.figure], failures, root),
    )
    return f"{log_text(summary)}\nThe report is {root / 'report.html'}"
