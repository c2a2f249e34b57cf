"""The C2C chain out of equilibrium: simulations, their results and theory, for notebooks.

Only `run` on several ranks needs MPI. Names are imported on first use, so that the command starts
at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import errors as errors

if TYPE_CHECKING:
    from .analysis.estimate import Estimate, stack
    from .analysis.fitting import fit
    from .errors import InputError
    from .pipeline.from_python import run
    from .prediction import exact_unpinned, predict
    from .report.figures import figures
    from .results.reading import open_results
    from .state_functions import densities, onsager_matrix, potentials, susceptibility
    from .stepping import Chains

__version__ = "1.4.0"
__all__ = [
    "Chains",
    "Estimate",
    "InputError",
    "densities",
    "exact_unpinned",
    "figures",
    "fit",
    "onsager_matrix",
    "open_results",
    "potentials",
    "predict",
    "run",
    "stack",
    "susceptibility",
]

_HOMES = {
    "Chains": "stepping",
    "Estimate": "analysis.estimate",
    "InputError": "errors",
    "densities": "state_functions",
    "exact_unpinned": "prediction",
    "figures": "report.figures",
    "fit": "analysis.fitting",
    "onsager_matrix": "state_functions",
    "open_results": "results.reading",
    "potentials": "state_functions",
    "predict": "prediction",
    "run": "pipeline.from_python",
    "stack": "analysis.estimate",
    "susceptibility": "state_functions",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
