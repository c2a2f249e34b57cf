"""Notes on a transient's counts of peaks and of escapes, which need enough events."""

import numpy as np

from ..analysis.findings import Findings
from ..wording import at_times

# A mean of fewer independent events is far from normal.
ENOUGH_EVENTS = 10


def peak_notes(result: Findings, chains: int, threshold: float, mean_mass: float) -> list[str]:
    """Notes on a threshold that does not fit the masses, and on times with too few peaks.

    `chains` counts those of all seeds, and `mean_mass` is that of the hottest state or start.
    """
    notes, counted = [], result.datasets["peak_count"] * chains
    if threshold < 3 * mean_mass:
        notes.append(
            f"`peak_threshold` is {threshold:g}, so ordinary masses near {mean_mass:.3g} count as "
            f"peaks. It is a mass, and does not scale with a: try {10 * mean_mass:.3g}."
        )
    elif threshold > 1000 * mean_mass > 0 and not counted.any():
        notes.append(
            f"no mass reaches the `peak_threshold` of {threshold:g}. It is a mass, and does not "
            f"scale with a: try {10 * mean_mass:.3g}."
        )
    if (few := counted < ENOUGH_EVENTS).any():
        notes.append(
            f"fewer than {ENOUGH_EVENTS} peaks were seen in all {chains:_} chains "
            f"{at_times(result.datasets['time'][few])}. The peaks' count, spacing and height have "
            f"no reliable error there, and a count of 0 means below about {3 / chains:.1g}."
        )
    return notes


def escape_notes(result: Findings, chains: int) -> list[str]:
    counted = result.datasets["escaped"] * chains
    few = (np.minimum(counted, chains - counted) < ENOUGH_EVENTS) & (result.datasets["time"] > 0)
    if not few.any():
        return []
    return [
        f"fewer than {ENOUGH_EVENTS} chains are above `escape_mass`, or below it, "
        f"{at_times(result.datasets['time'][few])}. The shares that have escaped have no reliable "
        "error there."
    ]
