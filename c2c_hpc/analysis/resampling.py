"""The jackknife, which finds errors by leaving out one bin of the data at a time.

Bins are independent: seeds, or long stretches of a seed. The data without one bin are a resample.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy.special import ndtr, stdtrit

from .estimate import Estimate
from .propagation import difference

# Arrays by name. Their first axis runs over resamples.
Arrays = dict[str, np.ndarray]
Statistic = Callable[[Arrays], Arrays]
# Estimates, and the deviations whose squares add up to their variances.
Resamples = tuple[dict[str, Estimate], Arrays]

_BATCH_VALUES = 200_000


def small_sample_factor(bins: int) -> float:
    """Student's factor on an error from `bins` samples, so that one error still covers 68%."""
    return float(stdtrit(bins - 1, ndtr(1.0)))


def with_errors(values: Arrays, batches: Iterable[Arrays]) -> dict[str, Estimate]:
    variances = {name: np.zeros_like(value) for name, value in values.items()}
    for deviations in batches:
        for name, deviation in deviations.items():
            with np.errstate(over="ignore"):  # beta is huge on a site that is nearly empty
                variances[name] += (deviation**2).sum(axis=0)
    return {name: Estimate(values[name], np.sqrt(variances[name])) for name in values}


@dataclass(frozen=True)
class Resampled:
    """A value, and how far it moves when each bin of the data is left out (the jackknife).

    The deviations are scaled so that their squares add up to the variance.
    """

    value: np.ndarray
    deviations: np.ndarray


class Bins:
    """The jackknife over bins, which are independent parts of the data, such as seeds.

    Each row sums[name][bin] holds the number of samples, and then the sums over those samples.
    """

    def __init__(self, sums: Mapping[str, np.ndarray]) -> None:
        self._sums = sums
        self._totals = {name: rows.sum(axis=0) for name, rows in sums.items()}
        weights = next(iter(sums.values()))[:, 0]
        self.count = float(weights.sum())
        self._filled = np.flatnonzero(weights)
        self._shares = weights / max(weights.sum(), 1)

    def __len__(self) -> int:
        return len(self._filled)

    def total(self, name: str) -> float:
        """The number of samples in the sums called `name`, over all bins."""
        return float(self._totals[name][0])

    @staticmethod
    def _evaluate(statistic: Statistic, sums: Arrays) -> Arrays:
        with np.errstate(all="ignore"):
            return statistic({name: rows[:, 1:] / rows[:, :1] for name, rows in sums.items()})

    def values(self, statistic: Statistic) -> Arrays:
        """Evaluate `statistic` on the means over all bins, without errors."""
        whole = self._evaluate(statistic, {name: row[None] for name, row in self._totals.items()})
        return {name: np.asarray(value[0]) for name, value in whole.items()}

    def _deviations(self, statistic: Statistic, values: Arrays) -> Iterator[Arrays]:
        """Yield how far `statistic` moves from `values` when each bin is left out.

        The deviations come in batches, to bound the memory. Their squares add up to the variance.
        """
        if len(self) < 2:
            yield {name: np.full((1, *value.shape), np.nan) for name, value in values.items()}
            return
        batch = max(1, _BATCH_VALUES // sum(value.size for value in values.values()))
        for start in range(0, len(self), batch):
            left_out = self._filled[start : start + batch]
            rest = {name: self._totals[name] - rows[left_out] for name, rows in self._sums.items()}
            scale = np.sqrt(1 - self._shares[left_out]) * small_sample_factor(len(self))
            yield {
                name: (difference(resampled, values[name]).T * scale).T
                for name, resampled in self._evaluate(statistic, rest).items()
            }

    def estimates(self, statistic: Statistic) -> dict[str, Estimate]:
        """Evaluate `statistic` on the means over all bins, with its jackknife errors."""
        values = self.values(statistic)
        return with_errors(values, self._deviations(statistic, values))

    def resamples(self, statistic: Statistic, names: Sequence[str] | None = None) -> Resamples:
        """The estimates of `statistic`, and their jackknife deviations as [bin, ...].

        Deviations are kept only for the results in `names`, or for all if that is None.
        """
        values = self.values(statistic)
        kept = {
            name: np.zeros((len(self._shares), *values[name].shape))
            for name in values
            if names is None or name in names
        }

        def batches_while_keeping_rows() -> Iterator[Arrays]:
            places = iter(self._filled.tolist() if len(self) > 1 else [0])
            for batch in self._deviations(statistic, values):
                rows = list(islice(places, len(next(iter(batch.values())))))
                for name, deviations in kept.items():
                    deviations[rows] = batch[name]
                yield batch

        return with_errors(values, batches_while_keeping_rows()), kept

    def resampled(self, statistic: Callable[[Arrays], np.ndarray]) -> Resampled:
        """The value and jackknife deviations of a `statistic` that returns one small array."""

        def named(means: Arrays) -> Arrays:
            return {"": statistic(means)}

        values = self.values(named)
        batches = [deviations[""] for deviations in self._deviations(named, values)]
        return Resampled(values[""], np.concatenate(batches))


def combine(parts: list[Resampled], statistic: Callable[[np.ndarray], Arrays]) -> Resamples:
    """Evaluate a statistic of several independent points, with its errors and deviations.

    The statistic takes values[resample, part]. Each part is resampled in turn, while the others
    keep their values.
    """
    stacked, batches = np.stack([part.value for part in parts]), []
    with np.errstate(all="ignore"):
        values = {name: np.asarray(value[0]) for name, value in statistic(stacked[None]).items()}
        for index, part in enumerate(parts):
            varied = np.repeat(stacked[None], len(part.deviations), axis=0)
            varied[:, index] += part.deviations
            found = statistic(varied)
            batches.append({name: difference(found[name], values[name]) for name in values})
        deviations = {name: np.concatenate([batch[name] for batch in batches]) for name in values}
        return with_errors(values, batches), deviations
