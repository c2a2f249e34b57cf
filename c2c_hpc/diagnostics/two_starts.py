"""Warn if rings that were started in two different ways give different results.

In equilibrium the start cannot matter.
"""

import numpy as np

from ..analysis.convergence import in_sigmas, significant
from ..analysis.doubts import Doubt
from ..analysis.estimate import Estimate
from ..analysis.resampling import Resampled

STARTS_DISAGREE = Doubt(
    "the spread and the condensed start disagree, so at least one has not reached equilibrium.",
    advice="That needs a new name for the study.",
    remedy={"moves": "anywhere", "warmup": "auto"},
)


def starts_disagree(first: Resampled, second: Resampled) -> bool:
    variance = (first.deviations**2).sum(axis=0) + (second.deviations**2).sum(axis=0)
    sigmas = in_sigmas(Estimate(first.value - second.value, np.sqrt(variance)))
    return bool(
        significant(np.abs(sigmas), len(first.deviations) + len(second.deviations) - 1).any()
    )
