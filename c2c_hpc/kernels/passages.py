"""Watch each chain's largest mass after every sweep, for its first passage over `escape_mass`.

In record[row, lane] each lane is a chain. The three rows are the sweeps waited for that passage,
the highest mass so far, and what that highest mass was when the chain last had only low masses.
`levels` holds the escape mass, and the bound below which a mass is low.
"""

from types import SimpleNamespace

from . import FALLEN_FROM, FEW_LANES, HIGHEST, LANES, WAITED
from .simd import F64, Index, Memory, Vector, loop, vector_routine

# The number of lanes that fits the registers of any CPU.
_WIDEST = 32


def _look(c: Memory, n_sites: Index, lanes: int, record: Memory, levels: Memory) -> None:
    width = min(lanes, _WIDEST)
    for first in range(0, lanes, width):
        running = SimpleNamespace(largest=Vector.zeros(c, c.element, width))
        with loop(n_sites, carried=[running]) as site:
            running.largest = running.largest.at_least(c.at(site * lanes).at(first).load(width))
        largest = running.largest.to(F64)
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
    """Update `record` with each chain's largest mass after a sweep, for a group of 64 chains."""
    _look(c, n_sites, LANES, record, levels)


@vector_routine
def look_at_few_lanes(
    c: Memory, n_sites: Index, lanes: Index, record: Memory, levels: Memory
) -> None:
    """Update `record` with each chain's largest mass after a sweep, for fewer than 64 chains."""
    for count in lanes.cases(FEW_LANES):
        _look(c, n_sites, count, record, levels)
