"""Whether a difference is beyond chance, and how some quantities changed during a run."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from .blocks import History
from .estimate import Estimate
from .resampling import small_sample_factor

# The chance that one check warns about a healthy point.
FALSE_ALARM = 2e-4


def significant(sigmas: np.ndarray, bins: int) -> np.ndarray:
    """Which of the deviations `sigmas` are too far above zero to be chance.

    They are in units of errors that were estimated from `bins` independent samples.
    """
    if bins < 2:
        return np.zeros(sigmas.shape, bool)
    threshold = -stdtrit(bins - 1, FALSE_ALARM / 2 / sigmas.size) / small_sample_factor(bins)
    return np.asarray(sigmas > threshold)


def in_sigmas(estimate: Estimate, expected: float = 0.0) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray((estimate.value - expected) / estimate.error)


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
    """How much each quantity has changed from the first half of the run to the second.

    Seed k is cut into about parts[k] stretches. Each stretch of the first half is compared with the
    one half a run later.
    """
    changes = []
    for (blocks, measured, *_), cuts in zip(histories, parts, strict=True):
        pairs = max(1, min(cuts, len(blocks.used(measured))) // 2)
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
    """Average each quantity over the seeds, as a function of time during the run.

    Returns the middle of each time block, and means[time, quantity] with errors. Only the seeds
    that have run longest are used. With one seed, the error is the scatter between successive
    blocks. Under a periodic drive, a short block may have samples in only some of the seeds. Such a
    block is left out unless at least two seeds have a sample in it.
    """
    longest = max(history.measured for history in histories)
    complete = [blocks for blocks, measured, *_ in histories if measured == longest]
    sums = np.array([blocks.used(longest) for blocks in complete])
    sampled = (sums[:, :, 0] > 0).sum(axis=0) >= min(2, len(sums))
    times = complete[0].centres(longest)[sampled]
    if len(sums) > 1:
        by_time = (rows[rows[:, 0] > 0] for rows in sums.swapaxes(0, 1)[sampled])
        found = [tuple(_mean_over_rows(rows[:, 1:] / rows[:, :1])) for rows in by_time]
        return times, Estimate(*np.reshape(found, (-1, 2, sums.shape[2] - 1)).swapaxes(0, 1))
    means = sums[:, sampled, 1:] / sums[:, sampled, :1]
    scatter = (
        np.sqrt((np.diff(means[0], axis=0) ** 2).mean(axis=0) / 2) if len(times) > 1 else np.nan
    )
    return times, Estimate(means[0], np.zeros_like(means[0]) + scatter)
