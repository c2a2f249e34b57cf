"""Each module offers the figures that the results allow."""

from ...storage.reader import Results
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
)
from .chart import Figure

_MODULES = (
    equilibrium,
    onsager,
    paths,
    correlations,
    regions,
    conversion,
    methods,
    profiles,
    closed,
)


def all_figures(results: Results) -> list[Figure]:
    return [figure for module in _MODULES for figure in module.figures(results)]
