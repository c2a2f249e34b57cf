"""The recorder, which takes the samples of one task and holds their sums."""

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
    """The `arrays` that a measurement or an updater of the chains remembers between its calls.

    `keeper` is that measurement or updater, and `members` holds the indices of its chains.
    """

    keeper: Keeper
    arrays: Arrays
    members: np.ndarray


def follow_copy(kept: Mapping[str, Kept], chain_set: int, parents: np.ndarray) -> None:
    """After chain k became a copy of parents[k], copy what is remembered for each chain too."""
    pieces: dict[tuple[str, str], list[tuple[np.ndarray, np.ndarray]]] = {}
    for keeper, arrays, members in kept.values():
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

    @abstractmethod
    def shapes(self, measured: int, lengths: Mapping[str, int], arrays: Arrays) -> Shapes | None:
        """The shapes that a checkpoint's sums must have after `measured` sweeps.

        `arrays` are the checkpoint's arrays. Its sums are kept for successive stretches of the run,
        and `lengths` holds the sweeps in each. Returns None if these contradict `measured`.
        """

    @abstractmethod
    def open(self, chain_sets: Sequence[ChainSet], warmup: int, saved: Run | None) -> None:
        """Prepare to measure `chain_sets`, going on from the `saved` sums if there are any."""

    @abstractmethod
    def drive(self, loop: Loop, swept: int, deadline: float) -> None:
        """Run `loop` until the task has made `swept` sweeps in all, or `deadline` has passed."""

    @property
    @abstractmethod
    def swept(self) -> int:
        """The task's progress in sweeps, with the warm-up. It stays right if a function fails."""

    @abstractmethod
    def blocks(self) -> dict[str, Blocks]:
        """The task's sums so far, by name. Each is split into blocks, or stretches of time."""
