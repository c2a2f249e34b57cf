"""The skewness of a mean, which shows whether a few samples make up most of its error.

For n samples with the deviations d it is sum(d^3) / sum(d^2)^(3/2). That falls as 1 / sqrt(n) for
any distribution with light tails, is 1 / sqrt(k) for an event that was seen k times, and nears 1
when one sample outweighs all others.
"""

from typing import NamedTuple

import numpy as np

from .blocks import Blocks

# The most entries of one dataset whose skewness is watched. They are spread evenly.
MOST_WATCHED = 1024
# The name of the array in which an observable's memory summarises its watched entries.
SHAPE = "shape"
# A quantity that varies by less than this share of its size is constant, and shows only rounding.
_ROUNDING = 1e-12


def shape_name(sums: str) -> str:
    """The name under which a transient saves the `SampleSummary` of the sums called `sums`."""
    return f"{sums}_{SHAPE}"


def watched_entries(count: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, MOST_WATCHED)).round().astype(np.intp)


def _over(values: np.ndarray, unit: np.ndarray) -> np.ndarray:
    return np.asarray(np.divide(values, unit, out=np.zeros_like(values), where=unit > 0))


class SampleSummary(NamedTuple):
    """The count, mean, spread and skewness of some samples, each with a number for every entry.

    `spread` is the root of the summed squares of the deviations from the mean. No field holds a
    power of the values, so none overflows.
    """

    samples: np.ndarray
    mean: np.ndarray
    spread: np.ndarray
    skewness: np.ndarray

    @classmethod
    def empty(cls, entries: int) -> "SampleSummary":
        return cls(*np.zeros((len(cls._fields), entries)))

    @classmethod
    def of(cls, values: np.ndarray) -> "SampleSummary":
        """Summarise values[sample, entry]."""
        if not len(values):
            return cls.empty(values.shape[1])
        mean = values.mean(axis=0)
        deviations = values - mean
        largest = np.abs(deviations).max(axis=0)
        deviations /= np.where(largest > 0, largest, 1.0)
        squares = deviations * deviations
        root = np.sqrt(squares.sum(axis=0))
        skewness = _over(np.einsum("se,se->e", squares, deviations), root**3)
        return cls(np.full(len(mean), float(len(values))), mean, largest * root, skewness)

    @classmethod
    def of_blocks(cls, blocks: Blocks, columns: np.ndarray) -> "SampleSummary":
        """Summarise the `columns` of a run's sums, with each stretch of time as one sample.

        A sample is the mean over one of the `blocks`. A block that holds under half as many
        measurements as the fullest block is left out.
        """
        counts = blocks.sums[:, 0]
        (rows,) = np.nonzero(2 * counts >= max(1.0, counts.max(initial=0)))
        return cls.of(blocks.sums[np.ix_(rows, 1 + columns)] / counts[rows, None])

    def joined(self, other: "SampleSummary") -> "SampleSummary":
        """The summary of these samples and those of `other` together."""
        samples, step = self.samples + other.samples, other.mean - self.mean
        ours, theirs = _over(self.samples, samples), _over(other.samples, samples)
        pairs = self.samples * theirs
        spread = np.hypot(np.hypot(self.spread, other.spread), np.sqrt(pairs) * step)
        first, second, gap = (_over(one, spread) for one in (self.spread, other.spread, step))
        gap[pairs == 0] = 0
        skewness = self.skewness * first**3 + other.skewness * second**3
        skewness += pairs * (ours - theirs) * gap**3 + 3 * gap * (
            ours * second**2 - theirs * first**2
        )
        return SampleSummary(samples, self.mean + theirs * step, spread, skewness)

    def part(self, entries: slice) -> "SampleSummary":
        return SampleSummary(*(field[entries] for field in self))

    @property
    def varies(self) -> np.ndarray:
        return np.asarray(self.spread > _ROUNDING * np.sqrt(self.samples) * np.abs(self.mean))
