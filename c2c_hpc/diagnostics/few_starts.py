"""An ensemble of starts is itself a sample, which must be large enough for the errors."""

from ..analysis.blocks import ENOUGH_BINS
from ..analysis.doubts import Doubt
from ..kernels import LANES

ENOUGH_ROWS = ENOUGH_BINS * LANES


def few_starts_doubts(used: int) -> list[Doubt]:
    """Warn if a transient has `used` too few rows of its ensemble."""
    if used >= ENOUGH_ROWS:
        return []
    problem = (
        f"too few starts for its errors: {used} rows are used, and those of one seed of "
        "`configurations()` share their picks."
    )
    advice = f"Start from {ENOUGH_ROWS} or more configurations, with as many chains in all."
    return [Doubt(problem, advice=advice)]
