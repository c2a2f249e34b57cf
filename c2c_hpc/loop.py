"""The loop that drives all chains: it changes them, measures them, and advances their time.

The changes come from updaters, which are objects that act on the chains at regular times. One
example switches an end to the next state of its `cycle`.
"""

import math
from collections.abc import Mapping, Sequence
from time import monotonic

from .analysis.resampling import Arrays
from .chains.chain_set import ChainSet
from .kernels import NEVER
from .updaters.base import Updater


class Onlooker:
    """The part of the loop that measures the chains. This base class measures nothing."""

    def __init__(self, chain_sets: Sequence[ChainSet]) -> None:
        self.chain_sets = chain_sets

    def look(self, time: int) -> int:
        """Take the samples that are due at `time`, and return the time of the next sample."""
        return NEVER

    def advance(self, time: int, sweeps: int) -> None:
        """Advance the chains by `sweeps` sweeps from `time`. A subclass may measure on the way."""
        for chains in self.chain_sets:
            chains.advance(sweeps)


class Loop:
    """Advances the chains of one seed, and stops at set times to change or to measure them.

    The `updaters` make the changes, and `onlooker` measures. All updates up to the time
    `updated_at` are done, so a resumed loop repeats none. Pausing the loop does not change the
    results.
    """

    def __init__(
        self,
        onlooker: Onlooker,
        updaters: Sequence[Updater],
        memory: Mapping[str, Arrays],
        updated_at: int,
    ) -> None:
        self._onlooker, self.updated_at = onlooker, updated_at
        self._updaters = [
            (one, onlooker.chain_sets[one.chain_set], memory.get(one.name, {})) for one in updaters
        ]
        self._due = [one.next_time(updated_at) for one in updaters]
        self._next_update, self._next_look = min(self._due, default=NEVER), 0
        for one, chains, _ in self._updaters:
            one.resume(chains)

    @property
    def time(self) -> int:
        return self._onlooker.chain_sets[0].time

    def visit(self, now: int) -> int:
        """Run the updates and samples due at `now`, and return the time of the next of either."""
        if now >= self._next_update:
            due = self._due
            for k, (updater, chains, memory) in enumerate(self._updaters):
                if now >= due[k]:
                    updater.update(chains, memory)
                    due[k] = updater.next_time(now)
            self._next_update, self.updated_at = min(due), now
        if now >= self._next_look:
            self._next_look = self._onlooker.look(now)
        return self._next_look if self._next_look < self._next_update else self._next_update

    def run(self, until: int, deadline: float = math.inf) -> None:
        """Advance the chains to the time `until`, but leave what is due at that time undone.

        The call returns early once the clock `time.monotonic()` has passed `deadline`.
        """
        now, visit, advance = self.time, self.visit, self._onlooker.advance
        while now < until:
            event = visit(now)
            stop = event if event < until else until
            advance(now, stop - now)
            now = stop
            if monotonic() > deadline:
                return
