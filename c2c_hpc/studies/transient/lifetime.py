"""The mean time until a chain escapes: the time that chains were at risk, over their escapes.

This is the likeliest lifetime for a constant rate of escape, with those that never escaped counted
for as long as they were watched.
"""

import numpy as np
from scipy.special import gammaincinv, kolmogi

from ...analysis.convergence import FALSE_ALARM
from ...analysis.estimate import Estimate
from ...analysis.findings import Findings
from ...analysis.propagation import difference
from ...analysis.resampling import with_errors
from ...chains.ends import End
from ...theory.cut_off import CutOffState

# A mass this far beyond any that a reservoir draws seldom falls back.
_ESCAPE_PER_CUTOFF = 1.5
_ENOUGH_ESCAPES = 10
_CONFIDENCE = 0.95


def _cut_off_states(ends: tuple[End, End]) -> list[CutOffState]:
    return [end.state for end in ends if isinstance(end.state, CutOffState)]


def usual_escape_mass(ends: tuple[End, End]) -> float | None:
    cutoffs = [state.cutoff for state in _cut_off_states(ends)]
    return _ESCAPE_PER_CUTOFF * max(cutoffs) if cutoffs else None


def barrier(ends: tuple[End, End]) -> dict[str, float]:
    """As an attribute: the lowest m^2 / (4 |beta|) of the metastable reservoirs, if any."""
    heights = [one.m**2 / (-4 * one.beta) for one in _cut_off_states(ends) if one.is_metastable]
    return {"barrier": min(heights)} if heights else {}


class _Survival:
    """The share of chains that are left, at each time from 0 on."""

    def __init__(self, result: Findings, chains: int) -> None:
        # Unless time 0 is measured, no chain starts as escaped.
        times, self._chains = result.datasets["time"], chains
        before = int(times[0] > 0)
        self.times = np.pad(times, (before, 0))
        self.left = 1 - np.pad(result.datasets["escaped"], (before, 0))
        self._deviations = -np.pad(result.deviations["escaped"], ((0, 0), (before, 0)))

    def at_risk(self, left: np.ndarray) -> np.ndarray:
        """The time at risk in each interval, for an exponential decay. The last chain is a half."""
        floored = np.maximum(left, 0.5 / self._chains)
        earlier, fall = floored[..., :-1], -np.diff(np.log(floored))
        with np.errstate(all="ignore"):
            mean = earlier * np.where(fall == 0, 1.0, -np.expm1(-fall) / fall)
        return np.asarray(np.diff(self.times) * np.where(left[..., :-1] > 0, mean, 0.0))

    def resampled_rate(self) -> tuple[float, np.ndarray]:
        """The rate of escape, and its deviations."""
        left = np.vstack([self.left, self.left + self._deviations])
        with np.errstate(all="ignore"):
            rates = (left[:, 0] - left[:, -1]) / self.at_risk(left).sum(axis=1)
        return float(rates[0]), difference(rates[1:], rates[0])


def _uneven_rate(survival: _Survival, escapes: int, lifetime: Estimate) -> list[str]:
    """At a constant rate, escapes are spread like the time at risk: Kolmogorov's test.

    It matters only as far as the chains that are left have to be extrapolated.
    """
    left, at_risk = survival.left, np.cumsum(survival.at_risk(survival.left))
    escaped = left[0] - left[1:]
    gaps = np.abs(escaped / escaped[-1] - at_risk / at_risk[-1])
    if np.sqrt(escapes) * gaps.max() < kolmogi(FALSE_ALARM):
        return []
    split = gaps.argmax()
    early = escaped[split] / at_risk[split]
    late = max(0.0, escaped[-1] - escaped[split]) / (at_risk[-1] - at_risk[split])
    if not left[-1] * abs(1 - late * lifetime.value) > late * lifetime.error:
        return []
    return [
        f"the rate of escape is not constant: it goes from {early:.2g} to {late:.2g} a sweep, and "
        f"{left[-1]:.0%} of the chains are left. So `lifetime` is off by more than its error. Add "
        "later times, or raise `escape_mass` if such masses come and go."
    ]


def add_lifetime(result: Findings, chains: int) -> None:
    """Add the lifetime, its lower bound and any doubts. `chains` counts those of all seeds."""
    survival = _Survival(result, chains)
    left = survival.left
    if len(left) < 2:
        return
    escapes = max(0, round(chains * (left[0] - left[-1])))
    rate, rows = survival.resampled_rate()
    rate = rate if escapes else np.nan
    # The rate is close to linear in the counts, so its errors hold down to a few escapes.
    lifetime, deviations = {"lifetime": np.asarray(1 / rate)}, {"lifetime": -rows / rate**2}
    result.add_resampled((with_errors(lifetime, [deviations]), deviations))
    least = chains * survival.at_risk(left).sum() / gammaincinv(escapes + 1, _CONFIDENCE)
    result.add({"lifetime_at_least": least})
    bound = f"With {_CONFIDENCE:.0%} confidence it is above {least:.2g} sweeps."
    if left[0] <= 0:
        result.notes.append("all chains start above `escape_mass`, so there is no lifetime.")
    elif not escapes:
        result.notes.append(f"no chain has escaped, so `lifetime` is undefined. {bound}")
    elif (steps := -np.diff(left)).max() > left[0] / 2:
        first, last = survival.times[steps.argmax() :][:2]
        result.warnings.append(
            f"most chains escaped between the times {first:_} and {last:_}, so `lifetime` is "
            "rougher than its error says. Run it anew with more `times` there."
        )
    elif escapes < _ENOUGH_ESCAPES:
        result.warnings.append(
            f"only {escapes} of {chains:_} chains escaped, too few for the error of `lifetime`. "
            f"{bound} Add later `times` or more `seeds`."
        )
    else:
        result.warnings += _uneven_rate(survival, escapes, result.estimate("lifetime"))
