"""Checks that a run has settled and is long enough for its errors."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from .blocks import ENOUGH_BINS, RELAXATIONS_PER_BIN, Division, History
from .estimate import Estimate
from .resampling import small_sample_factor

# The chance that one check warns about a healthy point.
FALSE_ALARM = 2e-4
# On the critical line c^2 has a skewness of 6.6. In a mean of this many it is 0.4.
ENOUGH_STATES = 256


def significant(sigmas: np.ndarray, bins: int) -> np.ndarray:
    """Which of several signed deviations, in errors from `bins` samples, are beyond chance."""
    if bins < 2:
        return np.zeros(sigmas.shape, bool)
    threshold = -stdtrit(bins - 1, FALSE_ALARM / 2 / sigmas.size) / small_sample_factor(bins)
    return np.asarray(sigmas > threshold)


def in_sigmas(estimate: Estimate, expected: float = 0.0) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray((estimate.value - expected) / estimate.error)


def length_warnings(division: Division, bins: int, relaxation: float) -> list[str]:
    needed = ENOUGH_BINS * RELAXATIONS_PER_BIN * relaxation / len(division.parts)
    remedy = f"Use at least {ENOUGH_BINS} seeds"
    remedy += f", or {needed:.2g} sweeps." if 0 < needed < np.inf else "."
    if not division.independent:
        return [
            "too short for its errors: its time blocks are correlated, so they "
            f"may be too small. {remedy}"
        ]
    if bins < ENOUGH_BINS:
        return [f"too short for its errors: they rest on only {bins} independent samples. {remedy}"]
    return []


def sample_warnings(samples: float, remedy: str) -> list[str]:
    if samples < ENOUGH_STATES:
        return [
            f"too few samples for its errors: they rest on {samples:.0f} states of a chain, "
            f"which miss the rare high masses. {remedy}"
        ]
    return []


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


def seed_warnings(seeds: int, chains: int) -> list[str]:
    """Warn of too few seeds or chains, for a result whose bins are whole seeds."""
    remedy = f"Use at least {ENOUGH_BINS} seeds."
    if seeds == 1:
        return [
            "too short for its errors: they come from the chains of one seed, which share their "
            f"sequence of sites, so they may be too small. {remedy}"
        ]
    if seeds < ENOUGH_BINS:
        return [f"too short for its errors: they rest on only {seeds} seeds. {remedy}"]
    return sample_warnings(seeds * chains, "Use more `chains` or `seeds`.")
