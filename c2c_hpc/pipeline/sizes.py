"""The memory and the disk that a sweep needs."""

import math

from ..analysis.skewness import SHAPE
from ..studies.cost import moves_per_sweep
from ..studies.parts import Parts
from ..studies.point import Point
from ..studies.schedules import Timed
from ..studies.series import pooled_bytes
from ..studies.sweep import ParameterSweep

_IDLE_RANK_BYTES = 280e6
# Analysis holds the pooled bins and a few working copies beside one checkpoint.
_ANALYSIS_COPIES = 4
# The figures of a profile, which are drawn when those copies are gone.
_DRAWN_BYTES_A_SITE = 4000
# At each time a transient also saves a count, and what each end has carried.
_TOTALS = 5
_HEADER_BYTES, _SAMPLED_SEEDS = 2000, 16
# A value and its error, in results.h5 and as text in a table.
_BYTES_OF_A_RESULT, _MOST_RESAMPLED_BYTES = 72, 6 << 20


def _task_bytes(point: Point, seed: int = 0) -> int:
    """The size of a task's checkpoint when it is finished."""
    sizes = [
        (name, math.prod(shape))
        for one in point.observables()
        for name, shape in one.memory().items()
    ]
    summaries = sum(size for name, size in sizes if name == SHAPE)
    remembered = sum(size for name, size in sizes if name != SHAPE)
    widths = [(sums.width, sums.blocks) for sums in point.sums().values()]
    if isinstance(point.schedule, Timed):
        parts = len(Parts.of(point.setup, point.seeds).members(seed))
        at_a_time = point.N + summaries + parts * (_TOTALS + sum(width for width, _ in widths))
        numbers = len(point.schedule.times) * at_a_time + parts * remembered
    else:
        numbers = sum(width * blocks for width, blocks in widths) + remembered + summaries
    # For each lane: its masses, what its two ends have carried, and its record of passages.
    chains = moves_per_sweep(point) // point.setup.N * (point.setup.N + 7)
    return 8 * (chains + numbers) + _HEADER_BYTES


def _point_bytes(point: Point) -> float:
    """Its checkpoints, and its share of results.h5 and of the tables."""
    is_timed = isinstance(point.schedule, Timed)
    seeds = range(min(point.seeds, _SAMPLED_SEEDS if is_timed else 2))
    sampled = [_task_bytes(point, seed) for seed in seeds]
    total = sum(sampled) + (point.seeds - len(sampled)) * max(sampled[1:], default=0)
    if masses := point.setup.start.masses:  # the results hold them too
        total += 8 * masses.rows * masses.n_sites
    if not isinstance(point.schedule, Timed):
        return total + sampled[0]
    values = len(point.schedule.times) * sum(sums.width for sums in point.sums().values())
    bins = point.seeds + Parts.of(point.setup, point.seeds).shared_groups
    return total + _BYTES_OF_A_RESULT * values + min(4 * bins * values, _MOST_RESAMPLED_BYTES)


def _by_size(sweep: ParameterSweep) -> list[list[Point]]:
    """The points in sets whose files are equally large."""
    sets: dict[tuple[object, ...], list[Point]] = {}
    for point in sweep.points:
        rows = masses.rows if (masses := point.setup.start.masses) else 0
        key = (point.study, point.N, point.dynamics, rows, point.setup.escape_mass is None)
        sets.setdefault(key, []).append(point)
    return list(sets.values())


def disk_bytes(sweep: ParameterSweep) -> float:
    """The checkpoints, the copies of the masses, results.h5 and the tables."""
    copies = sum(8.0 * masses.rows * masses.n_sites for masses in sweep.files.values())
    return copies + sum(len(points) * _point_bytes(points[0]) for points in _by_size(sweep))


def _analysis_bytes(point: Point) -> float:
    pooled = pooled_bytes(point) if isinstance(point.schedule, Timed) else 0
    return max((1 + _ANALYSIS_COPIES) * _task_bytes(point) + pooled, _DRAWN_BYTES_A_SITE * point.N)


def rank_bytes(sweep: ParameterSweep) -> float:
    """The memory of the rank that needs most."""
    return _IDLE_RANK_BYTES + max(_analysis_bytes(points[0]) for points in _by_size(sweep))
