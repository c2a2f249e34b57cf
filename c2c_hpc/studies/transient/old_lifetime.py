"""The lifetime of a point begun with release 1.2.0, which saw escapes only at the listed times.

The share of chains with no mass above `escape_mass` is taken as the share that has survived, and is
interpolated exponentially between the times.
"""

import numpy as np

from ...analysis.findings import Findings
from ...diagnostics.old_lifetime import OLD_LIFETIME
from .lifetime import add_lifetime_from_rate


def _at_risk(times: np.ndarray, left: np.ndarray, chains: int) -> np.ndarray:
    """The mean time that a chain spends before escaping, up to the last of the `times`.

    left[resample, time] is the share that has not escaped. A share of 0 counts as half a chain, so
    that its logarithm is finite.
    """
    floored = np.maximum(left, 0.5 / chains)
    earlier, fall = floored[:, :-1], -np.diff(np.log(floored))
    mean = earlier * np.where(fall == 0, 1.0, -np.expm1(-fall) / fall)
    return np.asarray((np.diff(times) * np.where(left[:, :-1] > 0, mean, 0.0)).sum(axis=1))


def add_old_lifetime(result: Findings, chains: int) -> None:
    times, escaped = result.datasets["time"], result.datasets["escaped"]
    before = int(times[0] > 0)  # unless time 0 is measured, no chain starts as escaped
    if len(times) + before < 2:
        return
    resampled = np.vstack([escaped, escaped + result.deviations["escaped"]])
    left = 1 - np.pad(resampled, ((0, 0), (before, 0)))
    lost = left[:, 0] - left[:, -1]
    with np.errstate(all="ignore"):
        at_risk = _at_risk(np.pad(times, (before, 0)), left, chains)
        escapes = max(0, round(chains * lost[0]))
        add_lifetime_from_rate(result, lost / at_risk, escapes)
    # Any chain may have escaped and fallen back unseen, so these data bound no first passage.
    result.add({"lifetime_at_least": 0.0})
    result.attributes["lifetime_estimator"] = "listed_times"
    result.doubts.append(OLD_LIFETIME)
