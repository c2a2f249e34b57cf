"""The schedule of a transient: one sample of all chains at each of some times."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from ...analysis.blocks import Run
from ...analysis.findings import Findings
from ...analysis.resampling import Arrays
from ...analysis.samples import BINS, Samples
from ...analysis.skewness import SHAPE
from ...chains.setup import Setup
from ...config.values import BadValue
from ...diagnostics.near_ties import tie_doubts
from ...diagnostics.remedies import with_more_seeds
from ...diagnostics.shared_picks import weak_link_doubts
from ...expectations.pace import AT_ONCE, Pace
from ...observables.base import Sampling
from ...wording import counted
from ..base import Conflict, Schedule, Volume
from ..recorder import Recorder
from ..subject import Subject
from .parts import Parts
from .series import measure_series, most_resampled, pooled_numbers
from .timeline import TIMES, TOTALS_WIDTH, Timeline

# A sample costs about as much as this many sweeps.
_SWEEPS_PER_SAMPLE = 5
# The size of the checkpoints is estimated from this many seeds.
_SAMPLED_SEEDS = 16
_FIRST_FORMAT_WITH_JOINED_PARTS = 4


@dataclass(frozen=True)
class Timed(Schedule):
    times: tuple[int, ...]
    sweeps: int = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "sweeps", self.times[-1])

    @property
    def cap(self) -> int:
        """The progress of a finished task: the last time plus 1, because time 0 counts too."""
        return self.sweeps + 1

    @property
    def separate_times(self) -> tuple[int, ...]:
        return self.times

    @property
    def sampling(self) -> Sampling:
        return Sampling(has_time_blocks=False, is_stationary=False)

    def check(self, point: Subject) -> None:
        for one in point.tallies():
            raise BadValue(
                f"`{type(one).__name__}` is a `Tally`, which sums over a steady run. A timed kind "
                "of study measures only at its times, so it needs an `Observable`.",
                "kind",
            )
        for observable in (one for one in point.observables() if one.memory_owner != one.name):
            raise BadValue(
                f"`{type(observable).__name__}` reads an updater's memory, which only a steady run "
                "hands to an observable.",
                "kind",
            )
        is_ensemble = Parts.of(point.setup, point.seeds).rows > 1
        if is_ensemble and any(one.copies_chains for one in point.updaters()):
            raise BadValue(
                "the errors must know from which row of an ensemble each chain began, and an "
                "updater of this study copies chains. Start from one state, or from one row.",
                "start",
            )

    def pace(self, setup: Setup) -> Pace:
        return AT_ONCE

    def attributes(self) -> dict[str, Any]:
        return {"sweeps": self.sweeps}

    def in_words(self, span: str) -> str:
        return f"{counted(len(self.times), 'time')} up to {span}"

    def conflict(self, study: str, saved: Run) -> Conflict | None:
        taken = set(np.ravel(saved.blocks[TIMES].sums).tolist())
        missed = [time for time in self.times if time < saved.measured and time not in taken]
        if not missed:
            return None
        return "times", (
            f"{missed[0]:_} is new, but `{study}` has already run past it, to "
            f"{saved.measured - 1:_}. Keep the earlier times and add only later ones"
        )

    def recorder(self, point: Subject, seed: int, format_version: int) -> Recorder:
        return Timeline(point, seed, format_version, self.times)

    def migrated(self, point: Subject, seed: int, format_version: int, arrays: Arrays) -> Arrays:
        """Convert the `arrays` of an older checkpoint to the present format.

        Up to format 3, a task with few starting configurations kept separate sums for up to 31
        subsets of its chains. These are here added into eight.
        """
        ensemble = Parts.of(point.setup, point.seeds)
        if format_version >= _FIRST_FORMAT_WITH_JOINED_PARTS or ensemble.rows == 1:
            return arrays
        parts = ensemble.released_parts(seed)
        _, firsts = np.unique(parts, return_index=True)
        return arrays | {
            name: np.add.reduceat(sums, firsts, axis=1)
            for name, sums in arrays.items()
            if name in (*point.sums(), "totals") and sums.shape[1:2] == (len(parts),)
        }

    @property
    def cost_of_samples(self) -> float:
        return _SWEEPS_PER_SAMPLE * len(self.times) / self.cap

    def rehearsal(self, sweeps: int, warmup: int = 0, times: int | None = None) -> Self:
        count = times or len(self.times)
        spacing = -(-sweeps // count)
        return replace(self, times=tuple(range(spacing, spacing * count + 1, spacing)))

    def volume(self, point: Subject) -> Volume:
        ensemble, times = Parts.of(point.setup, point.seeds), len(self.times)
        keepers = (*point.observables(), *point.updaters())
        sizes = [
            (name, math.prod(shape)) for one in keepers for name, shape in one.memory().items()
        ]
        summaries = sum(size for name, size in sizes if name == SHAPE)
        remembered = sum(size for name, size in sizes if name != SHAPE)
        of_a_part = times * (TOTALS_WIDTH + sum(one.width for one in point.sums().values()))
        saved = [
            times * (point.N + summaries) + len(ensemble.members(seed)) * (of_a_part + remembered)
            for seed in range(min(point.seeds, _SAMPLED_SEEDS))
        ]
        bins = min(point.seeds, BINS) + ensemble.shared_groups
        return Volume(saved, pooled_numbers(point, self.times), times, bins, most_resampled(point))

    def analyse(self, point: Subject, samples: Samples) -> Findings:
        observed = measure_series(point, self.times, samples)
        if "time" not in observed.datasets:  # a partial run may not have reached its first time
            return observed
        observed.doubts += Parts.of(point.setup, point.seeds).doubts()
        result = point.conclude(samples, observed)
        result.include(observed)
        result.doubts += tie_doubts(point.setup)
        finished = len(samples.lengths)
        result.doubts += weak_link_doubts(point.setup, finished, result.datasets["time"])
        result.doubts = with_more_seeds(result.doubts, point.setup, point.seeds, finished)
        return result
