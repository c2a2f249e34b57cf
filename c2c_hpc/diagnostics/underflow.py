"""Warn if a drained chain's masses are so small that their powers underflow."""

from ..analysis.doubts import Doubt
from ..analysis.findings import Findings
from ..wording import at_times

# Errors of the fourth moment square it again, and doubles end near 1e-308.
_SMALLEST_MASS = 1e-35


def underflow_doubts(result: Findings) -> list[Doubt]:
    """Warn of the times at which a transient's masses are too small for its results."""
    mean = result.datasets["mean_a"]
    if not (drained := (mean > 0) & (mean < _SMALLEST_MASS)).any():
        return []
    problem = (
        f"the masses are below {_SMALLEST_MASS:g} {at_times(result.datasets['time'][drained])}, "
        "where their powers and errors underflow."
    )
    return [Doubt(problem, advice="Rescale them, or stop earlier.")]
