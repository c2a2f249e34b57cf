"""The memory and the disk that a sweep needs."""

import math

from ..analysis.covariance import blocks_of
from ..analysis.samples import BINS
from ..analysis.skewness import SHAPE
from ..config import limits
from ..studies.cost import moves_per_sweep
from ..studies.parts import Parts
from ..studies.point import Point
from ..studies.schedules import Timed
from ..studies.series import most_resampled, pooled_bytes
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
_BYTES_OF_A_RESULT = 72
# The datasets of a transient that run over time and site.
_PROFILES = 6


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


def _result_values(point: Point) -> tuple[int, int]:
    """How many numbers it measures, and how many resampled ones it keeps for `derive`."""
    sums, blocks = (
        point.sums(),
        len(blocks_of(point.switches.get("correlations", False))),
    )
    others = sum(one.width for name, one in sums.items() if not name.endswith("pairs"))
    matrices = blocks * point.N**2
    kept = others + (matrices if point.N <= limits.SITES_WITH_RESAMPLED_PAIRS else 0)
    if not isinstance(point.schedule, Timed):
        most, per_seed = min(one.bins for one in sums.values())
        return others + matrices, kept * min(most, per_seed * point.seeds)
    times = len(point.schedule.times)
    bins = min(point.seeds, BINS) + Parts.of(point.setup, point.seeds).shared_groups
    most = (_PROFILES + blocks + len(point.measure)) * most_resampled(point)
    return times * (others + matrices), min(bins * times * kept, most)


def _point_bytes(point: Point) -> float:
    """Its checkpoints, and its share of results.h5 and of the tables."""
    is_timed = isinstance(point.schedule, Timed)
    seeds = range(min(point.seeds, _SAMPLED_SEEDS if is_timed else 2))
    sampled = [_task_bytes(point, seed) for seed in seeds]
    total = sum(sampled) + (point.seeds - len(sampled)) * max(sampled[1:], default=0)
    if masses := point.setup.start.masses:  # the results hold them too
        total += 8 * masses.rows * masses.n_sites
    values, resampled = _result_values(point)
    return total + _BYTES_OF_A_RESULT * values + 4 * resampled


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
    if isinstance(point.schedule, Timed):
        pooled = pooled_bytes(point)
    else:
        sums = point.sums().values()
        most, per_seed = min(one.bins for one in sums)
        pooled = 8 * min(most, per_seed * point.seeds) * sum(one.width for one in sums)
    # Resamples are doubles, and are copied in single precision to be stored.
    analysis = (1 + _ANALYSIS_COPIES) * _task_bytes(point) + pooled + 12 * _result_values(point)[1]
    return max(analysis, _DRAWN_BYTES_A_SITE * point.N)


def rank_bytes(sweep: ParameterSweep) -> float:
    """The memory of the rank that needs most."""
    return _IDLE_RANK_BYTES + max(_analysis_bytes(points[0]) for points in _by_size(sweep))
