"""How well a sweep's tasks would fill a number of ranks."""

import heapq
from collections.abc import Sequence

from .scheduler import computing_ranks


def wall_seconds(tasks: Sequence[float], ranks: int) -> float:
    """When the last of these tasks ends, if they are handed out longest first."""
    ends = [0.0] * len(computing_ranks(ranks))
    for seconds in sorted(tasks, reverse=True):
        heapq.heapreplace(ends, ends[0] + seconds)
    return max(ends)
