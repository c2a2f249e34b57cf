"""Nearly all the weight of a population lies in its basin, which needs enough chains to hold it."""

from ..analysis.doubts import Doubt
from .remedies import ANEW

_FEWEST_CARRIERS, _USUAL_CHAINS = 10, 256


def basin_doubts(carriers: float, chains: int) -> list[Doubt]:
    """Warn if the weight is as concentrated as it would be on a few `carriers` of equal weight."""
    if not carriers < _FEWEST_CARRIERS:
        return []
    problem = (
        f"a starved basin: only about {carriers:.2g} of the {chains:_} `chains` carry its weight, "
        "so the climbs from it are too few, and `lifetime` may be far off."
    )
    return [Doubt(problem, advice=ANEW, remedy={"chains": max(4 * chains, _USUAL_CHAINS)})]
