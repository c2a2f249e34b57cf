"""Warnings and notes that follow from a point's input alone, before it runs."""

from collections.abc import Iterator, Mapping

from ..diagnostics.missed_targets import vanishing_target
from ..expectations.vanishing import vanishing_datasets
from ..observables.in_time import Correlated
from .point import Point, users_of


def foreseen_misses(point: Point) -> Iterator[str]:
    """Yield a warning for each target error or lag that the point's run can never reach."""
    target, cap = point.schedule.target_error, point.schedule.cap
    if isinstance(target, Mapping):
        yield from (
            vanishing_target(name) for name in vanishing_datasets(point.setup) if name in target
        )
    for one in users_of(point):
        if isinstance(one, Correlated) and one.lags[-1] >= cap:
            yield (
                f"the lag of {one.lags[-1]:_} sweeps cannot be measured within the cap of {cap:_}, "
                "so the run will go on to that cap, and warn. Lower `longest_lag`, or allow more "
                "sweeps."
            )


def unused_rows_note(point: Point) -> str | None:
    """A note if the point is given more starting configurations than it has chains to use them."""
    masses, chains = point.setup.start.masses, point.setup.chains
    if masses is None or masses.rows <= point.seeds * chains:
        return None
    return (
        f"`{point.study}` uses only the first {point.seeds * chains:_} of the "
        f"{masses.rows:_} rows of {masses.name}, one for each chain. To use all, "
        f"give it {-(-masses.rows // chains):_} `seeds`."
    )
