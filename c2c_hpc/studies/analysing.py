"""From the sums of a point's seeds to its results."""

from dataclasses import replace

from ..analysis.findings import Findings
from ..analysis.samples import Samples
from ..observables.base import Sums, add_results_of, watched_columns
from .hidden_peaks import slow_peak_doubts
from .parts import unused_rows_note
from .point import Point, all_measurements
from .remedies import with_remedies
from .schedules import Steady, Timed
from .series import measure_series
from .tails import steady_tail_doubts
from .targets import Judgement, is_met, judgement, may_stop, precisions, target_doubts

_USUAL = Sums(0)


def _in_bins(point: Point, samples: Samples) -> Samples:
    """Read the seeds and join their blocks into bins, without the sweeps that were not steady."""
    pace, sums = point.pace, point.sums()
    bounds, blocks = {name: one.bins for name, one in sums.items()}, _USUAL.blocks
    # Results calculate with each other only if they share their bins, so all take the coarsest.
    # One seed has too few of those.
    if len(samples.lengths) > 1:
        coarsest = min(sums.values(), key=lambda one: one.bins)
        bounds, blocks = dict.fromkeys(sums, coarsest.bins), coarsest.blocks
    measurements = all_measurements(point)
    makers = {name: make for one in measurements for name, make in one.history_makers().items()}
    watched = {name: at for one in measurements for name, at in watched_columns(one).items()}
    samples = replace(samples, correlation_time=pace.correlation_time, watched=watched)
    collected = samples.collect(bounds, makers)
    if unsettled := pace.sweeps_to_discard(collected.slowest_seen):
        return samples.without_first(unsettled, blocks).collect(bounds, makers)
    return collected


def averages(point: Point, samples: Samples) -> tuple[Findings, Samples]:
    """All that a steady point has measured, with its warnings, and its samples in their bins."""
    samples, observed = _in_bins(point, samples), Findings()
    for observable in point.observables():
        if observable.name in samples.pooled:  # a task of an earlier format may lack its sums
            add_results_of(observable, observed, samples)
    result = point.conclude(samples, observed)
    point.pace.check(result, samples, point.setup.chains)
    result.include(observed)
    result.doubts += steady_tail_doubts(point, result, samples)
    result.doubts += slow_peak_doubts(point.setup, point.pace.warmup_sweeps(), result, samples)
    return result, samples


def _with_verdict(point: Point, schedule: Steady, samples: Samples) -> Findings:
    """The averages, and whether the point is finished: by its cap, or by its own data."""
    lengths = samples.lengths
    result, samples = averages(point, samples)
    is_in_step = len(lengths) == point.seeds and len(set(lengths)) == 1
    result.may_stop = is_in_step and may_stop(schedule, result)
    is_at_cap = len(lengths) == point.seeds and min(lengths) >= schedule.cap
    if schedule.target_error:
        result.attributes["target_met"] = is_met(schedule, result)
        result.attributes["reached_error"] = {
            ", ".join(one.datasets): one.error for one in precisions(schedule, result)
        }
    result.doubts += list(target_doubts(schedule, result, is_at_cap))
    result.doubts = with_remedies(result.doubts, point, samples)
    return result


def judge(point: Point, samples: Samples) -> Judgement:
    """Whether a point with `sweeps: auto` or a target may stop. Theory has no say in that."""
    assert isinstance(point.schedule, Steady)
    return judgement(point.schedule, averages(point, samples)[0])


def analyse(point: Point, samples: Samples) -> Findings:
    if isinstance(point.schedule, Timed):
        result = point.conclude(samples, measure_series(point, point.schedule.times, samples))
        result.doubts = with_remedies(result.doubts, point, samples)
    else:
        result = _with_verdict(point, point.schedule, samples)
    point.add_theory(result)
    if note := unused_rows_note(point):
        result.notes.append(note)
    if masses := point.setup.start.masses:
        result.add(
            {"start_masses": masses.values}, ("row", "site") if masses.rows > 1 else ("site",)
        )
    if rate := point.setup.rate:
        result.add(rate.datasets(), ("energy",))
    return result
