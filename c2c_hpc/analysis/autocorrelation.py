"""Estimate a run's autocorrelation time, which is how long its samples stay correlated.

There are two estimates, and both assume an exponential decay. The first compares the scatter of
means over stretches of the run with the scatter that independent samples would give. It takes the
variance of one sample from the chains at the end of the run. The second measures how alike the
means of successive time blocks are, and works if the correlations last nearly as long as a block.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtri

from .blocks import History
from .convergence import FALSE_ALARM

# Each seed is cut into 16, 4 or 1 stretches. The first cut whose stretches are longer than 8
# autocorrelation times is used.
_CUTS, _TIMES_PER_STRETCH = (16, 4, 1), 8
_FEWEST_SAMPLES = 4
# Fewer last masses than this miss the rare high ones, so the kurtosis of c^2 on the critical line
# stands in for their own.
_ENOUGH_MASSES, _CRITICAL_KURTOSIS = 64, 88
# A quantity that varies less than this is conserved, and shows only rounding.
_SMALLEST_SPREAD = 1e-10
# The candidate times, as fractions of the run. A run cannot show a time longer than itself.
_TIMES = np.geomspace(1e-13, 1, 600)


class Autocorrelation(NamedTuple):
    """An autocorrelation time and its error, in sweeps.

    `at_least` is a lower bound, two errors below `time`, so that chance raises no warning.
    """

    time: float = 0.0
    error: float = 0.0
    at_least: float = 0.0

    @classmethod
    def between(cls, times: np.ndarray) -> "Autocorrelation":
        """Build the result from four `times`: the estimate shifted by -2, -1, 0 and 1 errors."""
        return cls(float(times[2]), float(times[3] - times[1]) / 2, float(times[0]))

    @property
    def at_most(self) -> float:
        return self.time + 2 * self.error

    def against(self, predicted: float) -> float:
        """Return the measured `time` if even its lower bound exceeds the `predicted` time.

        Otherwise the measured time may be high by chance, so the lower bound `at_least` is
        returned.
        """
        return self.time if self.at_least > predicted else self.at_least


_OFFSETS_IN_ERRORS = np.arange(-2, 2)


def _kurtosis(deviations: np.ndarray) -> float:
    scaled = deviations / np.sqrt(np.mean(deviations**2))
    return max(3.0, float(np.mean(scaled**4)))


def _inefficiency(samples: float, decay: np.ndarray) -> np.ndarray:
    """The variance of a mean of correlated samples, divided by that of independent ones.

    `decay` is the spacing of the samples, divided by the autocorrelation time.
    """
    loss = -np.expm1(-decay)
    return np.asarray(
        (2 - loss) / loss + 2 * (1 - loss) * np.expm1(-samples * decay) / (samples * loss**2)
    )


def _variance(histories: list[History], column: int) -> tuple[float, float] | None:
    """The variance of one sample of a quantity, and the squared relative error of that variance.

    Returns None if the quantity is conserved, or if too little is known of it.
    """
    last = np.concatenate([history.last[:, column] for history in histories])
    known = [
        history.local_variance[column]
        for history in histories
        if len(history.local_variance) > column
    ]
    local = float(np.mean(known)) if known else 0.0
    if len(last) >= _FEWEST_SAMPLES and last.std() > _SMALLEST_SPREAD * abs(last.mean()):
        enough = len(last) >= _ENOUGH_MASSES
        kurtosis = _kurtosis(last - last.mean()) if enough else _CRITICAL_KURTOSIS
        found, relative_error_squared = last.var(ddof=1), (kurtosis - 1) / (len(last) - 1)
        # `local` comes from the whole run and is more precise, but lacks the covariance between
        # sites that a strong drive adds. So it is used unless the last masses contradict it.
        if not abs(found - local) < 2 * np.sqrt(relative_error_squared) * local:
            return float(found), relative_error_squared
    return (local, 0.0) if local > 0 else None


def _from_scatter(histories: list[History], column: int, tests: int) -> Autocorrelation | None:
    measured, chains, found = histories[0].measured, len(histories[0].last), None
    if (variance := _variance(histories, column)) is None:
        return None
    for cuts in _CUTS:
        sums = np.concatenate([history.blocks.regrouped(measured, cuts) for history in histories])
        counts, totals = sums[:, 0], sums[:, 1 + column]
        if len(sums) < _FEWEST_SAMPLES or counts.min() < 2 * chains:
            continue
        deviations = (totals - counts * totals.sum() / counts.sum()) / np.sqrt(counts)
        if not deviations.any():
            return None
        ratio = (deviations**2).sum() / (len(sums) - 1) / variance[0]
        spread = np.sqrt((_kurtosis(deviations) - 1) / (len(sums) - 1) + variance[1])
        samples = counts.mean() / chains
        curve = _inefficiency(samples, 1 / (cuts * samples * _TIMES))
        times = measured * np.interp(ratio * np.exp(spread * _OFFSETS_IN_ERRORS), curve, _TIMES)
        # Samples cannot show a time that is much shorter than their spacing.
        times[times < measured / (cuts * samples) / 4] = 0.0
        found, freedom = Autocorrelation.between(times), 2 / spread**2
        # Between sparse samples, a chance excess would read as a time as long as their spacing.
        if ratio * freedom < chdtri(freedom, FALSE_ALARM / tests):
            found = found._replace(at_least=0.0)
        if _TIMES_PER_STRETCH * found.time < measured / cuts:
            break
    return found


def _from_neighbours(histories: list[History], column: int, tests: int) -> Autocorrelation | None:
    """Estimate the autocorrelation time from how alike successive stretches of a run are.

    The means of quantity number `column` in successive time blocks are compared by von Neumann's
    ratio. Returns None if chance could explain their likeness in one of `tests` such comparisons.
    """
    measured, length = histories[0].measured, histories[0].blocks.length
    sums = np.array([history.blocks.sums[: measured // length] for history in histories])
    if sums.shape[1] < _FEWEST_SAMPLES or not sums[..., 0].all():
        return None
    means = sums[..., 1 + column] / sums[..., 0]
    rounding = [history.rounding[column] for history in histories if history.rounding]
    if not means.std() > max(_SMALLEST_SPREAD * abs(means.mean()), np.median(rounding or 0)):
        return None
    steps = np.diff(means, axis=1)
    likeness = np.arctanh(np.clip(1 - np.mean(steps**2) / (2 * means.var(ddof=1)), 0, 1 - 1e-9))
    spread = 1 / np.sqrt(steps.size)
    if likeness < -ndtri(FALSE_ALARM / tests) * spread:
        return None
    decay = length / (measured * _TIMES)
    curve = np.expm1(-decay) ** 2 / (2 * (decay + np.expm1(-decay)))
    return Autocorrelation.between(
        measured * np.interp(np.tanh(likeness + spread * _OFFSETS_IN_ERRORS), curve, _TIMES)
    )


def _estimates(histories: list[History]) -> Iterator[Autocorrelation | None]:
    longest = max(history.measured for history in histories)
    complete = [
        history for history in histories if history.measured == longest and len(history.last)
    ]
    columns = complete[0].last.shape[1] if complete else 0
    for column in range(columns):
        yield _from_scatter(complete, column, columns)
        yield _from_neighbours(complete, column, columns)


def autocorrelation(histories: Iterable[list[History]]) -> Autocorrelation | None:
    """The autocorrelation time of the slowest quantity in the histories, or None if none shows.

    The slowest is the one with the highest lower bound, so that a noisy estimate does not win.
    """
    found = [one for seeds in histories for one in _estimates(seeds) if one is not None]
    return max(found, key=lambda one: (one.at_least, one.time), default=None)
