"""The base of the updaters that weigh, copy and drop the chains of a seed, its population."""

from abc import ABC
from dataclasses import dataclass
from typing import ClassVar

from ..chains.keeper import Shapes
from .base import Updater


@dataclass(frozen=True, kw_only=True)
class Population(Updater, ABC):
    """The base of the updaters that give each chain a weight, and copy or drop chains by it.

    Only such an updater knows the weights, so it also does the measuring. It adds its measurements
    to memory["totals"], from where a `Ledger` moves them into the run's sums. memory["lineage"] has
    a row for each chain, which a copy of that chain inherits.
    """

    # The names of the totals, from `kernels/population_totals.py`.
    totals: ClassVar[tuple[str, ...]]

    copies_chains = True

    def memory(self) -> Shapes:
        return {"totals": (len(self.totals),), "is_measured": ()}

    def chain_axes(self) -> dict[str, int]:
        return {"lineage": 0}

    def next_time(self, time: int) -> int:
        """The first multiple of `every` after `time`. A population is weighed at time 0 too."""
        return (time // self.every + 1) * self.every
