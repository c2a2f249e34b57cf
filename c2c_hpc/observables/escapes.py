"""The chains that hold a mass above `escape_mass`: now, and for the first time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..analysis.findings import Findings
from ..analysis.resampling import Arrays
from ..analysis.samples import Samples
from ..chains.chain_set import ChainSet
from .base import Observable, Sums

# In units of `escape_mass`: the masses for which the chains that fell back from above are counted.
LEVELS = 2 ** (np.arange(13) / 4)
# The lifetime follows from the datasets with this prefix, which are then removed.
PRIVATE = "passages/"
BOUND = PRIVATE + "bound"
# The least chance that the lower bound on the lifetime holds.
CONFIDENCE = 0.95


@dataclass(frozen=True, kw_only=True)
class Escapes(Observable):
    """Counts the chains that hold such a mass at the time of the sample."""

    def sums(self) -> Sums:
        return Sums(2, since_format=3)

    def add(self, chains: ChainSet, sums: np.ndarray, memory: Arrays) -> None:
        above = chains.masses.max(axis=1) > self.setup.escape_mass
        sums += [self.setup.chains, np.count_nonzero(above)]

    def add_results(self, result: Findings, samples: Samples) -> None:
        result.measure(samples.bins("escapes"), lambda means: {"escaped": means["escapes"][:, 0]})


class PassageMeans(NamedTuple):
    """The sums of `Passages` for each chain. An escape is a first passage after time 0."""

    started_above: np.ndarray
    escapes: np.ndarray
    # The sweeps until a chain escaped, or until now if it has not.
    at_risk: np.ndarray
    # The same two up to half of the time.
    early_escapes: np.ndarray
    early_at_risk: np.ndarray
    # For each of the `LEVELS`, the chains that have been above it, and those that then fell back.
    reached: np.ndarray
    fell_back: np.ndarray

    @classmethod
    def of(cls, means: np.ndarray) -> "PassageMeans":
        """From means[resample, entry]."""
        singles, by_level = np.split(means, [-2 * len(LEVELS)], axis=1)
        return cls(*singles.T, *np.split(by_level, 2, axis=1))


def lower_bound(waits: np.ndarray, seeds: int) -> float:
    """A bound on the lifetime, from each bin's mean wait for an escape or for the last time.

    No wait has a mean above the lifetime tau. So by Markov's inequality the product of n
    independent waits exceeds 20 tau^n in at most one run of 20, whatever their distribution.
    """
    independent = min(len(waits), seeds)  # the bins of a lone seed share its picks
    if not independent or not waits.all():
        return 0.0
    return float(np.exp(np.log(waits).mean()) * (1 - CONFIDENCE) ** (1 / independent))


@dataclass(frozen=True, kw_only=True)
class Passages(Observable):
    """Reads what the sweep loop has recorded after every sweep."""

    def sums(self) -> Sums:
        return Sums(1 + 5 + 2 * len(LEVELS), since_format=4)

    def add(self, chains: ChainSet, sums: np.ndarray, memory: Arrays) -> None:
        assert self.setup.escape_mass
        waited, highest, fallen_from = chains.passages.T
        levels, half = LEVELS * self.setup.escape_mass, chains.time // 2
        has_escaped = (highest > levels[0]) & (waited > 0)
        singles = [
            np.ones(len(waited)),
            (highest > levels[0]) & (waited == 0),
            has_escaped,
            waited,
            has_escaped & (waited <= half),
            np.minimum(waited, half),
        ]
        columns = [*singles, highest[:, None] > levels, fallen_from[:, None] > levels]
        sums += np.column_stack(columns).sum(axis=0)

    def add_results(self, result: Findings, samples: Samples) -> None:
        def statistic(means: Arrays) -> Arrays:
            found = PassageMeans.of(means["passages"])
            counts = {f"{PRIVATE}{name}": one for name, one in found._asdict().items()}
            return counts | {"ever_escaped": found.reached[:, 0]}

        result.measure(samples.bins("passages"), statistic, ("level",))
        sums = np.array([run.blocks["passages"].sums.sum(axis=0) for run in samples.read()])
        chains, totals = sums[:, 0], PassageMeans.of(sums[:, 1:])
        watched = chains - totals.started_above
        waits = totals.at_risk[watched > 0] / watched[watched > 0]
        result.add({BOUND: lower_bound(waits, round(chains.sum() / self.setup.chains))})
