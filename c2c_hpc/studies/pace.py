"""How slow a point is by theory, and whether its run was long enough, by theory and by its data."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from ..analysis.blocks import RELAXATIONS_PER_BIN
from ..analysis.convergence import sample_warnings
from ..analysis.findings import Findings
from ..analysis.samples import Samples

_RELAXATIONS_OF_WARMUP, _SHORTEST_AUTO_WARMUP = 5, 200
# A time that is this much longer than predicted is of a process that theory does not know.
_SURPRISE = 2
# Samples of the peaks are so many sweeps apart, so a shorter time goes unseen.
_SHORTEST_SEEN = 8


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
    has_theory: bool = True
    # Whether an automatic warm-up may prove too short. The analysis then discards more sweeps.
    may_discard: bool = False

    @classmethod
    def measured(cls, warmup: int | None, has_lasting_peaks: bool = False) -> "Pace":
        """The pace of chains whose slowest time is known only from their own data."""
        unknown = {"is_trusted": False, "has_theory": False, "may_discard": True}
        return cls(0.0, warmup, None, has_lasting_peaks, **unknown)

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
        time = self.rough if roughly else self.relaxation
        return max(_SHORTEST_AUTO_WARMUP, math.ceil(_RELAXATIONS_OF_WARMUP * time))

    @property
    def _discards(self) -> bool:
        return self.warmup is None and self.may_discard

    def sweeps_to_discard(self, measured: float) -> int:
        """How many measured sweeps to leave out, given the measured autocorrelation time."""
        if not self._discards:
            return 0
        return max(0, math.ceil(_RELAXATIONS_OF_WARMUP * measured) - self.warmup_sweeps())

    def _warnings(self, length: int, measured: float, discarded: int) -> list[str]:
        predicted, warmup = self.relaxation, self.warmup_sweeps() + discarded
        slow = f"its measured autocorrelation time of about {measured:.2g} sweeps"
        if warmup < predicted >= measured:
            return [
                f"the warm-up is shorter than the relaxation time of {predicted:.3g} sweeps, "
                "so the starting state may bias the results. Use `warmup: auto`."
            ]
        if warmup < measured and not self._discards:
            return [
                f"the warm-up is shorter than {slow}, so the starting state may bias the results. "
                f"Run it anew with `warmup: {_RELAXATIONS_OF_WARMUP * measured:.2g}`, and at least "
                "as many `sweeps`."
            ]
        wanted = RELAXATIONS_PER_BIN * max(predicted, measured, _SHORTEST_SEEN)
        is_short = length < RELAXATIONS_PER_BIN * max(measured, _SHORTEST_SEEN)
        is_unforeseen = not self.is_trusted or measured > _SURPRISE * predicted
        if not (is_unforeseen and (is_short or warmup < measured)):
            return []
        if self._discards:
            wanted *= 2
        return [
            f"too short for {slow}: it may be slower still, and so not yet steady. "
            f"Use at least {wanted:.2g} sweeps."
        ]

    def check(self, result: Findings, samples: Samples, chains: int) -> None:
        slowest = max(1.0, self.relaxation, samples.slowest_seen)
        states = chains * sum(max(1.0, sweeps / slowest) for sweeps in samples.lengths)
        result.warnings += self._warnings(
            max(samples.lengths), samples.slowest_seen, samples.discarded
        )
        result.warnings += sample_warnings(states, "Use more `chains` or `sweeps`.")
        if samples.histories:
            time, error, _ = samples.measured_time or (math.nan,) * 3
            measured = {"autocorrelation_time": time, "autocorrelation_time_err": error}
            if self.has_theory:
                result.attributes["relaxation_time"] = self.relaxation
            if self._discards:
                result.attributes["discarded_sweeps"] = samples.discarded
            result.attributes |= measured


# The pace of samples that are drawn afresh, or taken at given times.
AT_ONCE = Pace(0.0, 0)
