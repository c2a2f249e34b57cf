"""Warn of a warm-up or a run that is short beside the chains' slowest relaxation time."""

from collections.abc import Iterator

from ..analysis.blocks import RELAXATIONS_PER_BIN
from ..analysis.doubts import Doubt
from ..analysis.samples import Samples
from ..expectations.pace import SHORTEST_SEEN, Pace

# A time that is this much longer than predicted is of a process that theory does not know.
_SURPRISE = 2


def time_doubts(pace: Pace, samples: Samples) -> Iterator[Doubt]:
    measured, predicted = samples.slowest_seen, pace.relaxation
    slowest, warmup = max(measured, predicted), pace.warmup_sweeps() + samples.discarded
    if measured > predicted:
        time = f"its measured autocorrelation time of about {measured:.2g} sweeps"
    else:
        bound = "" if pace.has_theory else "at least "
        time = f"its relaxation time of {bound}{predicted:.3g} sweeps"
    if pace.warmup is not None and warmup < slowest:
        problem = f"the warm-up is shorter than {time}, so the start may bias the results."
        yield Doubt(problem, needs_warmup=True)
    if pace.is_trusted and measured <= _SURPRISE * predicted:
        return
    unknown = measured if pace.has_theory else slowest
    is_short = max(samples.lengths) < RELAXATIONS_PER_BIN * max(unknown, SHORTEST_SEEN)
    if is_short or (pace.warmup is None and warmup < slowest):
        problem = f"too short for {time}: it may be slower still, and so not yet steady."
        yield Doubt(problem, growth=2)
