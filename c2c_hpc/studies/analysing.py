"""From the sums of a point's seeds to its results."""

from dataclasses import replace

from ..analysis.findings import Findings
from ..analysis.samples import Samples
from ..observables.base import Sums, add_results_of
from .parts import unused_rows_note
from .point import Point, all_measurements, own_of
from .schedules import Timed
from .series import measure_series

_USUAL = Sums(0)


def _in_bins(point: Point, samples: Samples, sums: dict[str, Sums]) -> Samples:
    """Read the seeds and join their blocks into bins, without the sweeps that were not steady."""
    pace, bounds = point.pace, {name: one.bins for name, one in sums.items()}
    measurements = all_measurements(point)
    makers = {name: make for one in measurements for name, make in one.history_makers().items()}
    samples = replace(samples, correlation_time=pace.correlation_time)
    collected = samples.collect(bounds, makers)
    if unsettled := pace.sweeps_to_discard(collected.slowest_seen):
        return samples.without_first(unsettled, _USUAL.blocks).collect(bounds, makers)
    return collected


def judge(point: Point, samples: Samples) -> Findings:
    """Check the target error. The covariance is left out, because it is slow to load."""
    small = {name: one for name, one in point.sums().items() if one.bins == _USUAL.bins}
    return point.precision(_in_bins(point, samples, small))


def _averages(point: Point, samples: Samples) -> Findings:
    samples, observed = _in_bins(point, samples, point.sums()), Findings()
    for observable in point.observables():
        if observable.name in samples.pooled:  # a task of an earlier format may lack its sums
            add_results_of(observable, observed, samples)
    result = point.conclude(samples, observed)
    point.pace.check(result, samples, point.setup.chains)
    result.include(observed)
    return result


def analyse(point: Point, samples: Samples) -> Findings:
    if isinstance(point.schedule, Timed):
        result = point.conclude(samples, measure_series(point, point.schedule.times, samples))
    else:
        result = _averages(point, samples)
    if own := own_of(point):
        result.warnings += own.warnings()
    if note := unused_rows_note(point):
        result.notes.append(note)
    if masses := point.setup.start.masses:
        result.add(
            {"start_masses": masses.values}, ("row", "site") if masses.rows > 1 else ("site",)
        )
    if rate := point.setup.rate:
        result.add(rate.datasets(), ("energy",))
    return result
