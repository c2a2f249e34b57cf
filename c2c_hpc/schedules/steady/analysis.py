"""Turn the sums of a steady point's seeds into its averages, with their warnings."""

import math
from dataclasses import replace

from ...analysis.findings import Findings
from ...analysis.samples import Samples
from ...diagnostics.few_bins import bin_doubts
from ...diagnostics.few_samples import sample_doubts
from ...diagnostics.heavy_tails import steady_tail_doubts
from ...diagnostics.slow_peaks import slow_peak_doubts
from ...diagnostics.slow_relaxation import time_doubts
from ...observables.base import Sums, add_results_of, watched_columns
from ..subject import Subject, all_measurements

_USUAL = Sums(0)


def _in_bins(point: Subject, samples: Samples) -> Samples:
    """Read the seeds' sums, and join them into bins: the samples from which the errors follow.

    The first sweeps are left out if the chains had not yet become steady.
    """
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
    samples = replace(samples, assumes_slowest=bool(point.setup.rules))
    least = int(pace.discarded_share * max(samples.lengths)) if pace.warmup is None else 0
    collected = (samples.without_first(least, blocks) if least else samples).collect(bounds, makers)
    if (unsettled := pace.sweeps_to_discard(collected.slowest_seen)) > collected.discarded:
        return samples.without_first(max(unsettled, least), blocks).collect(bounds, makers)
    return collected


def _check_length(point: Subject, result: Findings, samples: Samples) -> None:
    """Warn if the run is short beside the relaxation time, and record that time in `result`."""
    pace, bins = point.pace, result.attributes["independent_samples"]
    slowest = max(1.0, pace.relaxation, samples.slowest_seen)
    states = point.setup.chains * sum(max(1.0, sweeps / slowest) for sweeps in samples.lengths)
    result.doubts[:0] = bin_doubts(samples, bins)
    result.doubts += sample_doubts(states)
    if not samples.histories:
        return
    result.doubts += time_doubts(pace, samples)
    if pace.has_theory:
        result.attributes["relaxation_time"] = pace.relaxation
    if samples.discarded or (pace.warmup is None and not pace.is_trusted):
        result.attributes["discarded_sweeps"] = samples.discarded
    if pace.has_lasting_memory:
        return
    time, error, _ = samples.measured_time or (math.nan,) * 3
    result.attributes |= {"autocorrelation_time": time, "autocorrelation_time_err": error}


def averages(point: Subject, samples: Samples) -> tuple[Findings, Samples]:
    """Analyse a steady point. Returns its results with their warnings, and its binned samples."""
    samples, observed = _in_bins(point, samples), Findings()
    for observable in point.observables():
        if observable.name in samples.pooled:  # a task of an earlier format may lack its sums
            add_results_of(observable, observed, samples)
    result = point.conclude(samples, observed)
    result.attributes.setdefault("independent_samples", len(next(iter(samples.pooled.values()))))
    _check_length(point, result, samples)
    result.include(observed)
    watches = (one.watches(samples.first_memory) for one in all_measurements(point))
    result.doubts += steady_tail_doubts(watches, result, samples)
    result.doubts += slow_peak_doubts(point.setup, point.pace.warmup_sweeps(), result, samples)
    return result, samples
