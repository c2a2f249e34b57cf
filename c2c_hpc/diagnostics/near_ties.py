"""Warn of a start with a peak so barely pinned that the move's rounding may let it hop."""

from ..analysis.doubts import Doubt
from ..chains.accuracy import EXACT_TIE
from ..chains.setup import Setup


def tie_doubts(setup: Setup) -> list[Doubt]:
    if not setup.pinned or setup.start.near_tie(setup) <= EXACT_TIE:
        return []
    problem = (
        "the start has a peak that is pinned by less than the move can resolve, as in "
        "(1, 1.0001, 0). It is treated as a tie, and may hop."
    )
    return [Doubt(problem, advice="Make the masses equal, or let them differ by a percent.")]
