"""How slow a point is by theory, and whether its run was long enough, by theory and by its data."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

from ..analysis.blocks import ENOUGH_BINS, RELAXATIONS_PER_BIN
from ..analysis.convergence import ENOUGH_STATES, sample_doubts
from ..analysis.doubts import Doubt
from ..analysis.findings import Findings
from ..analysis.samples import Samples

_RELAXATIONS_OF_WARMUP, _SHORTEST_AUTO_WARMUP = 5, 200
# A time that is this much longer than predicted is of a process that theory does not know.
_SURPRISE = 2
# Samples of the peaks are so many sweeps apart, so a shorter time goes unseen.
_SHORTEST_SEEN = 8
# A longer run may show a longer time. A remedy allows for these factors: always, and if the
# measured time is over a tenth of the run, so that the run could not show a longer one.
_ALLOWANCE, _BLIND_ALLOWANCE = 3, 30


@dataclass(frozen=True)
class Pace:
    """How slowly a point relaxes, in sweeps.

    `rough` is a quick estimate of the slowest decay time, and a `warmup` of None is `auto`.
    """

    rough: float
    warmup: int | None
    # The decay time after more work, and whether pinned peaks can outlast any run.
    refine: Callable[[], tuple[float, bool]] | None = None
    has_lasting_peaks: bool = False
    # If theory does not bound the slowest time, only a long run can tell.
    is_trusted: bool = True
    # Without a theory, `rough` is only a lower bound.
    has_theory: bool = True

    @classmethod
    def measured(cls, least: float, warmup: int | None, has_lasting_peaks: bool) -> "Pace":
        """The pace of chains whose slowest time is at `least` so long, and else not known."""
        return cls(least, warmup, None, has_lasting_peaks, is_trusted=False, has_theory=False)

    @cached_property
    def _refined(self) -> tuple[float, bool]:
        return self.refine() if self.refine else (self.rough, self.has_lasting_peaks)

    @property
    def relaxation(self) -> float:
        return self._refined[0]

    @property
    def correlation_time(self) -> float:
        """Stretches of a run that are much longer are independent."""
        return math.inf if self._refined[1] else self.relaxation

    def warmup_sweeps(self, roughly: bool = False) -> int:
        if self.warmup is not None:
            return self.warmup
        if not self.has_theory:  # the analysis discards what else it takes
            return _SHORTEST_AUTO_WARMUP
        time = self.rough if roughly else self.relaxation
        return max(_SHORTEST_AUTO_WARMUP, math.ceil(_RELAXATIONS_OF_WARMUP * time))

    def sweeps_to_discard(self, measured: float) -> int:
        """How many measured sweeps to leave out, given the measured autocorrelation time."""
        warmup = self.warmup_sweeps()
        if self.warmup is not None or (self.is_trusted and measured <= warmup):
            return 0
        return max(0, math.ceil(_RELAXATIONS_OF_WARMUP * max(measured, self.relaxation)) - warmup)

    def least_sweeps(self, time: float, seeds: int, chains: int) -> float:
        """The shortest run in which a slowest decay `time` raises no warning about the length."""
        bins = math.ceil(ENOUGH_BINS / seeds)
        relaxations = RELAXATIONS_PER_BIN * bins if bins > 1 or not self.is_trusted else 0
        if seeds * chains < ENOUGH_STATES:
            relaxations = max(relaxations, math.ceil(ENOUGH_STATES / (seeds * chains)))
        return relaxations * time + self.sweeps_to_discard(0.0 if self.is_trusted else time)

    def enough_sweeps(self, samples: Samples, chains: int) -> float:
        """A length at which no warning about the slowest time should remain."""
        time = max(self.relaxation, _SHORTEST_SEEN)
        if samples.measured_time and (samples.slowest_seen > time or not self.is_trusted):
            measured = samples.measured_time.time
            is_blind = RELAXATIONS_PER_BIN * measured > max(samples.lengths)
            time = max(time, measured) * (_BLIND_ALLOWANCE if is_blind else _ALLOWANCE)
        least = self.least_sweeps(time, len(samples.lengths), chains)
        return 1.5 * max(least, RELAXATIONS_PER_BIN * time)

    def _bin_doubts(self, samples: Samples, bins: int) -> Iterator[Doubt]:
        if not samples.division().independent:
            problem = "its time blocks are correlated, so the errors may be too small."
        elif bins < ENOUGH_BINS:
            problem = f"they rest on only {bins} independent samples."
        else:
            return
        problem = f"too short for its errors: {problem}"
        if math.isinf(samples.correlation_time):
            yield Doubt(problem, remedy={"seeds": ENOUGH_BINS})
        else:
            advice = (
                f"`seeds: {ENOUGH_BINS}` would do too."
                if len(samples.lengths) < ENOUGH_BINS
                else ""
            )
            yield Doubt(problem, advice=advice, growth=2 * ENOUGH_BINS / max(bins, 1))

    def _time_doubts(self, samples: Samples) -> Iterator[Doubt]:
        measured, predicted = samples.slowest_seen, self.relaxation
        slowest, warmup = max(measured, predicted), self.warmup_sweeps() + samples.discarded
        if measured > predicted:
            time = f"its measured autocorrelation time of about {measured:.2g} sweeps"
        else:
            bound = "" if self.has_theory else "at least "
            time = f"its relaxation time of {bound}{predicted:.3g} sweeps"
        if self.warmup is not None and warmup < slowest:
            problem = f"the warm-up is shorter than {time}, so the start may bias the results."
            yield Doubt(problem, needs_warmup=True)
        if self.is_trusted and measured <= _SURPRISE * predicted:
            return
        unknown = measured if self.has_theory else slowest
        is_short = max(samples.lengths) < RELAXATIONS_PER_BIN * max(unknown, _SHORTEST_SEEN)
        if is_short or (self.warmup is None and warmup < slowest):
            problem = f"too short for {time}: it may be slower still, and so not yet steady."
            yield Doubt(problem, growth=2)

    def check(self, result: Findings, samples: Samples, chains: int) -> None:
        slowest = max(1.0, self.relaxation, samples.slowest_seen)
        states = chains * sum(max(1.0, sweeps / slowest) for sweeps in samples.lengths)
        result.doubts[:0] = self._bin_doubts(samples, result.attributes["independent_samples"])
        result.doubts += sample_doubts(states)
        if samples.histories:
            result.doubts += self._time_doubts(samples)
            time, error, _ = samples.measured_time or (math.nan,) * 3
            measured = {"autocorrelation_time": time, "autocorrelation_time_err": error}
            if self.has_theory:
                result.attributes["relaxation_time"] = self.relaxation
            if samples.discarded or (self.warmup is None and not self.is_trusted):
                result.attributes["discarded_sweeps"] = samples.discarded
            result.attributes |= measured


# The pace of samples that are drawn afresh, or taken at given times.
AT_ONCE = Pace(0.0, 0)
