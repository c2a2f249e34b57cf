"""The memory and the disk that a sweep needs."""

from ..analysis.covariance import blocks_of
from ..chains.cycles import turn_count
from ..config import limits
from ..points.cost import moves_per_sweep
from ..points.point import Point
from ..schedules.base import Volume
from ..studies.sweep import ParameterSweep

_IDLE_RANK_BYTES = 280e6
# Analysis holds the pooled bins and a few working copies beside one checkpoint.
_ANALYSIS_COPIES = 4
# The figures of a profile, which are drawn when those copies are gone.
_DRAWN_BYTES_A_SITE = 4000
_HEADER_BYTES = 2000
# A value and its error, in results.h5 and as text in a table.
_BYTES_OF_A_RESULT = 72
# The datasets of a transient that run over time and site.
_PROFILES = 6


def _task_bytes(point: Point, saved: int) -> int:
    """The bytes of one checkpoint of `point`, which holds the chains and `saved` other numbers."""
    # For each lane: its masses, what its two ends have carried, and its record of passages.
    chains = moves_per_sweep(point) // point.setup.N * (point.setup.N + 7)
    return 8 * (chains + saved) + _HEADER_BYTES


def _result_values(point: Point, volume: Volume) -> tuple[int, float]:
    """Count the numbers that results.h5 holds for `point`, as (results, their resamples).

    A resample is a result computed again from part of the data. Resamples are stored so that
    quantities derived later can get errors.
    """
    blocks = len(blocks_of(point.switches.get("correlations", False)))
    others = sum(one.width for name, one in point.sums().items() if not name.endswith("pairs"))
    matrices = blocks * point.N**2
    kept = others + (matrices if point.N <= limits.SITES_WITH_RESAMPLED_PAIRS else 0)
    most = (_PROFILES + blocks + len(point.measure)) * volume.most_resampled
    return volume.repeats * (others + matrices), min(volume.resamples * volume.repeats * kept, most)


def _point_bytes(point: Point) -> float:
    """The bytes on disk of a point's checkpoints, and of its part of results.h5 and the tables."""
    volume = point.schedule.volume(point)
    sampled = [_task_bytes(point, saved) for saved in volume.saved]
    total = sum(sampled) + (point.seeds - len(sampled)) * max(sampled[1:] or sampled)
    if masses := point.setup.start.masses:  # the results hold them too
        total += 8 * masses.rows * masses.n_sites
    values, resampled = _result_values(point, volume)
    return total + _BYTES_OF_A_RESULT * values + 4 * resampled


def _by_size(sweep: ParameterSweep) -> list[list[Point]]:
    """Group the points of `sweep` so that those in a group have files of equal size."""
    sets: dict[tuple[object, ...], list[Point]] = {}
    for point in sweep.points:
        rows = masses.rows if (masses := point.setup.start.masses) else 0
        turns = turn_count(*point.setup.ends)
        key = (point.study, point.N, point.dynamics, rows, turns, point.setup.escape_mass is None)
        sets.setdefault(key, []).append(point)
    return list(sets.values())


def disk_bytes(sweep: ParameterSweep) -> float:
    """The bytes on disk of the sweep's checkpoints, copies of masses, results.h5 and tables."""
    copies = sum(8.0 * masses.rows * masses.n_sites for masses in sweep.files.values())
    return copies + sum(len(points) * _point_bytes(points[0]) for points in _by_size(sweep))


def _analysis_bytes(point: Point) -> float:
    volume = point.schedule.volume(point)
    checkpoints = (1 + _ANALYSIS_COPIES) * _task_bytes(point, volume.saved[0])
    # Resamples are doubles, and are copied in single precision to be stored.
    analysis = checkpoints + 8 * volume.pooled + 12 * _result_values(point, volume)[1]
    return max(analysis, _DRAWN_BYTES_A_SITE * point.N)


def rank_bytes(sweep: ParameterSweep) -> float:
    """The estimated memory, in bytes, of the rank that needs most."""
    return _IDLE_RANK_BYTES + max(_analysis_bytes(points[0]) for points in _by_size(sweep))
