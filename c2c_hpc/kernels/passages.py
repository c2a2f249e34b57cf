"""Watch each chain's largest mass after every sweep, for its first passage over `escape_mass`.

The arrays are record[row, lane], with the rows that `kernels/__init__.py` names, and
levels = (the escape mass, the mass below which a chain has fallen back).
"""

from types import SimpleNamespace

from . import FALLEN_FROM, FEW_LANES, HIGHEST, LANES, WAITED
from .simd import F64, Index, Memory, Vector, loop, vector_routine

# So many lanes fit the registers of any CPU.
_WIDEST = 32


def _look(c: Memory, n_sites: Index, lanes: int, record: Memory, levels: Memory) -> None:
    width = min(lanes, _WIDEST)
    for first in range(0, lanes, width):
        # From both ends at once, so that no comparison has to wait for the one before.
        left, right = (SimpleNamespace(largest=Vector.zeros(c, F64, width)) for _ in range(2))
        with loop((n_sites + 1) // 2, carried=[left, right]) as step:
            for half, site in ((left, step), (right, n_sites - 1 - step)):
                half.largest = half.largest.at_least(c.at(site * lanes).at(first).load(width))
        largest = left.largest.at_least(right.largest)
        waited, highest, fallen = (
            record.at(row * lanes + first) for row in (WAITED, HIGHEST, FALLEN_FROM)
        )
        before, so_far = highest.load(width), waited.load(width)
        waited.store((before > levels.broadcast(width)).select(so_far, so_far + 1.0))
        highest.store(top := before.at_least(largest))
        is_low = largest < levels.at(1).broadcast(width)
        fallen.store(is_low.select(top, fallen.load(width)))


@vector_routine
def look_at_all_lanes(c: Memory, n_sites: Index, record: Memory, levels: Memory) -> None:
    """Record one more sweep of c[site, lane], which has 64 lanes."""
    _look(c, n_sites, LANES, record, levels)


@vector_routine
def look_at_few_lanes(
    c: Memory, n_sites: Index, lanes: Index, record: Memory, levels: Memory
) -> None:
    """Record one more sweep of c[site, lane], which has fewer."""
    for count in lanes.cases(FEW_LANES):
        _look(c, n_sites, count, record, levels)
