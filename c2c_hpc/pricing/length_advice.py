"""The warnings of `check` about runs and warm-ups that theory expects to be too short."""

from collections.abc import Iterator

from ..analysis.blocks import RELAXATIONS_PER_BIN
from ..analysis.doubts import remedy_text, rounded_up
from ..diagnostics.remedies import auto_keys
from ..wording import counted
from .prices import Price


def length_warnings(name: str, priced: list[Price]) -> Iterator[str]:
    """Yield warnings if theory expects the runs or warm-ups of the study `name` to be too short."""
    slowest = max(priced, key=lambda one: one.relaxation / one.point.schedule.cap)
    point, time, schedule = slowest.point, slowest.relaxation, slowest.point.schedule
    if not time:
        return
    pace = point.pace
    relaxation = f"relaxation time of {'' if pace.has_theory else 'at least '}{time:.2g} sweeps"
    least = pace.least_sweeps(time, point.seeds, point.setup.chains)
    if schedule.cap < (enough := max(least, RELAXATIONS_PER_BIN * time)):
        short = sum(one.point.schedule.cap < enough / time * one.relaxation for one in priced)
        others = f", like {counted(short - 1, 'other point')} of `{name}`" if short > 1 else ""
        result = (
            "The run will warn"
            if schedule.cap < least
            else "Its errors will rest on the seeds alone"
        )
        remedy = remedy_text(auto_keys(point.N, 10 * enough), {"sweeps": rounded_up(1.1 * enough)})
        if schedule.is_auto:
            remedy = remedy_text({"max_sweeps": rounded_up(10 * enough)})
        yield (
            f"{point.name} is too short for its {relaxation}{others}: it measures for "
            f"{schedule.cap / time:.2g} of those. {result}. {remedy}"
        )
    if schedule.warmup is not None and schedule.warmup < time:
        yield (
            f"the warm-up of {point.name} is shorter than its {relaxation}. The run will warn. "
            "Use `warmup: auto`."
        )
