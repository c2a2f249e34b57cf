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
    profiles,
    regions,
    transient,
)
from .chart import Figure

# Modules whose `figures` take one study, by the kind that they are for.
_BY_KIND = {
    "ness": (paths, profiles, correlations, fluctuations, regions),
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


def figures(results: Results | StudyResults) -> dict[str, Any]:
    """Draw the report's figures anew, to be restyled and saved.

    Parameters
    ----------
    results : Results or StudyResults
        All results, or one study.

    Returns
    -------
    dict
        A matplotlib Figure by each figure's name.

    Examples
    --------
    >>> drawn = c2c_hpc.figures(c2c_hpc.open_results("results/example")["steady"])
    >>> drawn["steady_profiles"].savefig("profiles.pdf")
    """
    if isinstance(results, StudyResults):
        alone = Results(False, {}, {results.name: results})
        chosen = [figure for figure in all_figures(alone) if figure.studies]
    elif isinstance(results, Results):
        chosen = all_figures(results)
    else:
        raise InputError(f"give results or one of their studies, not {type(results).__name__}.")
    return {figure.name: figure.drawn() for figure in chosen}
