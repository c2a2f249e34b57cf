"""The interface of all schedules, so that no other code needs to know which one a point has."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from ..analysis.blocks import Run
from ..analysis.findings import Findings
from ..analysis.resampling import Arrays
from ..analysis.samples import Samples
from ..chains.setup import Setup
from ..expectations.pace import Pace
from ..observables.base import Sampling
from .recorder import Recorder
from .subject import Subject

# The key of the input that asks for less than a saved task can give, and the problem.
Conflict = tuple[str, str]


class Judgement(NamedTuple):
    """Whether a point's data so far let it stop, and how much longer it must run if not."""

    may_stop: bool
    # The factor by which the run must grow to meet its targets. It is 0 if there is no target.
    growth: float = 0.0


class Volume(NamedTuple):
    """How many numbers the sums and the results of a point take."""

    # The numbers in the checkpoint of each of the first seeds. Later seeds count as the largest of
    # these after the first.
    saved: list[int]
    # In the bins of the analysis.
    pooled: int
    # The copies of each result: one, or one for each time.
    repeats: int
    # The resamples that a result keeps, and the most resampled values in a dataset.
    resamples: int
    most_resampled: float


class Schedule(ABC):
    """The base of all schedules, which say when a point is measured and how its sums are analysed.

    A task's progress is counted in measured sweeps, from 0 to `cap`.
    """

    # The sweeps that the input asks for.
    sweeps: int
    # A `warmup` of None is `auto`.
    warmup: int | None = None
    # The relative error to reach: on the kind's usual datasets, or on each of some named ones.
    target_error: float | Mapping[str, float] | None = None
    is_auto: bool = False

    # Its times

    @property
    @abstractmethod
    def cap(self) -> int:
        """The most sweeps that a task measures."""

    @property
    def has_stages(self) -> bool:
        """Whether the run is checked at set lengths, its stages, and may stop before its cap."""
        return self.is_auto or self.target_error is not None

    @property
    def separate_times(self) -> tuple[int, ...]:
        """The times that each have results of their own: a transient's `times`, or else none."""
        return ()

    @property
    @abstractmethod
    def sampling(self) -> Sampling:
        """What a measurement needs to know of this schedule, such as whether the run is steady."""

    def fitted_to(self, point: Subject) -> Self:
        """Fill in what depends on `point`, such as its updaters' period, and return the schedule.

        Raises BadValue if the schedule can never measure the point's chains.
        """
        return self

    @abstractmethod
    def check(self, point: Subject) -> None:
        """Raise BadValue if this schedule cannot measure `point`."""

    @abstractmethod
    def pace(self, setup: Setup) -> Pace:
        """How slowly the chains of `setup` relax, which decides the warm-up and the bins."""

    def next_goal(self, point: Subject, reached: int = 0) -> int:
        """The next run length after `reached` sweeps at which `point` may stop, at most the cap."""
        return self.cap

    @abstractmethod
    def attributes(self) -> dict[str, Any]:
        """The schedule's settings, as the attributes that results.h5 records."""

    @abstractmethod
    def in_words(self, span: str) -> str:
        """Describe a study's run length for the command `check`.

        `span` is the range of its points' `sweeps`, as text.
        """

    @abstractmethod
    def conflict(self, study: str, saved: Run) -> Conflict | None:
        """Why the `saved` task cannot go on under this schedule, or None if it can.

        The answer is the input key at fault, and the problem in words.
        """

    # Its sums

    @abstractmethod
    def recorder(self, point: Subject, seed: int, format_version: int) -> Recorder:
        """Make the recorder that takes the samples of one task.

        `format_version` is the checkpoint format in which the task was begun.
        """

    def migrated(self, point: Subject, seed: int, format_version: int, arrays: Arrays) -> Arrays:
        """Convert the `arrays` of a checkpoint in `format_version` to the present shapes."""
        return arrays

    # Its cost

    @property
    def cost_of_samples(self) -> float:
        """The computing time for measuring at `separate_times`, divided by that for all moves."""
        return 0.0

    @abstractmethod
    def rehearsal(self, sweeps: int, warmup: int = 0, times: int | None = None) -> Self:
        """A schedule of the same kind with about `sweeps` sweeps, to time a run or its analysis.

        The number of `separate_times` stays the same, unless `times` gives another.
        """

    def how_to_split(self, parts: int) -> str | None:
        """Say how to shorten each seed's run, if the user takes `parts` times as many `seeds`.

        The text completes a sentence of advice. It is None if more seeds would not let each of them
        run for a shorter time.
        """
        return None

    @abstractmethod
    def volume(self, point: Subject) -> Volume:
        """How large the sums and the results of the finished point are."""

    # Its analysis

    @abstractmethod
    def analyse(self, point: Subject, samples: Samples) -> Findings:
        """Turn the `samples` of `point` into results with errors, warnings and their remedies."""

    def judge(self, point: Subject, samples: Samples) -> Judgement:
        """Decide from its `samples` whether `point` may stop before its cap."""
        return Judgement(may_stop=False)
