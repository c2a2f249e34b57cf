"""Warnings about a fit of L across points: its points are in doubt, or driven too hard."""

import numpy as np

from ..analysis.doubts import Doubt

_LARGEST_BIAS = 0.02

CONDENSED_PATHS = Doubt("too few paths stay in the homogeneous region, so all are fitted.")
WARNED_PATHS = Doubt("some of the fitted paths have warnings of their own.")
WARNED_SIZES = Doubt("some of the results at finite N have warnings of their own.")


def strong_drive_doubts(relative_bias: np.ndarray) -> list[Doubt]:
    if np.abs(relative_bias).max() > _LARGEST_BIAS:
        problem = "the drives are so strong that their bias widens the errors by over 2%."
        return [Doubt(problem, advice="Use weaker ones.")]
    return []
