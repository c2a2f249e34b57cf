"""Warn if too few chains of an `escape` population remain in the metastable state, or basin.

Each chain has a statistical weight. The chains in the basin hold nearly all of it, and every peak
that grows toward an escape begins in one of them.
"""

from ..analysis.doubts import Doubt
from .remedies import ANEW

_FEWEST_CARRIERS, _USUAL_CHAINS = 10, 256


def basin_doubts(carriers: float, chains: int) -> list[Doubt]:
    """Warn if too few of the `chains` carry the population's weight.

    `carriers` is their effective number: one over the sum of the squared shares of the weight.
    """
    if not carriers < _FEWEST_CARRIERS:
        return []
    problem = (
        f"a starved basin: only about {carriers:.2g} of the {chains:_} `chains` carry its weight, "
        "so the climbs from it are too few, and `lifetime` may be far off."
    )
    return [Doubt(problem, advice=ANEW, remedy={"chains": max(4 * chains, _USUAL_CHAINS)})]
