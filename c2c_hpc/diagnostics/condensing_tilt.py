"""Warn if the chain condenses under a tilt, since pinned peaks grow too slowly for cloning."""

from ..analysis.doubts import Doubt

CONDENSING_TILT = Doubt(
    "a condensing tilt: by the additivity principle, the chains that carry these currents reach "
    "the critical line. Their peaks may grow too slowly for any run, and `scgf` would then be too "
    "low."
)
