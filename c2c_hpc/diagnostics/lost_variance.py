"""Warn of a variance that is lost in rounding, because it is tiny beside the squared mean."""

import numpy as np

from ..analysis.covariance import ABOUT_PAIRS
from ..analysis.doubts import Doubt
from ..wording import places_text

# A variance must be this many times the rounding of the products that it comes from.
_ROUNDINGS = 100
# Rounding below this share of the largest variance is no loss, as on a site that has not yet moved.
_NEGLIGIBLE = 1e-9


def lost_variance_doubts(mean: np.ndarray, square: np.ndarray, is_single: bool) -> list[Doubt]:
    """Warn of the sites whose variance, `square` minus `mean` squared, is lost in rounding."""
    rounding = _ROUNDINGS * np.finfo(np.float32 if is_single else float).eps * square
    variances = square - mean**2
    is_lost = (variances < rounding) & (rounding > _NEGLIGIBLE * variances.max())
    if not is_lost.any():
        return []
    problem = (
        "rounding hides a variance: the mass of "
        f"{places_text('site', (np.flatnonzero(is_lost) + 1).tolist())} varies too little "
        f"for its size, in {'single' if is_single else 'double'} precision."
    )
    advice = "A function under `measure` can subtract the usual mass before it squares."
    if is_single:
        advice += " If release 1.3.0 or an earlier one began this study, use a new name."
    return [Doubt(problem, ABOUT_PAIRS, advice)]
