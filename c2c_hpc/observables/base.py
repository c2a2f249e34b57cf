"""What a measurement provides: its sums, how it adds to them, and the results that they give."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from ..analysis.findings import Findings
from ..analysis.resampling import Arrays
from ..analysis.samples import BINS, BINS_PER_SEED, Bounds, HistoryMaker, Samples
from ..analysis.skewness import SHAPE, SampleSummary
from ..chains.chain_set import ChainSet
from ..chains.keeper import Keeper, Shapes
from ..chains.setup import Setup
from ..diagnostics.heavy_tails import Watches


class Sums(NamedTuple):
    """One set of sums: a count and `width - 1` totals, in up to `blocks` time blocks.

    A task that was begun in a checkpoint format before `since_format` goes on without them.
    """

    width: int
    blocks: int = 32
    since_format: int = 1
    # The most bins that the analysis joins the blocks into: in all, and from one seed.
    bins: Bounds = (BINS, BINS_PER_SEED)


class Sampling(NamedTuple):
    """What an observable may need to know of how its samples are taken."""

    # Whether its samples are added up in time blocks. Those then show its tails and give its bins.
    has_time_blocks: bool = True
    # Whether the chains stay near one state, in which the time since their start has no meaning.
    is_stationary: bool = True
    # The sweeps after which whatever the updaters do repeats.
    period: int = 1


@dataclass(frozen=True, kw_only=True)
class Observable(Keeper, ABC):
    """A measurement that is handed the chains: every `stride` sweeps, or at a transient's times."""

    stride: int = 128
    sampling: Sampling = field(default_factory=Sampling)

    # The time of a run with it, over the time without.
    cost: ClassVar[float] = 1.0
    # So many of a steady run's first samples take longer than the later ones.
    costly_samples: ClassVar[int] = 0

    @property
    def headlines(self) -> Sequence[str]:
        """The single numbers among its results that the log and the report show first."""
        return ()

    @property
    def memory_owner(self) -> str:
        """The name of the part of the task whose memory `add` gets. It may be an updater's."""
        return self.name

    @property
    def compares_times(self) -> bool:
        """Whether its samples must be evenly spaced. Under a periodic drive, others are not."""
        return False

    @property
    def has_matrix(self) -> bool:
        """Whether one of its results has two axes or more."""
        return False

    @abstractmethod
    def sums(self) -> Sums:
        """The shape of what it accumulates."""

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
        is_run = observable.sampling.has_time_blocks
        when = "in so short a run" if is_run else "at the first time or times"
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

    @property
    def step(self) -> int:
        """It advances only by whole multiples of so many sweeps."""
        return 1

    @abstractmethod
    def sums(self) -> dict[str, Sums]:
        """The shapes of what it accumulates, by their names in the checkpoints."""

    @abstractmethod
    def advance(self, chains: ChainSet, first: int, sweeps: int, sums: Arrays) -> None:
        """Make `sweeps` sweeps. To space its samples evenly, it counts them from `first` on."""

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
    return {SHAPE: (len(SampleSummary._fields), len(watched_columns(observable)[observable.name]))}


def summarise(values: np.ndarray, memory: Arrays) -> None:
    """Add the watched values[chain, entry] of one sample to an observable's summary of them.

    Time blocks show a tail only if there are many, and a transient has none.
    """
    memory[SHAPE][...] = SampleSummary(*memory[SHAPE]).joined(SampleSummary.of(values))
