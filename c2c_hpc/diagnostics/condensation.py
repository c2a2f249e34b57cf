"""Warn that a pinned chain in the condensed phase may have no steady state."""

import math

from ..analysis.doubts import Doubt

_ADVICE = "`kind: transient` follows the peaks in time."


def condensation_doubts(is_seen: bool, is_predicted: bool, is_growing: bool) -> list[Doubt]:
    """Warn of a pinned chain whose peaks grow, or that is seen or predicted to condense."""
    if is_growing:
        problem = (
            "no steady state: pinned peaks keep growing in the condensed stretch, so the profiles "
            "there and the currents depend on the length of the run."
        )
        return [Doubt(problem, advice=_ADVICE, growth=math.inf)]
    if not (is_seen or is_predicted):
        return []
    how = "enters" if is_seen else "is predicted to enter"
    problem = (
        f"the path {how} the condensed phase, where a pinned chain may have no steady state. "
        "This run shows no significant growth of peaks."
    )
    return [Doubt(problem, advice=_ADVICE)]
