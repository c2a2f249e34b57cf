"""How slowly a point relaxes, and so how long it must warm up and run."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from ..analysis.blocks import ENOUGH_BINS, ENOUGH_STATES, RELAXATIONS_PER_BIN
from ..analysis.samples import Samples

_RELAXATIONS_OF_WARMUP, _SHORTEST_AUTO_WARMUP = 5, 200
# The peaks are sampled this many sweeps apart, so a shorter time goes unseen.
SHORTEST_SEEN = 8
# A longer run may show a longer time. A remedy allows for these factors: always, and if the
# measured time is over a tenth of the run, so that the run could not show a longer one.
_ALLOWANCE, _BLIND_ALLOWANCE = 3, 30


@dataclass(frozen=True)
class Pace:
    """How slowly a point relaxes, in sweeps, and the warm-up and run length that follow from it.

    `rough` is a quick estimate of the slowest decay time. `warmup` is the input's, or None for
    `auto`.
    """

    rough: float
    warmup: int | None
    # Computes a better decay time, and whether pinned peaks can outlast any run.
    refine: Callable[[], tuple[float, bool]] | None = None
    has_lasting_peaks: bool = False
    # If theory does not bound the slowest time, only a long run can tell.
    is_trusted: bool = True
    # Without a theory, `rough` is only a lower bound.
    has_theory: bool = True
    # The warm-up lasts a whole number of these sweeps, so that measuring begins with a period.
    period: int = 1
    # These three are for populations: whether a seed's whole run counts as one sample, the share of
    # the run that `warmup: auto` leaves out, and the least length of that warm-up.
    has_lasting_memory: bool = False
    discarded_share: float = 0.0
    least_warmup: int = 0

    @classmethod
    def measured(cls, least: float, warmup: int | None, has_lasting_peaks: bool) -> "Pace":
        """The pace of chains whose relaxation time no theory gives, so the run must measure it.

        `least` is a lower bound on that time, in sweeps.
        """
        return cls(least, warmup, None, has_lasting_peaks, is_trusted=False, has_theory=False)

    @cached_property
    def _refined(self) -> tuple[float, bool]:
        return self.refine() if self.refine else (self.rough, self.has_lasting_peaks)

    @property
    def relaxation(self) -> float:
        return self._refined[0]

    @property
    def correlation_time(self) -> float:
        """The time in sweeps over which a run stays correlated.

        The time is infinite if pinned peaks, or a population's common ancestors, outlast any run.
        """
        return math.inf if self._refined[1] or self.has_lasting_memory else self.relaxation

    def warmup_sweeps(self, roughly: bool = False) -> int:
        return -(-self._wanted_warmup(roughly) // self.period) * self.period

    def _wanted_warmup(self, roughly: bool) -> int:
        if self.warmup is not None:
            return self.warmup
        if not self.has_theory:  # the analysis discards what else it takes
            return max(_SHORTEST_AUTO_WARMUP, self.least_warmup)
        time = self.rough if roughly else self.relaxation
        return max(_SHORTEST_AUTO_WARMUP, math.ceil(_RELAXATIONS_OF_WARMUP * time))

    def sweeps_to_discard(self, measured: float) -> int:
        """How many sweeps to leave out after the warm-up, if the warm-up proves too short.

        `measured` is the autocorrelation time that the run has shown.
        """
        warmup = self.warmup_sweeps()
        if self.warmup is not None or (self.is_trusted and measured <= warmup):
            return 0
        return max(0, math.ceil(_RELAXATIONS_OF_WARMUP * max(measured, self.relaxation)) - warmup)

    def least_sweeps(self, time: float, seeds: int, chains: int) -> float:
        """The fewest sweeps that raise no warning of a short run, if relaxing takes `time`."""
        bins = math.ceil(ENOUGH_BINS / seeds)
        relaxations = RELAXATIONS_PER_BIN * bins if bins > 1 or not self.is_trusted else 0
        if seeds * chains < ENOUGH_STATES:
            relaxations = max(relaxations, math.ceil(ENOUGH_STATES / (seeds * chains)))
        return relaxations * time + self.sweeps_to_discard(0.0 if self.is_trusted else time)

    def enough_sweeps(self, samples: Samples, chains: int) -> float:
        """The run length to advise, with a margin, to remove the warnings of slow relaxation."""
        time = max(self.relaxation, SHORTEST_SEEN)
        if samples.measured_time and (samples.slowest_seen > time or not self.is_trusted):
            measured = samples.measured_time.time
            is_blind = RELAXATIONS_PER_BIN * measured > max(samples.lengths)
            time = max(time, measured) * (_BLIND_ALLOWANCE if is_blind else _ALLOWANCE)
        least = self.least_sweeps(time, len(samples.lengths), chains)
        return 1.5 * max(least, RELAXATIONS_PER_BIN * time)


# The pace of samples that are drawn afresh, or taken at given times.
AT_ONCE = Pace(0.0, 0)
