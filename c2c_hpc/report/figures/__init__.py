"""Each module offers the figures that the results allow."""

from dataclasses import replace
from typing import Any

from ...errors import InputError
from ...results.records import Results, StudyResults
from . import (
    census,
    closed,
    conversion,
    correlations,
    equilibrium,
    escapes,
    fluctuations,
    methods,
    onsager,
    own,
    paths,
    phases,
    profiles,
    regions,
    transient,
)
from .chart import Figure
from .layout import width_in_inches

# Modules whose `figures` take one study, by the kind that they are for.
_BY_KIND = {
    "ness": (paths, profiles, phases, correlations, fluctuations, regions),
    "onsager": (methods,),
    "closed": (closed, correlations, fluctuations),
    "transient": (transient, census, escapes, correlations),
}
# Those that set all `onsager` studies beside theory.
_COMPARISONS = (onsager, conversion)


def all_figures(results: Results) -> list[Figure]:
    of_one = [
        replace(figure, studies=(name,))
        for name, study in results.items()
        for module in (*_BY_KIND.get(study.kind, ()), own)
        for figure in module.figures(study)
    ]
    comparisons = [figure for module in _COMPARISONS for figure in module.figures(results)]
    theory = [figure.comparing([]) for figure in equilibrium.figures()]
    return [*of_one, *comparisons, *theory]


def figures(results: Results | StudyResults, width: str | float | None = None) -> dict[str, Any]:
    """Draw the report's figures anew, to be restyled and saved.

    Parameters
    ----------
    results : Results or StudyResults
        All results, or one study.
    width : str or float, optional
        Draw for print at exactly this width, with 8-point labels. Give "column" (8.6 cm), "page"
        (17.8 cm), a length such as "90mm" or "246pt", or a number of inches. Panels that do not
        fit side by side are stacked, and legends go below. Without it, figures suit a screen.

    Returns
    -------
    dict
        A matplotlib Figure by each figure's name.

    Examples
    --------
    >>> study = c2c_hpc.open_results("results/example")["steady"]
    >>> drawn = c2c_hpc.figures(study, width="column")
    >>> drawn["steady_profiles"].savefig("profiles.pdf")
    """
    inches = None if width is None else width_in_inches(width)
    if isinstance(results, StudyResults):
        alone = Results(False, {}, {results.name: results})
        chosen = [figure for figure in all_figures(alone) if figure.studies]
    elif isinstance(results, Results):
        chosen = all_figures(results)
    else:
        raise InputError(f"give results or one of their studies, not {type(results).__name__}.")
    return {figure.name: figure.drawn(inches) for figure in chosen}
