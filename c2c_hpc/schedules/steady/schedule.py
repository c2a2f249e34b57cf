"""The schedule of a steady state: a warm-up, and then an average over a long run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from ...analysis.blocks import Run
from ...analysis.findings import Findings
from ...analysis.samples import Samples
from ...chains.setup import Setup
from ...config import limits
from ...config.values import BadValue
from ...diagnostics.remedies import SteadyRun, with_more_sweeps
from ...expectations.pace import Pace
from ...expectations.which_theory import Theory
from ...observables.base import Sampling
from ..base import Conflict, Judgement, Schedule, Volume
from ..recorder import Recorder
from ..subject import Subject
from .analysis import averages
from .averages import Averages
from .cuts import refuse_cuts
from .stages import next_stage
from .targets import is_met, judgement, may_stop, precisions, target_doubts


@dataclass(frozen=True, kw_only=True)
class Steady(Schedule):
    # With `is_auto` or a target, this is the cap. 0 stands for the usual cap of the point's size.
    sweeps: int
    is_auto: bool = False
    warmup: int | None = None
    target_error: float | Mapping[str, float] | None = None
    # The sweeps after which the point's updaters repeat. It measures only whole periods.
    period: int = 1
    allows_cuts: bool = False

    def _in_whole_periods(self, sweeps: int) -> int:
        return sweeps + -sweeps % self.period

    @property
    def cap(self) -> int:
        return self._in_whole_periods(self.sweeps)

    @property
    def sampling(self) -> Sampling:
        return Sampling(period=self.period)

    def fitted_to(self, point: Subject) -> Self:
        if not self.allows_cuts:
            refuse_cuts(point.setup)  # before anything asks for its steady state
        period = math.lcm(*(one.period for one in point.updaters()))
        return replace(self, sweeps=self.sweeps or limits.usual_cap(point.N), period=period)

    def check(self, point: Subject) -> None:
        for one in point.observables() if self.period > 1 else ():
            if one.compares_times and one.stride % self.period:
                raise BadValue(
                    f"the drive repeats after {self.period:_} sweeps, but {one.stride:_} is no "
                    "multiple of that. `correlate`, and a function that takes `carried`, compare "
                    "one sample with another, so they are sampled at the ends of periods. Write "
                    f"`measure_every: {self._in_whole_periods(one.stride):_}`.",
                    "measure_every",
                )

    def pace(self, setup: Setup) -> Pace:
        return replace(Theory(setup).pace(self.warmup), period=self.period)

    def next_goal(self, point: Subject, reached: int = 0) -> int:
        if not self.has_stages:
            return self.cap
        return min(self._in_whole_periods(next_stage(point, self, reached)), self.cap)

    def attributes(self) -> dict[str, Any]:
        found: dict[str, Any] = {"sweeps": self.sweeps}
        if self.is_auto:
            found = {"sweeps": "auto", "max_sweeps": self.sweeps}
        return found | ({"target_error": self.target_error} if self.target_error else {})

    def in_words(self, span: str) -> str:
        if not self.has_stages:
            return f"{span} sweeps"
        return f"{'auto, ' if self.is_auto else ''}up to {span} sweeps"

    def conflict(self, study: str, saved: Run) -> Conflict | None:
        if saved.measured <= self.cap:
            return None
        return "max_sweeps" if self.is_auto else "sweeps", (
            f"lowered to {self.sweeps:_}, but `{study}` has already measured "
            f"{saved.measured:_}. Raise it again"
        )

    def recorder(self, point: Subject, seed: int, format_version: int) -> Recorder:
        return Averages(point, seed, format_version, self.period)

    def rehearsal(self, sweeps: int, warmup: int = 0, times: int | None = None) -> Self:
        return replace(self, sweeps=sweeps, warmup=warmup, target_error=None, is_auto=False)

    def how_to_split(self, parts: int) -> str:
        return "" if self.is_auto else f" and 1/{parts} of the `sweeps`"

    def volume(self, point: Subject) -> Volume:
        sums, keepers = point.sums().values(), (*point.observables(), *point.updaters())
        remembered = sum(math.prod(shape) for one in keepers for shape in one.memory().values())
        most, per_seed = min(one.bins for one in sums)
        bins = min(most, per_seed * point.seeds)
        saved = sum(one.width * one.blocks for one in sums) + remembered
        return Volume([saved], bins * sum(one.width for one in sums), 1, bins, math.inf)

    def analyse(self, point: Subject, samples: Samples) -> Findings:
        """Compute the point's averages and warnings, and record whether its run may stop."""
        lengths, samples = samples.lengths, replace(samples, period=self.period)
        samples = samples.in_whole_periods(min(one.blocks for one in point.sums().values()))
        if not samples.lengths:
            return Findings()
        result, samples = averages(point, samples)
        is_in_step = len(lengths) == point.seeds and len(set(lengths)) == 1
        result.may_stop = is_in_step and may_stop(self, result)
        is_at_cap = len(lengths) == point.seeds and min(lengths) >= self.cap
        if self.target_error:
            result.attributes["target_met"] = is_met(self, result)
            result.attributes["reached_error"] = {
                ", ".join(one.datasets): one.error for one in precisions(self, result)
            }
        result.doubts += list(target_doubts(self, result, is_at_cap))
        run = SteadyRun(
            point.N,
            max(samples.lengths) + samples.discarded,
            point.pace.enough_sweeps(samples, point.setup.chains),
            self.cap,
            self.is_auto,
            self.warmup is not None,
        )
        result.doubts = with_more_sweeps(result.doubts, run)
        return result

    def judge(self, point: Subject, samples: Samples) -> Judgement:
        return judgement(self, averages(point, replace(samples, period=self.period))[0])
