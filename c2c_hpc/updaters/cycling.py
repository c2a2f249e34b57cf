"""The updater of an end with a `cycle`."""

from dataclasses import dataclass

from ..analysis.resampling import Arrays
from ..chains.chain_set import ChainSet
from ..chains.cycles import Cycle, lasting
from ..chains.setup import Setup
from .base import Updater


@dataclass(frozen=True, kw_only=True)
class Cycling(Updater):
    """Switches one side of the chain to the end of its `cycle` whose turn it is."""

    side: int
    cycle: Cycle

    @property
    def name(self) -> str:
        return f"{super().name}_{self.side}"

    @property
    def period(self) -> int:
        return lasting(self.cycle).period

    def next_time(self, time: int) -> int:
        return self.cycle.next_change(time)

    def resume(self, chains: ChainSet) -> None:
        self.update(chains, {})

    def update(self, chains: ChainSet, memory: Arrays) -> None:
        chains.use_end(self.side, self.cycle.codes, self.cycle.turn_at(chains.time))


def cycles_of(setup: Setup) -> list[Updater]:
    """One updater for each end that is a cycle."""
    return [
        Cycling(setup=setup, side=side, cycle=end, every=end.every)
        for side, end in enumerate(setup.ends)
        if isinstance(end, Cycle)
    ]
