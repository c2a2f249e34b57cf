"""Look for heavy tails and rare events in all that a point watches, steady or timed."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..analysis.doubts import Doubt
from ..analysis.estimate import Estimate
from ..analysis.findings import Findings
from ..analysis.rare_events import Finding, Watch, doubts_from, examine, skewness_of_mean
from ..analysis.resampling import Arrays
from ..analysis.samples import Samples
from ..analysis.skewness import Shape
from ..wording import places_text
from .point import Point, all_measurements


def _watches(point: Point, memory: Mapping[str, Arrays]) -> Iterator[tuple[str, slice, Watch]]:
    """Each watch, with the name of its sums and its place among their watched entries."""
    for measurement in all_measurements(point):
        for name, watches in measurement.watches(memory).items():
            first = 0
            for watch in watches:
                yield name, slice(first, first + len(watch.columns)), watch
                first += len(watch.columns)


def steady_tail_doubts(point: Point, result: Findings, samples: Samples) -> list[Doubt]:
    doubts = []
    for name, place, watch in _watches(point, samples.first_memory):
        if watch.datasets[0] not in result.measured:
            continue
        blocks, count = samples.block_shapes[name].part(place), samples.bins(name).count
        chains = samples.chain_shapes[name].part(place)
        skewness = skewness_of_mean(blocks, chains, count)
        found = examine(watch, result.estimate(watch.datasets[0]), blocks, skewness, count)
        doubts += doubts_from(watch, found, count)
    return doubts


def timed_tail_doubts(
    point: Point,
    result: Findings,
    shapes: Mapping[str, Sequence[Shape]],
    memory: Mapping[str, Arrays],
) -> list[Doubt]:
    """`shapes` summarises the chains at each time, for each set of sums that has watches."""
    doubts, times = [], result.datasets["time"]
    # Chains that start alike have no errors at time 0, and rightly so.
    (differing,) = np.nonzero((times > 0) | (result.datasets["a_err"] > 0).any(axis=1))
    for name, place, watch in _watches(point, memory):
        if name not in shapes:
            continue
        value, error = result.estimate(watch.datasets[0])
        found: dict[int, Finding] = {}
        for row in map(int, np.flatnonzero(times) if watch.takes_carried else differing):
            shape, mean = shapes[name][row].part(place), Estimate(value[row], error[row])
            one = examine(watch, mean, shape, np.abs(shape.skewness), shape.samples[0])
            if one.growth or one.thin_entries:
                found[row] = one
        if found:
            # A number that mends some times serves better than none.
            row = max(found, key=lambda row: (0 < found[row].growth < np.inf, found[row].growth))
            when = f" at {places_text('time', times[list(found)].tolist())}"
            doubts += doubts_from(watch, found[row], shapes[name][row].samples[0], when)
    return doubts
