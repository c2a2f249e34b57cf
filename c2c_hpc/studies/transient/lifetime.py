"""The mean time until a chain first escapes: the time that chains were at risk, over their escapes.

Once all chains have escaped this is the mean of their first passages. Until then it is the
likeliest lifetime for a constant rate of escape, and warns unless that rate has settled. Its lower
bound extrapolates nothing.
"""

import numpy as np
from scipy.special import bdtr

from ...analysis.doubts import Doubt, rounded_up
from ...analysis.findings import Findings
from ...analysis.propagation import difference
from ...analysis.resampling import with_errors
from ...chains.ends import End
from ...config import limits
from ...observables.escapes import BOUND, CONFIDENCE, LEVELS, PRIVATE, PassageMeans
from ...theory.cut_off import CutOffState

_ABOUT = ("lifetime",)
_ESCAPE_PER_CUTOFF = 1.5
# With fewer escapes the lifetime is too skewed for its error.
_ENOUGH_ESCAPES = 25
# The chance that a constant rate of escape is taken for a changing one.
_FALSE_ALARM = 5e-3
# If no larger share of the chains is left, the escapes have shown the rate to its end.
_HARDLY_ANY = 0.05
# A remedy runs on for so many lifetimes, after which hardly a chain is left.
_LIFETIMES_TO_WAIT = 4
# Or for so many times the growth of a peak, after which the start no longer shows.
_GROWTHS_TO_WAIT = 200
# The shares of the escaped chains that count as many and as few, and the fewest that say so.
_MANY, _FEW, _FEWEST_FALLEN = 0.1, 0.02, 5


def _cut_off_states(ends: tuple[End, End]) -> list[CutOffState]:
    return [end.state for end in ends if isinstance(end.state, CutOffState)]


def usual_escape_mass(ends: tuple[End, End]) -> float | None:
    cutoffs = [state.cutoff for state in _cut_off_states(ends)]
    return _ESCAPE_PER_CUTOFF * max(cutoffs) if cutoffs else None


def barrier(ends: tuple[End, End]) -> dict[str, float]:
    """As an attribute: the lowest m^2 / (4 |beta|) of the metastable reservoirs, if any."""
    heights = [one.m**2 / (-4 * one.beta) for one in _cut_off_states(ends) if one.is_metastable]
    return {"barrier": min(heights)} if heights else {}


def add_lifetime_from_rate(result: Findings, rates: np.ndarray, escapes: int) -> None:
    """Add `lifetime`. `rates` holds the rate of escape, and then its resamples."""
    rate = rates[0] if escapes else np.nan
    # The rate is close to linear in the counts, so its errors hold down to a few escapes.
    lifetime = {"lifetime": np.asarray(1 / rate)}
    deviations = {"lifetime": -difference(rates[1:], rates[0]) / rate**2}
    result.add_resampled((with_errors(lifetime, [deviations]), deviations))


def _later(result: Findings, time: float) -> dict[str, list[int]]:
    """The remedy of one more time."""
    times = result.datasets["time"].tolist()
    later = rounded_up(max(time, 2 * times[-1]))
    return {"times": [*times, later]} if later <= limits.SWEEPS else {}


def _late_lifetime(counts: PassageMeans) -> float:
    """One over the rate of escape in the second half of the time, with at least one escape."""
    escapes = max(float(counts.escapes - counts.early_escapes), 1)
    return float(counts.at_risk - counts.early_at_risk) / escapes


def _uneven_rate(result: Findings, counts: PassageMeans, left: int) -> list[Doubt]:
    """At a constant rate, each half of the time has escapes in proportion to its time at risk.

    It matters only as far as the chains that are left have to be extrapolated.
    """
    escapes, early = round(float(counts.escapes)), round(float(counts.early_escapes))
    share, late_at_risk = (
        counts.early_at_risk / counts.at_risk,
        counts.at_risk - counts.early_at_risk,
    )
    chance = 2 * min(bdtr(early, escapes, share), bdtr(escapes - early, escapes, 1 - share))
    late, lifetime = _late_lifetime(counts), result.estimate("lifetime")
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
    """Chains escape less often while their first peaks are `growing`. Few escapes may hide that."""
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


def _falling_back(counts: PassageMeans, escape_mass: float) -> list[str]:
    """A note if many peaks do not last. The first passage is right all the same."""
    fell, reached = counts.fell_back, counts.reached
    if fell[0] < max(_MANY * reached[0], _FEWEST_FALLEN):
        return []
    (safe,) = np.nonzero(fell <= _FEW * reached)
    # One level more, because the chains that have only just passed may yet fall back.
    better = LEVELS[min(safe[0] + 1, len(LEVELS) - 1) if len(safe) else -1] * escape_mass
    shown = rounded_up(better) if better >= 10 else f"{better:.2g}"
    note = (
        f"many chains fall back: {fell[0] / reached[0]:.0%} of those that passed `escape_mass` "
        "later had no mass above half of it. So `lifetime` is the time to a passing peak. For a "
        f"lasting one, use `escape_mass: {shown}` under a new name for the study."
    )
    if not len(safe) or not reached[safe[0]]:
        note += " No chain has stayed that high yet, so it may also need later `times`."
    return [note]


def _take_last_means(result: Findings) -> PassageMeans:
    """Remove the datasets of the counts. Returns the last time's values, and then its resamples."""
    rows = []
    for name in (PRIVATE + field for field in PassageMeans._fields):
        value = result.datasets[name][-1]
        rows.append(np.concatenate([[value], value + result.deviations[name][:, -1]]))
        result.remove(name)
    return PassageMeans(*rows)


def add_lifetime(result: Findings, chains: int, escape_mass: float, usual_mass: float) -> None:
    """Add the lifetime, its lower bound and any doubts. `chains` have reached the last time."""
    means, least = _take_last_means(result), result.datasets.pop(BOUND)[-1]
    del result.dimensions.of[BOUND]
    if not result.datasets["time"][-1]:
        return
    counts = PassageMeans(*(np.rint(chains * rows[0]) for rows in means))
    escapes, left = int(counts.escapes), chains - int(counts.reached[0])
    with np.errstate(all="ignore"):
        add_lifetime_from_rate(result, means.escapes / means.at_risk, escapes)
    result.add({"lifetime_at_least": least})
    result.attributes["lifetime_estimator"] = "first_passage"
    bound = f"With {CONFIDENCE:.0%} confidence the lifetime is above {int(least):_} sweeps."
    if counts.started_above == chains:
        result.notes.append("all chains start above `escape_mass`, so there is no lifetime.")
        return
    if counts.started_above:
        result.notes.append(
            f"{counts.started_above:.0f} chains start above `escape_mass`, and are left out of "
            "`lifetime`."
        )
    if not escapes:
        result.notes.append(f"no chain has escaped, so `lifetime` is undefined. {bound}")
    elif escapes < _ENOUGH_ESCAPES:
        problem = f"too few events: only {escapes} of {chains:_} chains escaped. {bound}"
        growth = 4 * _ENOUGH_ESCAPES / escapes
        if left < 2 * _ENOUGH_ESCAPES:
            result.doubts.append(Doubt(problem, _ABOUT, growth=growth))
        else:
            remedy = _later(result, growth * result.datasets["time"][-1])
            result.doubts.append(Doubt(problem, _ABOUT, remedy=remedy))
    share_left = left / (left + escapes)
    if escapes and left:
        # A peak's energy makes a random walk, of about one usual energy a sweep.
        growing = (escape_mass / usual_mass) ** 2 if usual_mass else 0.0
        uneven = _uneven_rate(result, counts, left)
        result.doubts += uneven or _short_watch(result, share_left, growing)
    # The chains that are left may as well go on at the late rate, which is a systematic error.
    lifetime = result.datasets["lifetime"]
    at_late_rate = lifetime + share_left * (_late_lifetime(counts) - lifetime)
    result.widen_errors({"late_rate": {"lifetime": at_late_rate}})
    result.notes += _falling_back(counts, escape_mass)
