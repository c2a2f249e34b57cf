"""Warn if a cloning population is too small for the correction of its bias to hold.

The correction is of first order in 1 / chains. `excess` is the measured bias, divided by the bias
that the same spread of weights would cause if a chain's descendants did not inherit its advantage.
The excess is near 1 where the first order holds, and grows with `chains` where the descendants of a
few chains take over the population.
"""

from ..analysis.doubts import Doubt, rounded_up
from ..analysis.findings import Floor
from ..config import limits
from .remedies import ANEW

MORE_CHAINS = Floor("the bias of the finite population alone leaves", f"Raise `chains`. {ANEW}")
# With a smaller excess and more chains than these, the first order holds however long the run.
_HARMLESS_EXCESS, _FEW_CHAINS = 1.25, 100
# Otherwise, the systematic error times the excess must stay below this many statistical errors.
_MOST_ERRORS = 1.5


def share_in_error(excess: float) -> float:
    """The multiple of a result's correction for the finite population that enters its error.

    `excess` is the measured bias, divided by the bias expected of a large enough population. The
    further it lies above 1, the less the correction can be trusted.
    """
    return max(excess, 1.0) / 2


def bias_doubts(bias: float, error: float, excess: float, chains: int) -> list[Doubt]:
    """Warn if a cloning population of `chains` chains is too small to correct its bias.

    `bias` is the correction made to the generating function `scgf`, and `error` is the statistical
    error of `scgf`. The further `excess` lies above 1, the less the correction can be trusted.
    """
    feared = max(excess, 1.0) * share_in_error(excess) * bias
    if (excess < _HARMLESS_EXCESS and chains > _FEW_CHAINS) or not feared > _MOST_ERRORS * error:
        return []
    problem = (
        f"too small a population: with `chains` at {chains:_}, a few families carry the weight, "
        "so its bias cannot be bounded. `scgf` may be too low, and the currents too close to the "
        "usual ones, by more than their errors."
    )
    more = min(rounded_up(4 * chains * min(feared / error, 16)), limits.POPULATION)
    return [Doubt(problem, advice=ANEW, remedy={"chains": more} if more > chains else {})]
