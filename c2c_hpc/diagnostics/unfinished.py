"""The warning for a point that has not finished its run."""

from ..analysis.doubts import Doubt


def partial_doubt(lengths: list[int], seeds: int, cap: int, has_stages: bool) -> Doubt:
    """The warning for an unfinished point.

    `lengths` holds the sweeps that its seeds have measured.
    """
    if has_stages:
        mean = sum(lengths) // seeds
        return Doubt(f"partial: each seed has measured about {mean:_} sweeps, and needs more.")
    share = sum(min(length, cap) for length in lengths) / (seeds * cap)
    return Doubt(f"partial: {share:.0%} of its sweeps are measured.")
