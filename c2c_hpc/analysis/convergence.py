"""Checks that a run has settled and is long enough for its errors."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from .blocks import ENOUGH_BINS, History
from .doubts import EVERYTHING, Doubt
from .estimate import Estimate
from .resampling import small_sample_factor

# The chance that one check warns about a healthy point.
FALSE_ALARM = 2e-4
# On the critical line c^2 has a skewness of 6.6. In a mean of this many it is 0.4.
ENOUGH_STATES = 256
# A run that still drifts shows no time scale, so its remedy is one that is this much longer.
DRIFT_GROWTH = 30


def significant(sigmas: np.ndarray, bins: int) -> np.ndarray:
    """Which of several signed deviations, in errors from `bins` samples, are beyond chance."""
    if bins < 2:
        return np.zeros(sigmas.shape, bool)
    threshold = -stdtrit(bins - 1, FALSE_ALARM / 2 / sigmas.size) / small_sample_factor(bins)
    return np.asarray(sigmas > threshold)


def in_sigmas(estimate: Estimate, expected: float = 0.0) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray((estimate.value - expected) / estimate.error)


def sample_doubts(
    states: float, about: tuple[str, ...] = EVERYTHING, advice: str = ""
) -> list[Doubt]:
    """Warn of a mean over too few independent states of a chain."""
    if states >= ENOUGH_STATES:
        return []
    problem = (
        f"too few samples for its errors: they rest on {states:.0f} states of a chain, "
        "which miss the rare high masses."
    )
    return [Doubt(problem, about, advice, growth=2 * ENOUGH_STATES / max(states, 1))]


def drifting(what: str, advice: str = "") -> Doubt:
    problem = f"drifting: {what} differ between the halves of the run."
    return Doubt(problem, advice=advice, growth=DRIFT_GROWTH, needs_warmup=True)


@dataclass(frozen=True)
class Trend:
    """The change of some quantities from the first half of a run to the second, in errors."""

    sigmas: np.ndarray
    samples: int

    @property
    def rising(self) -> np.ndarray:
        return significant(self.sigmas, self.samples)

    @property
    def changing(self) -> np.ndarray:
        return significant(np.abs(self.sigmas), self.samples)


def trend(histories: list[History], parts: list[int]) -> Trend:
    """Pair each stretch of a seed's first half with the one half a run later."""
    changes = []
    for (blocks, measured, *_), cuts in zip(histories, parts, strict=True):
        pairs = max(1, cuts // 2)
        sums = blocks.regrouped(measured, 2 * pairs)
        if sums[:, 0].all():
            means = sums[:, 1:] / sums[:, :1]
            changes.extend(means[pairs:] - means[:pairs])
    if len(changes) < 2:
        return Trend(np.zeros(histories[0][0].sums.shape[1] - 1), len(changes))
    return Trend(in_sigmas(_mean_over_rows(np.array(changes))), len(changes))


def _mean_over_rows(rows: np.ndarray) -> Estimate:
    error = rows.std(axis=0, ddof=1) / np.sqrt(len(rows)) * small_sample_factor(len(rows))
    return Estimate(rows.mean(axis=0), error)


def mean_history(histories: list[History]) -> tuple[np.ndarray, Estimate]:
    """Times and means[time, quantity] over the seeds that have run longest.

    With one seed the error is the scatter between successive blocks.
    """
    longest = max(history.measured for history in histories)
    complete = [blocks for blocks, measured, *_ in histories if measured == longest]
    sums = np.array([blocks.used(longest) for blocks in complete])
    sampled = sums[0, :, 0] > 0
    times = complete[0].centres(longest)[sampled]
    means = sums[:, sampled, 1:] / sums[:, sampled, :1]
    if len(means) > 1:
        return times, _mean_over_rows(means)
    scatter = (
        np.sqrt((np.diff(means[0], axis=0) ** 2).mean(axis=0) / 2) if len(times) > 1 else np.nan
    )
    return times, Estimate(means[0], np.zeros_like(means[0]) + scatter)


def seed_doubts(seeds: int, chains: int) -> list[Doubt]:
    """Warn of too few seeds or chains, for a result whose bins are whole seeds."""
    if seeds >= ENOUGH_BINS:
        return sample_doubts(seeds * chains)
    cause = f"they rest on only {seeds} seeds."
    if seeds == 1:
        cause = (
            "they come from the chains of one seed, which share their sequence of sites, so they "
            "may be too small."
        )
    enough = max(ENOUGH_BINS, -(-ENOUGH_STATES // chains))
    return [Doubt(f"too short for its errors: {cause}", remedy={"seeds": enough})]
