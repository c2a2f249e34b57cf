"""A rare current may be carried by a condensed chain, whose pinned peaks no population samples."""

from ..analysis.doubts import Doubt

CONDENSING_TILT = Doubt(
    "a condensing tilt: by the additivity principle, the chains that carry these currents reach "
    "the critical line. Their peaks may grow too slowly for any run, and `scgf` would then be too "
    "low."
)
