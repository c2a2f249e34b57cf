"""What every schedule answers, so that no other code needs to know which one a point has."""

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
    """What a point's data so far say about the length of its run."""

    may_stop: bool
    # The factor by which the run must grow to meet its targets. It is 0 if there is no target.
    growth: float = 0.0


class Volume(NamedTuple):
    """How many numbers the sums and the results of a point take."""

    # In the checkpoint of each of its first seeds. The largest but the first stands for the rest.
    saved: list[int]
    # In the bins of the analysis.
    pooled: int
    # The copies of each result: one, or one for each time.
    repeats: int
    # The resamples that a result keeps, and the most resampled values in a dataset.
    resamples: int
    most_resampled: float


class Schedule(ABC):
    """A task's progress is counted in `measured` sweeps, from 0 to the `cap`."""

    # The sweeps that the input asks for.
    sweeps: int
    # A `warmup` of None is `auto`.
    warmup: int | None = None
    # For the usual datasets of its kind, or for each of some named ones.
    target_error: float | Mapping[str, float] | None = None
    is_auto: bool = False

    # Its times

    @property
    @abstractmethod
    def cap(self) -> int:
        """The most sweeps that a task measures."""

    @property
    def has_stages(self) -> bool:
        """Whether its data are judged along the way, so that it may stop before its cap."""
        return self.is_auto or self.target_error is not None

    @property
    def separate_times(self) -> tuple[int, ...]:
        """The times that each have results of their own."""
        return ()

    @property
    @abstractmethod
    def sampling(self) -> Sampling:
        """What an observable must know of how it is sampled."""

    def fitted_to(self, point: Subject) -> Self:
        """The schedule with all that depends on the point, such as the period of its updaters.

        It may raise BadValue for chains that it can never measure.
        """
        return self

    @abstractmethod
    def check(self, point: Subject) -> None:
        """Raise BadValue if it cannot measure the point."""

    @abstractmethod
    def pace(self, setup: Setup) -> Pace:
        """How slowly such chains relax, as far as that matters for its warm-up and its bins."""

    def next_goal(self, point: Subject, reached: int = 0) -> int:
        """The next length after `reached` at which the point is judged, or else its cap."""
        return self.cap

    @abstractmethod
    def attributes(self) -> dict[str, Any]:
        """What the results record of it."""

    @abstractmethod
    def in_words(self, span: str) -> str:
        """For `check`: how long a study runs, whose `sweeps` lie in this `span`."""

    @abstractmethod
    def conflict(self, study: str, saved: Run) -> Conflict | None:
        """Why a saved task cannot go on under this schedule, if it cannot."""

    # Its sums

    @abstractmethod
    def recorder(self, point: Subject, seed: int, format_version: int) -> Recorder:
        """What takes the samples of one task, which was begun in that format of checkpoints."""

    def migrated(self, point: Subject, seed: int, format_version: int, arrays: Arrays) -> Arrays:
        """The arrays of a checkpoint in that format, with the shapes that they have today."""
        return arrays

    # Its cost

    @property
    def cost_of_samples(self) -> float:
        """The time of the samples at its `separate_times`, over that of all its bare moves."""
        return 0.0

    @abstractmethod
    def rehearsal(self, sweeps: int, warmup: int = 0, times: int | None = None) -> Self:
        """A schedule of this kind with about so many sweeps, to time a run or its analysis.

        If it has `separate_times`, it keeps their number unless `times` gives another.
        """

    def how_to_split(self, parts: int) -> str | None:
        """What else to change with so many times the `seeds`, or None if those would not help."""
        return None

    @abstractmethod
    def volume(self, point: Subject) -> Volume:
        """How large the sums and the results of the finished point are."""

    # Its analysis

    @abstractmethod
    def analyse(self, point: Subject, samples: Samples) -> Findings:
        """All that the point has measured, with its warnings and their remedies."""

    def judge(self, point: Subject, samples: Samples) -> Judgement:
        """Whether a point with stages may stop. Theory has no say in that."""
        return Judgement(may_stop=False)
