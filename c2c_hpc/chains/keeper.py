"""What observables and updaters share: a memory that the checkpoint saves."""

from dataclasses import dataclass

import numpy as np

from .setup import Setup

Shapes = dict[str, tuple[int, ...]]


@dataclass(frozen=True, kw_only=True)
class Keeper:
    """The base of observables and updaters, which may keep arrays from one call to the next."""

    setup: Setup
    # Which of a task's sets of chains it works on. Only the gradient method has two.
    chain_set: int = 0

    @property
    def name(self) -> str:
        """The name of this observable or updater in the checkpoints, which must never change."""
        return type(self).__name__.lower()

    def memory(self) -> Shapes:
        """The shapes of the arrays to keep between calls, by name. The arrays start as zeros."""
        return {}

    def chain_axes(self) -> dict[str, int] | None:
        """For each kept array that has an entry for each chain, the axis of those entries.

        A copy of a chain takes its parent's entries. None says that the memory cannot follow a
        copy, and then no updater may copy the chains.
        """
        return None if self.memory() else {}

    def empty_memory(self) -> dict[str, np.ndarray]:
        return {name: np.zeros(shape) for name, shape in self.memory().items()}
