"""A rate can leave triplets so slow that the fit of Green-Kubo ends before they move."""

import numpy as np

from ..analysis.doubts import Doubt
from ..analysis.findings import Findings


def slow_triplet_doubts(result: Findings, unseen: float) -> list[Doubt]:
    """Warn if the share of the resistance that went `unseen` outweighs the error of L."""
    L, error = result.estimate("L")
    if not unseen > np.abs(error / L).min() / 2:
        return []
    problem = (
        f"too slow for its times: about {100 * unseen:.2g}% of the chain's resistance lies in "
        f"triplets that hardly move in the {result.attributes['fit_to']:.0f} sweeps of the "
        "fit. So L may be too high, and may even be 0."
    )
    return [Doubt(problem, advice="`kind: ness` measures the currents that such a chain carries.")]
