"""Collect the report's figures. Each module here offers those for which the results have data."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ...errors import InputError
from ...results.records import Record, Results, StudyResults
from . import (
    census,
    closed,
    conversion,
    correlations,
    covariance_maps,
    currents,
    equilibrium,
    escapes,
    fluctuations,
    green_kubo,
    large_deviations,
    onsager,
    own,
    paths,
    phases,
    profiles,
    regions,
    sizes,
    transient,
)
from .chart import Figure
from .layout import width_in_inches
from .selection import left_out, studies

# Modules whose `figures` take one study, by the kind that they are for.
_COVARIANCE = (correlations, covariance_maps)
_BY_KIND = {
    "ness": (currents, paths, sizes, profiles, phases, *_COVARIANCE, fluctuations, regions),
    "onsager": (green_kubo, sizes),
    "closed": (closed, *_COVARIANCE, fluctuations),
    "transient": (transient, census, escapes, *_COVARIANCE),
    "cloning": (large_deviations,),
    "escape": (escapes,),
}
# The modules whose figures set all `onsager` studies beside theory.
_COMPARISONS = (onsager, conversion)


def _telling(figure: Figure, among: Sequence[Record]) -> Figure:
    """Add to the caption of `figure` which of the points `among` it does not show."""
    return replace(figure, caption=figure.caption + left_out(figure.records, among))


def all_figures(results: Results) -> list[Figure]:
    """List each study's figures, led by the user's own measurements. Pure theory comes last."""
    of_one = [
        replace(_telling(figure, study), studies=(name,))
        for name, study in results.items()
        for module in (own, *_BY_KIND.get(study.kind, ()))
        for figure in module.figures(study)
    ]
    of_L = [point for study in studies(results, "onsager") for point in study]
    comparisons = [
        _telling(figure, of_L) for module in _COMPARISONS for figure in module.figures(results)
    ]
    theory = [figure.comparing([]) for figure in equilibrium.figures()]
    return [*of_one, *comparisons, *theory]


def figures(
    results: Results | StudyResults, width: str | float | None = None, panel: str | None = None
) -> dict[str, Any]:
    """Draw the report's figures anew, to be restyled and saved.

    Parameters
    ----------
    results : Results or StudyResults
        All results, or one study.
    width : str or float, optional
        Draw for print at exactly this width, with 8-point labels. Give "column" (8.6 cm), "page"
        (17.8 cm), a length such as "90mm" or "246pt", or a number of inches. Panels that do not
        fit side by side are stacked, and legends go below. Without it, figures suit a screen.
    panel : str, optional
        Draw only the panel with this letter, such as "b", with its own labels and legend. A figure
        of one panel counts as "a". Figures that have no such panel are left out.

    Returns
    -------
    dict
        A matplotlib Figure by each figure's name.

    Examples
    --------
    >>> study = c2c_hpc.open_results("results/example")["steady"]
    >>> drawn = c2c_hpc.figures(study, width="column")
    >>> drawn["steady_profiles"].savefig("profiles.pdf")
    >>> c2c_hpc.figures(study, width="column", panel="b")["steady_profiles"].savefig("energy.pdf")
    """
    inches = None if width is None else width_in_inches(width)
    if isinstance(results, StudyResults):
        alone = Results(False, {}, {results.name: results})
        chosen = [figure for figure in all_figures(alone) if figure.studies]
    elif isinstance(results, Results):
        chosen = all_figures(results)
    else:
        raise InputError(f"give results or one of their studies, not {type(results).__name__}.")
    if panel is None:
        return {figure.name: figure.drawn(inches) for figure in chosen}
    letters = sorted({letter for figure in chosen for letter in figure.letters}) or ["a"]
    if not isinstance(panel, str) or panel not in letters:
        raise InputError(
            f"panel: no figure has a panel {panel!r}. Give one of {', '.join(letters)}."
        )
    drawn = {one.name: one.drawn(inches, panel) for one in chosen if panel in one.letters}
    return {name: canvas for name, canvas in drawn.items() if canvas.axes[0].get_visible()}
