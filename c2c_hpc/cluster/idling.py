"""Estimate how long a sweep's tasks take on a given number of ranks."""

import heapq
from collections.abc import Sequence

from .scheduler import computing_ranks


def wall_seconds(tasks: Sequence[float], ranks: int) -> float:
    """The seconds until `ranks` ranks have done all `tasks`, which are durations, longest first."""
    ends = [0.0] * len(computing_ranks(ranks))
    for seconds in sorted(tasks, reverse=True):
        heapq.heapreplace(ends, ends[0] + seconds)
    return max(ends)
