"""A schedule's part in one task: it takes the samples, and holds their sums."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from ..analysis.blocks import Blocks, Run
from ..analysis.resampling import Arrays
from ..chains.chain_set import ChainSet
from ..chains.keeper import Keeper, Shapes
from ..loop import Loop, Onlooker
from .subject import Subject


class Kept(NamedTuple):
    """The memory of an observable or an updater, which concerns these `members` of the chains."""

    keeper: Keeper
    arrays: Arrays
    members: np.ndarray


class Recorder(Onlooker, ABC):
    # The first format of checkpoints that can hold what it records.
    since_format: ClassVar[int] = 1

    def __init__(self, point: Subject, seed: int, format_version: int) -> None:
        self.point, self.seed, self.begun_in_format = point, seed, format_version
        self.sums = {
            name: sums for name, sums in point.sums().items() if sums.since_format <= format_version
        }
        self.observables = [one for one in point.observables() if one.name in self.sums]
        self.updaters, everyone = point.updaters(), np.arange(point.setup.chains)
        self.kept = {
            one.name: Kept(one, one.empty_memory(), everyone)
            for one in (*self.observables, *self.updaters)
        }

    @property
    def memory(self) -> dict[str, Arrays]:
        """The arrays that each observable and each updater keeps, by its name."""
        return {name: kept.arrays for name, kept in self.kept.items()}

    def follow_copy(self, chain_set: int, parents: np.ndarray) -> None:
        """Give each chain its parent's entries in all that is kept for the chains of a set."""
        pieces: dict[tuple[str, str], list[tuple[np.ndarray, np.ndarray]]] = {}
        for keeper, arrays, members in self.kept.values():
            axes = keeper.chain_axes() if keeper.chain_set == chain_set else {}
            assert axes is not None, "an updater that calls `take` must set `copies_chains`"
            for name, axis in axes.items():
                by_chain = np.moveaxis(arrays[name], axis, 0)
                pieces.setdefault((keeper.name, name), []).append((by_chain, members))
        for parts in pieces.values():
            whole = np.empty((len(parents), *parts[0][0].shape[1:]))
            for by_chain, members in parts:
                whole[members] = by_chain
            for by_chain, members in parts:
                by_chain[...] = whole[parents[members]]

    @abstractmethod
    def shapes(self, measured: int, lengths: Mapping[str, int], arrays: Arrays) -> Shapes | None:
        """The shapes that saved sums must have, or None if none could be right.

        The checkpoint holds these `arrays`, and its time blocks have these `lengths`.
        """

    @abstractmethod
    def open(self, chain_sets: Sequence[ChainSet], warmup: int, saved: Run | None) -> None:
        """Begin to measure these chains, going on from the sums that were saved."""

    @abstractmethod
    def drive(self, loop: Loop, swept: int, deadline: float) -> None:
        """Run the loop until the task has come as far as `swept`, or until the deadline."""

    @property
    @abstractmethod
    def swept(self) -> int:
        """How far the task has come, with its warm-up. It is true also after a function failed."""

    @abstractmethod
    def blocks(self) -> dict[str, Blocks]:
        """All its sums so far."""
