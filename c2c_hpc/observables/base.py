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
    """The layout of a set of sums: a count and `width - 1` totals.

    They are kept separately for up to `blocks` successive stretches of the run, its time blocks. A
    task whose checkpoint format was older than `since_format` when it began goes on without these
    sums.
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

    # The factor by which the observable lengthens the computing time of a run.
    cost: ClassVar[float] = 1.0
    # How many of a steady run's first samples take longer than the later ones.
    costly_samples: ClassVar[int] = 0

    @property
    def headlines(self) -> Sequence[str]:
        """The names of the observable's single numbers that the log and the report show first."""
        return ()

    @property
    def memory_owner(self) -> str:
        """The name of the observable or updater whose memory is passed to `add`."""
        return self.name

    @property
    def compares_times(self) -> bool:
        """Whether the observable compares samples in time, and so needs them evenly spaced.

        Under a periodic drive, other observables are sampled at random times.
        """
        return False

    @property
    def has_matrix(self) -> bool:
        """Whether one of the observable's results has two axes or more."""
        return False

    @abstractmethod
    def sums(self) -> Sums:
        """The layout of the sums that the observable accumulates."""

    @abstractmethod
    def add(self, chains: ChainSet, sums: np.ndarray, memory: Arrays) -> None:
        """Add one sample: the number of chains to sums[0], and totals over them to the rest."""

    def sample(self, chains: ChainSet, memory: Arrays) -> Callable[[np.ndarray], None]:
        """Take a sample of `chains`, and return a function that adds it to the sums.

        An observable that may fail does its work in the first step, so a failure changes no sums.
        """
        return lambda sums: self.add(chains, sums, memory)

    def history_makers(self) -> dict[str, HistoryMaker]:
        """By name, functions that extract time series from one seed's sums.

        The analysis checks those series for drift, and for correlation in time.
        """
        return {}

    def watches(self, memory: Mapping[str, Arrays]) -> Watches:
        """The quantities to examine for heavy tails, where a few samples make up most of the error.

        `memory` holds the arrays that one seed kept between its samples, or is empty.
        """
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

    After the warm-up, the tally therefore advances its chains itself.
    """

    setup: Setup
    chain_set: int = 0

    @property
    def cost(self) -> float:
        """The factor by which this tally lengthens the computing time of a run."""
        return 1.0

    @property
    def step(self) -> int:
        """The tally advances the chains only by multiples of this number of sweeps."""
        return 1

    @abstractmethod
    def sums(self) -> dict[str, Sums]:
        """The layout of each set of sums that the tally accumulates, by its name in checkpoints."""

    @abstractmethod
    def advance(self, chains: ChainSet, first: int, sweeps: int, sums: Arrays) -> None:
        """Advance `chains` by `sweeps` sweeps, and add what is measured on the way to `sums`.

        The sweeps are numbered from `first`, so that samples stay evenly spaced from call to call.
        """

    def history_makers(self) -> dict[str, HistoryMaker]:
        """By name, functions that extract time series from one seed's sums.

        The analysis checks those series for drift, and for correlation in time.
        """
        return {}

    def watches(self, memory: Mapping[str, Arrays]) -> Watches:
        """The quantities to examine for heavy tails, where a few samples make up most of the error.

        `memory` holds the arrays that one seed kept between its samples, or is empty.
        """
        return {}


def watched_columns(measurement: Observable | Tally) -> Arrays:
    """The columns that are examined for heavy tails, for each set of sums of `measurement`."""
    return {
        name: np.concatenate([watch.columns for watch in watches])
        for name, watches in measurement.watches({}).items()
    }


def shape_memory(observable: Observable) -> Shapes:
    """The shape of the memory in which `summarise` keeps its summary for `observable`."""
    return {SHAPE: (len(SampleSummary._fields), len(watched_columns(observable)[observable.name]))}


def summarise(values: np.ndarray, memory: Arrays) -> None:
    """Add one sample's values[chain, entry] to a running summary of their distribution.

    The summary is kept in `memory`, and shows whether rare large values dominate a mean. The sums
    over stretches of time would show that only if there were many stretches, and a transient has
    none.
    """
    memory[SHAPE][...] = SampleSummary(*memory[SHAPE]).joined(SampleSummary.of(values))
