"""Warn that a `lifetime` begun by release 1.2.0 is not the mean time to the first escape."""

from ..analysis.doubts import Doubt

# Both the analysis of old checkpoints and the reading of old results give this warning.
OLD_LIFETIME = Doubt(
    "`lifetime` is the old estimate of release 1.2.0, which looked only at the listed times. It "
    "misses the chains that fell back between them, and can be twice the mean first passage.",
    ("lifetime",),
    "For the first passage, run the study under a new name.",
)
