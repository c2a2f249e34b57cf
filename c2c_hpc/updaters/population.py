"""What the updaters of a population share. Its chains carry weights, and are copied and dropped."""

from abc import ABC
from dataclasses import dataclass
from typing import ClassVar

from ..chains.keeper import Shapes
from .base import Updater


@dataclass(frozen=True, kw_only=True)
class Population(Updater, ABC):
    """An updater that also measures, since only it knows the weights.

    It adds to memory["totals"], which a `Ledger` moves into the time blocks. All that a copy of a
    chain inherits is in memory["lineage"], as [chain, column].
    """

    # The names of the totals, from `kernels/population_totals.py`.
    totals: ClassVar[tuple[str, ...]]

    copies_chains = True

    def memory(self) -> Shapes:
        return {"totals": (len(self.totals),), "is_measured": ()}

    def chain_axes(self) -> dict[str, int]:
        return {"lineage": 0}

    def next_time(self, time: int) -> int:
        """A population is first weighed at time 0."""
        return (time // self.every + 1) * self.every
