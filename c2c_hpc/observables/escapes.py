"""The chains that hold a mass above `escape_mass`: now, and for the first time."""

from dataclasses import dataclass

import numpy as np

from ..analysis.findings import Findings
from ..analysis.passages import LEVELS, PassageMeans, lower_bound
from ..analysis.resampling import Arrays
from ..analysis.samples import Samples
from ..chains.chain_set import ChainSet
from .base import Observable, Sums

# The lifetime follows from the datasets with this prefix, which are then removed.
PRIVATE = "passages/"
BOUND = PRIVATE + "bound"


@dataclass(frozen=True, kw_only=True)
class Escapes(Observable):
    """Measures the share of chains that have a mass above `escape_mass` at the sample's time."""

    @property
    def headlines(self) -> list[str]:
        return ["escaped", "ever_escaped", "lifetime"]

    def sums(self) -> Sums:
        return Sums(2, since_format=3)

    def add(self, chains: ChainSet, sums: np.ndarray, memory: Arrays) -> None:
        above = chains.masses.max(axis=1) > self.setup.escape_mass
        sums += [self.setup.chains, np.count_nonzero(above)]

    def add_results(self, result: Findings, samples: Samples) -> None:
        result.measure(samples.bins("escapes"), lambda means: {"escaped": means["escapes"][:, 0]})


@dataclass(frozen=True, kw_only=True)
class Passages(Observable):
    """Measures when each chain first had a mass above `escape_mass`, which gives `lifetime`.

    It reads the record that the sweep loop updates after every sweep.
    """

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
