"""Bring a task back to just before the sweep in which a user's rule has failed.

The sweep loop cannot stop half-way. But a task repeats itself to the bit, so it can be run again
from a recent checkpoint in memory, up to any earlier time.
"""

from collections.abc import Callable

from ..errors import RuleFailure
from ..storage.checkpoint import Checkpoint


def last_sound(
    sound: Checkpoint, failed_by: int, run_to: Callable[[Checkpoint, int], Checkpoint]
) -> Checkpoint:
    """Find by bisection the checkpoint just before the sweep in which a rule fails.

    `sound` is a checkpoint before the failure, which comes within the first `failed_by` sweeps.
    `run_to` runs from a checkpoint to a given sweep.
    """
    while failed_by - sound.state.swept > 1:
        middle = (sound.state.swept + failed_by) // 2
        try:
            sound = run_to(sound, middle)
        except RuleFailure:
            failed_by = middle
    return sound
