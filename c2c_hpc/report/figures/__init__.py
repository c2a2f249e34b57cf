"""Each module offers the figures that the results allow."""

from dataclasses import replace

from ...results.records import Results
from . import (
    closed,
    conversion,
    correlations,
    equilibrium,
    methods,
    onsager,
    paths,
    profiles,
    regions,
    transient,
)
from .chart import Figure

# Modules whose `figures` take one study, by the kind that they are for.
_BY_KIND = {
    "ness": (paths, profiles, correlations, regions),
    "onsager": (methods,),
    "closed": (closed,),
    "transient": (transient,),
}
# Those that set all `onsager` studies beside theory.
_COMPARISONS = (onsager, conversion)


def all_figures(results: Results) -> list[Figure]:
    own = [
        replace(figure, studies=(name,))
        for name, study in results.items()
        for module in _BY_KIND.get(study.kind, ())
        for figure in module.figures(study)
    ]
    comparisons = [figure for module in _COMPARISONS for figure in module.figures(results)]
    theory = [figure.comparing([]) for figure in equilibrium.figures()]
    return [*own, *comparisons, *theory]
