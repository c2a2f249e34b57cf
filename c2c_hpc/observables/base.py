"""What a measurement provides: its sums, how it adds to them, and the results that they give."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ..analysis.findings import Findings
from ..analysis.rare_events import Watch
from ..analysis.resampling import Arrays
from ..analysis.samples import BINS, BINS_PER_SEED, Bounds, HistoryMaker, Samples
from ..analysis.skewness import SHAPE, Shape
from ..chains.chain_set import ChainSet
from ..chains.setup import Setup

Shapes = dict[str, tuple[int, ...]]
# By the name of a set of sums, the quantities in it whose tails are watched.
Watches = dict[str, list[Watch]]


class Sums(NamedTuple):
    """One set of sums: a count and `width - 1` totals, in up to `blocks` time blocks.

    A task that was begun in a checkpoint format before `since_format` goes on without them.
    """

    width: int
    blocks: int = 32
    since_format: int = 1
    # The most bins that the analysis joins the blocks into: in all, and from one seed.
    bins: Bounds = (BINS, BINS_PER_SEED)


@dataclass(frozen=True, kw_only=True)
class Observable(ABC):
    """A measurement that is handed the chains: every `stride` sweeps, or at a transient's times."""

    setup: Setup
    stride: int = 128
    # Which of a task's sets of chains it measures. Only the gradient method has two.
    chain_set: int = 0
    # Whether it is sampled once at each of a transient's times, and not averaged over a run.
    is_timed: bool = False

    # The time of a run with it, over the time without.
    cost: ClassVar[float] = 1.0
    # So many of a steady run's first samples take longer than the later ones.
    costly_samples: ClassVar[int] = 0

    @property
    def name(self) -> str:
        """The name of its sums in the checkpoints, which must never change."""
        return type(self).__name__.lower()

    @abstractmethod
    def sums(self) -> Sums:
        """The shape of what it accumulates."""

    def memory(self) -> Shapes:
        """The shapes of the arrays that it keeps between samples. They start as zeros."""
        return {}

    @abstractmethod
    def add(self, chains: ChainSet, sums: np.ndarray, memory: Arrays) -> None:
        """Add one sample: the number of chains to sums[0], and totals over them to the rest."""

    def sample(self, chains: ChainSet, memory: Arrays) -> Callable[[np.ndarray], None]:
        """Do the part of `add` that may fail, and return the step that adds it to the sums."""
        return lambda sums: self.add(chains, sums, memory)

    def history_makers(self) -> dict[str, HistoryMaker]:
        """The quantities whose autocorrelation time and drift the analysis should watch."""
        return {}

    def watches(self, memory: Mapping[str, Arrays]) -> Watches:
        """The quantities to examine for heavy tails. `memory` is that of a seed, or is empty."""
        return {}

    @abstractmethod
    def add_results(self, result: Findings, samples: Samples) -> None:
        """Turn the seeds' sums into datasets with errors."""


def add_results_of(observable: Observable, result: Findings, samples: Samples) -> None:
    """Add an observable's results, with a note if it has not counted a single sample."""
    observable.add_results(result, samples)
    if not samples.bins(observable.name).count:
        when = "at the first time or times" if observable.is_timed else "in so short a run"
        result.notes.append(f"`{observable.name}` has no sample {when}, and is undefined there.")


@dataclass(frozen=True, kw_only=True)
class Tally(ABC):
    """A measurement that runs inside the kernel, because it must see every sweep.

    So it is the one that advances its set of chains, once the warm-up is over.
    """

    setup: Setup
    chain_set: int = 0

    @property
    def cost(self) -> float:
        """The time of a run with it, over the time without."""
        return 1.0

    @abstractmethod
    def sums(self) -> dict[str, Sums]:
        """The shapes of what it accumulates, by their names in the checkpoints."""

    @abstractmethod
    def advance(self, chains: ChainSet, first: int, sweeps: int, sums: Arrays) -> None:
        """Make `sweeps` sweeps, of which the first is measured sweep number `first`."""

    def history_makers(self) -> dict[str, HistoryMaker]:
        """The quantities whose autocorrelation time and drift the analysis should watch."""
        return {}

    def watches(self, memory: Mapping[str, Arrays]) -> Watches:
        """The quantities to examine for heavy tails. `memory` is that of a seed, or is empty."""
        return {}


def watched_columns(measurement: Observable | Tally) -> Arrays:
    """By the name of a set of sums, all the columns of its totals that are watched."""
    return {
        name: np.concatenate([watch.columns for watch in watches])
        for name, watches in measurement.watches({}).items()
    }


def shape_memory(observable: Observable) -> Shapes:
    """The memory that `summarise` needs."""
    return {SHAPE: (len(Shape._fields), len(watched_columns(observable)[observable.name]))}


def summarise(values: np.ndarray, memory: Arrays) -> None:
    """Add the watched values[chain, entry] of one sample to an observable's summary of them.

    Time blocks show a tail only if there are many, and a transient has none.
    """
    memory[SHAPE][...] = Shape(*memory[SHAPE]).joined(Shape.of(values))
