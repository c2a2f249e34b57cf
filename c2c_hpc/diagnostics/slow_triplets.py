"""Warn if a rate leaves some triplets too slow to move within the times of a Green-Kubo fit."""

import numpy as np

from ..analysis.doubts import Doubt
from ..analysis.findings import Findings


def slow_triplet_doubts(result: Findings, unseen: float) -> list[Doubt]:
    """Warn if triplets that hardly move during the Green-Kubo fit could bias L noticeably.

    `unseen` is the share of the chain's resistance to a current that lies in such triplets. It is
    compared with the relative error of L.
    """
    L, error = result.estimate("L")
    if not unseen > np.abs(error / L).min() / 2:
        return []
    problem = (
        f"too slow for its times: about {100 * unseen:.2g}% of the chain's resistance lies in "
        f"triplets that hardly move in the {result.attributes['fit_to']:.0f} sweeps of the "
        "fit. So L may be too high, and may even be 0."
    )
    return [Doubt(problem, advice="`kind: ness` measures the currents that such a chain carries.")]
