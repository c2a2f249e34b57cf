"""What an observable provides: its sums, the call that adds to them, and its results."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ..analysis.findings import Findings
from ..analysis.resampling import Arrays
from ..analysis.samples import UNITS, UNITS_PER_SEED, Bounds, Samples, Tracer

# Adds one sample to a row of sums.
Adder = Callable[[np.ndarray], None]
Shapes = dict[str, tuple[int, ...]]


def chains_of(c: np.ndarray, chains: int) -> np.ndarray:
    """A copy of the measured masses as [chain, site], for observables that need no kernel."""
    return c.transpose(0, 2, 1).reshape(-1, c.shape[1])[:chains]


class Sums(NamedTuple):
    """One set of sums: a count and `width - 1` totals, in up to `blocks` time blocks.

    A task that was begun in a checkpoint format before `since_format` goes on without them.
    """

    width: int
    blocks: int = 32
    since_format: int = 1
    units: Bounds = (UNITS, UNITS_PER_SEED)


@dataclass(frozen=True, kw_only=True)
class Observable(ABC):
    """Sampled every `stride` sweeps, on set number `copy` of a task's chains."""

    stride: int
    copy: int = 0

    # The time of a run with it, over the time without.
    cost: ClassVar[float] = 1.0

    @property
    def name(self) -> str:
        """Of its sums in the checkpoints, so it must never change."""
        return type(self).__name__.lower()

    @abstractmethod
    def sums(self, n_sites: int) -> Sums:
        """What it accumulates."""

    def memory(self, n_sites: int, chains: int) -> Shapes:
        """The arrays that it keeps between samples. They start as zeros, and are saved."""
        return {}

    @abstractmethod
    def adder(self, c: np.ndarray, chains: int, memory: Arrays) -> Adder:
        """For the first `chains` of the masses c[group, site, lane]."""

    def tracers(self, chains: int) -> dict[str, Tracer]:
        """What it follows in time, block by block."""
        return {}

    @abstractmethod
    def add_results(self, result: Findings, samples: Samples) -> None:
        """From the seeds' sums to datasets with errors."""
