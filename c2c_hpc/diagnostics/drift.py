"""Warn of a run that should be steady, but still changes."""

from ..analysis.doubts import Doubt

# A run that still drifts shows no time scale, so its remedy is one that is this much longer.
_DRIFT_GROWTH = 30

UNEQUAL_CURRENTS = Doubt(
    "unequal currents at the two ends: the chain is still gaining or losing mass or energy.",
    growth=_DRIFT_GROWTH,
    needs_warmup=True,
)


def drifting(what: str, advice: str = "") -> Doubt:
    problem = f"drifting: {what} differ between the halves of the run."
    return Doubt(problem, advice=advice, growth=_DRIFT_GROWTH, needs_warmup=True)
