"""From the seeds' samples at each time to datasets against time. The seeds are the bins."""

import math
from collections.abc import Iterator

import numpy as np

from ..analysis.blocks import ENOUGH_BINS, Blocks, Run
from ..analysis.convergence import seed_warnings
from ..analysis.findings import Findings
from ..analysis.propagation import difference
from ..analysis.resampling import Arrays, with_errors
from ..analysis.samples import BINS, Samples
from ..observables.base import add_results_of
from .parts import Parts
from .point import Point
from .schedules import TIMES

_BIN_BYTES = 200 << 20
# Beyond this, the resamples of a dataset against time and site are not kept for `derive`.
_MOST_RESAMPLED_VALUES = 1 << 18
_CURRENTS = ("j_a_left", "j_h_left", "j_a_right", "j_h_right")

Times = tuple[int, ...]


def _rows(point: Point, times: Times, run: Run) -> tuple[Arrays, np.ndarray]:
    """Sums[time, part, ...] and snapshots, at the point's times that the run has reached."""
    rows = np.flatnonzero(np.isin(run.blocks[TIMES].sums, times))
    sums = {name: run.blocks[name].sums[rows] for name in (*point.sums(), "totals")}
    totals, spans = sums.pop("totals"), np.diff(times[: len(rows)], prepend=0)
    rates = np.diff(totals[..., 1:], axis=0, prepend=0) / np.maximum(spans, 1)[:, None, None]
    sums["currents"] = np.concatenate([totals[..., :1], rates], axis=-1)
    return sums, run.blocks["snapshots"].sums[rows]


def _pool(point: Point, times: Times, samples: Samples) -> tuple[list[Arrays], np.ndarray]:
    """The sums as [time, bin, ...], and the snapshots of the first seed that has run longest.

    The bins are the seeds. Where these share starts there are two more poolings: by the groups of
    those, and by the cells in which a seed meets a group.
    """
    alone, parts = len(samples.lengths) == 1, Parts.of(point.setup, point.seeds)
    size = 8 * len(times) * sum(sums.width for sums in point.sums().values())
    most = min(BINS, max(ENOUGH_BINS, _BIN_BYTES // size))
    counts = [min(len(samples.lengths), most)]
    if shared_groups := parts.shared_groups:
        counts += [min(shared_groups, most), most]
    poolings: list[Arrays] = [{} for _ in counts]
    snapshots, cells = np.zeros((0, point.N)), 0
    for number, run in enumerate(samples.read()):
        sums, own = _rows(point, times, run)
        snapshots = own if len(own) > len(snapshots) else snapshots
        if alone:
            return [sums], snapshots
        groups = parts.groups(run.seed) if shared_groups else []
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
    return poolings, snapshots


def _currents(means: Arrays) -> Arrays:
    found = dict(zip(_CURRENTS, means["currents"].T, strict=True))
    return found | {"absorbed_power": found["j_h_left"] - found["j_h_right"]}


def _jackknife(point: Point, sums: Arrays) -> Findings:
    bins = len(sums["currents"])

    def read() -> Iterator[Run]:
        for bin_number in range(bins):
            yield Run(
                1,
                {name: Blocks(rows[bin_number : bin_number + 1], 1) for name, rows in sums.items()},
            )

    result, samples = Findings(), Samples([1] * bins, read, math.inf)
    for observable in point.observables():
        add_results_of(observable, result, samples)
    result.measure(samples.bins("currents"), _currents)
    return result


def _add_shared_starts(result: Findings, by_start: Findings, by_cell: Findings) -> None:
    """Two-way clustering: the variance over starts counts, less that which the seeds have too."""
    for name in [name.removesuffix("_err") for name in result.datasets if name.endswith("_err")]:
        own, of_starts, of_both = (one.estimate(name).error for one in (result, by_start, by_cell))
        with np.errstate(all="ignore"):
            share = np.sqrt(np.fmax(0, 1 - (of_both / of_starts) ** 2))
        result.datasets[f"{name}_err"] = np.asarray(np.hypot(own, share * of_starts))
        if name in result.deviations:
            rows = [result.deviations[name], share * by_start.deviations[name]]
            result.deviations[name] = np.concatenate(rows)


def _at_one_time(point: Point, times: Times, poolings: list[Arrays], time: int) -> Findings:
    result, *others = (
        _jackknife(point, {name: rows[time] for name, rows in pooled.items()})
        for pooled in poolings
    )
    if others:
        _add_shared_starts(result, *others)
    for name, rows in list(result.deviations.items()):
        if rows[0].size > 1 and rows.size * len(times) > _MOST_RESAMPLED_VALUES:
            del result.deviations[name]
    return result


def _add_exponent(result: Findings, name: str) -> None:
    """d log(name) / d log(time), from each time's neighbours."""
    times, value = result.datasets["time"], result.datasets[name]
    later = times > 0

    def slope(values: np.ndarray) -> np.ndarray:
        slopes = np.full(values.shape, np.nan)
        if later.sum() > 1:
            slopes[..., later] = np.gradient(
                np.log(values[..., later]), np.log(times[later]), axis=-1
            )
        return slopes

    with np.errstate(all="ignore"):
        exponent = {f"{name}_exponent": slope(value)}
        rows = {
            key: difference(slope(value + result.deviations[name]), one)
            for key, one in exponent.items()
        }
        result.add_resampled((with_errors(exponent, [rows]), rows), ("time",))


def measure_series(point: Point, times: Times, samples: Samples) -> Findings:
    """Every measurement against time. A partial run has the times that some seed has reached."""
    (poolings, snapshots), seeds = _pool(point, times, samples), len(samples.lengths)
    result = Findings(warnings=seed_warnings(seeds, point.setup.chains))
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
    for name in ("peak_spacing", "excess_fourth"):
        _add_exponent(result, name)
    return result
