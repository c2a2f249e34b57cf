"""Turn the seeds' samples at each time into datasets against time, with errors over the seeds."""

import copy
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...analysis.blocks import ENOUGH_BINS, Blocks, Run
from ...analysis.covariance import CELL_DIMENSIONS
from ...analysis.doubts import title_of
from ...analysis.findings import Findings
from ...analysis.resampling import Arrays
from ...analysis.samples import BINS, Samples
from ...analysis.skewness import SampleSummary, shape_name
from ...diagnostics.few_bins import seed_doubts
from ...diagnostics.heavy_tails import timed_tail_doubts
from ...dimensions import END_CURRENTS
from ...observables.base import add_results_of, watched_columns
from ..subject import Subject
from .parts import Parts
from .timeline import TIMES

_BIN_BYTES = 200 << 20
# A dataset with more resampled values than this keeps none for `derive`. The second number holds
# for a point that measures a matrix, beside which the resamples of its profiles cost little.
_MOST_RESAMPLED_VALUES, _MOST_WITH_A_MATRIX = 1 << 18, 1 << 24

Times = tuple[int, ...]


class _Pooled(NamedTuple):
    """What is read from all seeds of a transient: chiefly their sums, pooled into bins.

    The bins are the samples from which the errors follow.
    """

    # The sums as [time, bin, ...]. The bins of the first are the seeds. Where these share starts,
    # two more follow: by the groups of those, and by the cells in which a seed meets a group.
    poolings: list[Arrays]
    # The snapshots of the first among the seeds that have run longest.
    snapshots: np.ndarray
    # For the sums whose tails all seeds have watched, a summary at each time.
    shapes: dict[str, list[SampleSummary]]
    first_memory: dict[str, Arrays]


def _sums_of(point: Subject, times: Times, run: Run, rows: np.ndarray) -> Arrays:
    """One task's sums[time, part, ...] at the times `rows`, with the currents at the ends added.

    A task of an earlier format may lack some sums.
    """
    sums = {name: run.blocks[name].sums[rows] for name in point.sums() if name in run.blocks}
    totals, spans = run.blocks["totals"].sums[rows], np.diff(times[: len(rows)], prepend=0)
    rates = np.diff(totals[..., 1:], axis=0, prepend=0) / np.maximum(spans, 1)[:, None, None]
    return sums | {"currents": np.concatenate([totals[..., :1], rates], axis=-1)}


def _add_shapes(shapes: dict[str, list[SampleSummary]], run: Run, rows: np.ndarray) -> None:
    for name, by_time in list(shapes.items()):
        if shape_name(name) not in run.blocks:
            del shapes[name]
            continue
        for time, fields in enumerate(run.blocks[shape_name(name)].sums[rows]):
            by_time[time] = by_time[time].joined(SampleSummary(*fields))


def _bin_numbers(point: Subject, times: Times) -> int:
    return len(times) * sum(sums.width for sums in point.sums().values())


def _bin_counts(point: Subject, times: Times, seeds: int) -> list[int]:
    """The number of bins, or samples for the errors, in each way of pooling a transient's sums.

    The sums are always pooled by seed. If seeds share starting configurations, they are also pooled
    by start, and by seed and start together.
    """
    most = min(BINS, max(ENOUGH_BINS, _BIN_BYTES // (8 * max(1, _bin_numbers(point, times)))))
    if shared_groups := Parts.of(point.setup, point.seeds).shared_groups:
        return [min(seeds, most), min(shared_groups, most), most]
    return [min(seeds, most)]


def most_resampled(point: Subject) -> int:
    has_matrix = any(one.has_matrix for one in point.observables())
    return _MOST_WITH_A_MATRIX if has_matrix else _MOST_RESAMPLED_VALUES


def pooled_numbers(point: Subject, times: Times) -> int:
    """How many numbers the pooled sums of the finished point hold."""
    return _bin_numbers(point, times) * sum(_bin_counts(point, times, point.seeds))


def _pool(point: Subject, times: Times, samples: Samples) -> _Pooled:
    alone, parts = len(samples.lengths) == 1, Parts.of(point.setup, point.seeds)
    counts = _bin_counts(point, times, len(samples.lengths))
    poolings: list[Arrays] = [{} for _ in counts]
    shapes = {
        name: [SampleSummary.empty(len(columns))] * len(times)
        for observable in point.observables()
        for name, columns in watched_columns(observable).items()
    }
    snapshots, cells, memory, lacking = np.zeros((0, point.N)), 0, dict[str, Arrays](), set[str]()
    for number, run in enumerate(samples.read()):
        reached = np.flatnonzero(np.isin(run.blocks[TIMES].sums, times))
        sums, memory = _sums_of(point, times, run, reached), memory or copy.deepcopy(run.memory)
        lacking |= point.sums().keys() - sums.keys()
        _add_shapes(shapes, run, reached)
        if len(reached) > len(snapshots):
            snapshots = run.blocks["snapshots"].sums[reached]
        if alone:
            return _Pooled([sums], snapshots, shapes, memory)
        groups = parts.groups(run.seed) if len(counts) > 1 else []
        met, cell_of = np.unique(groups, return_inverse=True)
        for name, rows in sums.items():
            for pooled, count in zip(poolings, counts, strict=True):
                if name not in pooled:
                    pooled[name] = np.zeros((len(times), count, rows.shape[-1]))
            poolings[0][name][: len(rows), number % counts[0]] += rows.sum(axis=1)
            for part, group in enumerate(groups):
                for k, bin_number in ((1, group), (2, cells + cell_of[part])):
                    poolings[k][name][: len(rows), bin_number % counts[k]] += rows[:, part]
        cells += len(met)
    complete = [{name: one[name] for name in one if name not in lacking} for one in poolings]
    return _Pooled(complete, snapshots, shapes, memory)


def _currents(means: Arrays) -> Arrays:
    found = dict(zip(END_CURRENTS, means["currents"].T, strict=True))
    return found | {"absorbed_power": found["j_h_left"] - found["j_h_right"]}


def _jackknife(point: Subject, sums: Arrays) -> Findings:
    bins = len(sums["currents"])

    def read() -> Iterator[Run]:
        for bin_number in range(bins):
            yield Run(
                1,
                {name: Blocks(rows[bin_number : bin_number + 1], 1) for name, rows in sums.items()},
            )

    result, samples = Findings(), Samples([1] * bins, read, math.inf)
    for observable in point.observables():
        if observable.name in sums:
            add_results_of(observable, result, samples)
    result.measure(samples.bins("currents"), _currents)
    return result


def _add_shared_starts(result: Findings, by_start: Findings, by_cell: Findings) -> None:
    """Widen the errors in `result` for seeds that share their starting configurations.

    `by_start` holds the same results with errors from the scatter between starts, and `by_cell`
    with errors from the scatter between pairs of a seed and a start. The first variance is added,
    minus the second, which the seeds already show. This is known as two-way clustering.
    """
    for name in [name.removesuffix("_err") for name in result.datasets if name.endswith("_err")]:
        own, of_starts, of_both = (one.estimate(name).error for one in (result, by_start, by_cell))
        with np.errstate(all="ignore"):
            share = np.sqrt(np.fmax(0, 1 - (of_both / of_starts) ** 2))
        result.datasets[f"{name}_err"] = np.asarray(np.hypot(own, share * of_starts))
        if name in result.deviations:
            rows = [result.deviations[name], share * by_start.deviations[name]]
            result.deviations[name] = np.concatenate(rows)


def _at_one_time(point: Subject, times: Times, poolings: list[Arrays], time: int) -> Findings:
    result, *others = (
        _jackknife(point, {name: rows[time] for name, rows in pooled.items()})
        for pooled in poolings
    )
    if others:
        _add_shared_starts(result, *others)
    most = most_resampled(point)
    for name, rows in list(result.deviations.items()):
        is_small = rows[0].size == 1 or name in CELL_DIMENSIONS
        if not is_small and rows.size * len(times) > most:
            del result.deviations[name]
    return result


def measure_series(point: Subject, times: Times, samples: Samples) -> Findings:
    """Every measurement against time. A partial run has the times that some seed has reached."""
    poolings, snapshots, shapes, memory = _pool(point, times, samples)
    result = Findings(doubts=seed_doubts(len(samples.lengths), point.setup.chains))
    result.attributes["independent_samples"] = poolings[0]["currents"].shape[1]
    if not len(snapshots):
        return result
    each = [_at_one_time(point, times, poolings, time) for time in range(len(snapshots))]
    result.notes += dict.fromkeys(note for one in each for note in one.notes)
    result.add_axis("time", "time", times[: len(each)])
    for name, over in each[0].dimensions.of.items():
        result.add({name: [one.datasets[name] for one in each]}, ("time", *over))
    result.deviations = {
        name: np.stack([one.deviations[name] for one in each], axis=1)
        for name in each[0].deviations
    }
    result.add({"snapshots": snapshots}, ("time", "site"))
    if not result.doubts:  # too few seeds or chains say it all
        watches = (one.watches(memory) for one in point.observables())
        start_alike = (masses := point.setup.start.masses) is not None and masses.rows == 1
        result.doubts += timed_tail_doubts(watches, result, shapes, start_alike)
    # The measurements warn once for each kind of problem. At time 0 the chains may all be alike.
    later = (one for one, time in zip(each, times, strict=False) if time)
    kinds = {title_of(doubt.problem): doubt for one in later for doubt in one.doubts}
    result.doubts += kinds.values()
    if "own" in point.sums().keys() - shapes.keys():
        result.notes.append(
            "release 1.2.0 began this point, so `measure` cannot be checked for heavy tails."
        )
    return result
