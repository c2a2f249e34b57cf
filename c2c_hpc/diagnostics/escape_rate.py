"""Warn when `lifetime` rests on a rate of escape that is poorly known or not constant.

While some chains have not escaped, `lifetime` is an extrapolation of that rate.
"""

from scipy.special import bdtr

from ..analysis.doubts import Doubt, rounded_up
from ..analysis.findings import Findings
from ..analysis.passages import PassageMeans
from ..config import limits

_ABOUT = ("lifetime",)
# With fewer escapes the lifetime is too skewed for its error.
_ENOUGH_ESCAPES = 25
# The chance that a constant rate of escape is taken for a changing one.
_FALSE_ALARM = 5e-3
# If no larger share of the chains is left, the escapes have shown the rate to its end.
_HARDLY_ANY = 0.05
# A remedy runs on for this many lifetimes, after which hardly a chain is left.
_LIFETIMES_TO_WAIT = 4
# Or it runs for this many growth times of a peak, after which the start no longer shows.
_GROWTHS_TO_WAIT = 200


def _later(result: Findings, time: float) -> dict[str, list[int]]:
    """Suggest new `times` for the input: the present ones, and one later time.

    The new time is at least `time`, and at least twice the last one. The dict is empty if that
    would exceed the limit on sweeps.
    """
    times = result.datasets["time"].tolist()
    later = rounded_up(max(time, 2 * times[-1]))
    return {"times": [*times, later]} if later <= limits.SWEEPS else {}


def _uneven_rate(result: Findings, counts: PassageMeans, left: int) -> list[Doubt]:
    """Warn if the rate of escape differs between the two halves of the run.

    At a constant rate, each half has escapes in proportion to the time that chains waited in it. A
    difference matters only as far as the chains that are `left` have to be extrapolated.
    """
    escapes, early = round(float(counts.escapes)), round(float(counts.early_escapes))
    share, late_at_risk = (
        counts.early_at_risk / counts.at_risk,
        counts.at_risk - counts.early_at_risk,
    )
    chance = 2 * min(bdtr(early, escapes, share), bdtr(escapes - early, escapes, 1 - share))
    late, lifetime = counts.late_lifetime(), result.estimate("lifetime")
    share_left = left / (left + escapes)
    if chance > _FALSE_ALARM or share_left * abs(late - lifetime.value) < lifetime.error:
        return []
    problem = (
        f"the rate of escape is not constant: it goes from {early / counts.early_at_risk:.2g} a "
        f"sweep in the first half of the time to {(escapes - early) / late_at_risk:.2g} in the "
        f"second, and {share_left:.0%} of the chains are left. So `lifetime` is off by "
        "more than its statistical error."
    )
    time = result.datasets["time"][-1] + _LIFETIMES_TO_WAIT * late
    return [Doubt(problem, _ABOUT, remedy=_later(result, time))]


def _short_watch(result: Findings, share_left: float, growing: float) -> list[Doubt]:
    """Warn if the run is not long beside `growing`, the sweeps that a peak needs to grow.

    Chains escape less often during that time, and a few escapes may not show it.
    """
    last, (lifetime, error) = result.datasets["time"][-1], result.estimate("lifetime")
    if share_left <= _HARDLY_ANY or share_left * growing / last < error / lifetime / 2:
        return []
    problem = (
        f"the rate of escape is not constant yet: a peak needs about {growing:.2g} sweeps to grow "
        f"to `escape_mass`, and {share_left:.0%} of the chains are left at {last:_}. So "
        "`lifetime` may be too long."
    )
    time = min(_LIFETIMES_TO_WAIT * lifetime, _GROWTHS_TO_WAIT * growing)
    return [Doubt(problem, _ABOUT, remedy=_later(result, time))]


def unsettled_rate_doubts(
    result: Findings, counts: PassageMeans, left: int, growing: float
) -> list[Doubt]:
    """Warn if the rate of escape changes, or if the run is too short for it to have settled.

    `left` counts the chains that have not escaped, and `growing` is the time that a peak needs to
    grow.
    """
    share_left = left / (left + int(counts.escapes))
    return _uneven_rate(result, counts, left) or _short_watch(result, share_left, growing)


def few_escapes_doubts(
    result: Findings, escapes: int, left: int, chains: int, bound: str
) -> list[Doubt]:
    """Warn if too few chains have escaped for a reliable `lifetime`.

    `bound` is a sentence for the warning, on what is known of the lifetime all the same.
    """
    if not 0 < escapes < _ENOUGH_ESCAPES:
        return []
    problem = f"too few events: only {escapes} of {chains:_} chains escaped. {bound}"
    growth = 4 * _ENOUGH_ESCAPES / escapes
    if left < 2 * _ENOUGH_ESCAPES:
        return [Doubt(problem, _ABOUT, growth=growth)]
    return [Doubt(problem, _ABOUT, remedy=_later(result, growth * result.datasets["time"][-1]))]
