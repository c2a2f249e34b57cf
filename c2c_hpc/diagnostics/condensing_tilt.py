"""Warn if the rare currents that `kind: cloning` favours make the chain condense.

Pinned peaks grow too slowly for cloning to sample them.
"""

from ..analysis.doubts import Doubt

CONDENSING_TILT = Doubt(
    "a condensing tilt: by the additivity principle, the chains that carry these currents reach "
    "the critical line. Their peaks may grow too slowly for any run, and `scgf` would then be too "
    "low."
)
