"""The lifetime: the mean time until a chain first holds a mass above `escape_mass`.

The estimate is the total time that the chains spent before escaping, over the number of escapes.
Once all chains have escaped, that is the mean of their escape times. Until then it assumes a
constant rate of escape, and there is a warning unless the rate has settled. The lower bound,
`lifetime_at_least`, makes no such assumption.
"""

import numpy as np

from ...analysis.findings import Findings
from ...analysis.passages import CONFIDENCE, PassageMeans
from ...analysis.propagation import difference
from ...analysis.resampling import with_errors
from ...chains.ends import End
from ...diagnostics.escape_rate import few_escapes_doubts, unsettled_rate_doubts
from ...diagnostics.falling_back import falling_back_notes
from ...observables.escapes import BOUND, PRIVATE
from ...theory.cut_off import CutOffState

_ESCAPE_PER_CUTOFF = 1.5


def _cut_off_states(ends: tuple[End, End]) -> list[CutOffState]:
    return [state for end in ends for state in end.states if isinstance(state, CutOffState)]


def usual_escape_mass(ends: tuple[End, End]) -> float | None:
    cutoffs = [state.cutoff for state in _cut_off_states(ends)]
    return _ESCAPE_PER_CUTOFF * max(cutoffs) if cutoffs else None


def barrier(ends: tuple[End, End]) -> dict[str, float]:
    """The attribute `barrier`: how hard it is for a peak to start growing by itself.

    A reservoir with beta < 0 and m < 0 is metastable: its distribution of masses falls by the
    factor exp(-B), with B = m^2 / (4 |beta|), before it rises again. The barrier is the lowest B
    among the `ends`, and the dict is empty if they have no such reservoir.
    """
    heights = [one.m**2 / (-4 * one.beta) for one in _cut_off_states(ends) if one.is_metastable]
    return {"barrier": min(heights)} if heights else {}


def add_lifetime_from_rate(result: Findings, rates: np.ndarray, escapes: int) -> None:
    """Add `lifetime`. `rates` holds the rate of escape, and then its resamples."""
    rate = rates[0] if escapes else np.nan
    # The rate is close to linear in the counts, so its errors hold down to a few escapes.
    lifetime = {"lifetime": np.asarray(1 / rate)}
    deviations = {"lifetime": -difference(rates[1:], rates[0]) / rate**2}
    result.add_resampled((with_errors(lifetime, [deviations]), deviations))


def _take_last_means(result: Findings) -> PassageMeans:
    """Remove the helper datasets of the escape counts from `result`, and return their last values.

    Each field of the answer holds the value at the last time, followed by its resamples.
    """
    rows = []
    for name in (PRIVATE + field for field in PassageMeans._fields):
        value = result.datasets[name][-1]
        rows.append(np.concatenate([[value], value + result.deviations[name][:, -1]]))
        result.remove(name)
    return PassageMeans(*rows)


def add_lifetime(result: Findings, chains: int, escape_mass: float, usual_mass: float) -> None:
    """Add the lifetime, its lower bound and any warnings to `result`.

    `chains` is the number of chains that have reached the last time, and `usual_mass` the mean mass
    of an ordinary site.
    """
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
    result.doubts += few_escapes_doubts(result, escapes, left, chains, bound)
    if escapes and left:
        # A peak's energy makes a random walk, of about one usual energy a sweep.
        growing = (escape_mass / usual_mass) ** 2 if usual_mass else 0.0
        result.doubts += unsettled_rate_doubts(result, counts, left, growing)
    # The chains that are left may as well go on at the late rate, which is a systematic error.
    lifetime, share_left = result.datasets["lifetime"], left / (left + escapes)
    at_late_rate = lifetime + share_left * (counts.late_lifetime() - lifetime)
    result.widen_errors({"late_rate": {"lifetime": at_late_rate}})
    result.notes += falling_back_notes(counts, escape_mass)
