"""Warn if a transient starts from too few different configurations for reliable errors."""

from ..analysis.blocks import ENOUGH_BINS
from ..analysis.doubts import Doubt
from ..kernels import LANES

ENOUGH_ROWS = ENOUGH_BINS * LANES


def few_starts_doubts(used: int) -> list[Doubt]:
    """Warn if the number of starting configurations that a transient has `used` is too small."""
    if used >= ENOUGH_ROWS:
        return []
    problem = (
        f"too few starts for its errors: {used} rows are used, and those of one seed of "
        "`configurations()` share their picks."
    )
    advice = f"Start from {ENOUGH_ROWS} or more configurations, with as many chains in all."
    return [Doubt(problem, advice=advice)]
