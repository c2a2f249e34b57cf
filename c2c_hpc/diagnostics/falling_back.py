"""A note for escapes that do not last, because the peak shrinks again."""

import numpy as np

from ..analysis.doubts import rounded_up
from ..analysis.passages import LEVELS, PassageMeans

# The shares of fallen-back chains that count as many and as few, and the fewest that get a note.
_MANY, _FEW, _FEWEST_FALLEN = 0.1, 0.02, 5


def falling_back_notes(counts: PassageMeans, escape_mass: float) -> list[str]:
    """A note if many chains that passed `escape_mass` later lost their peak."""
    fell, reached = counts.fell_back, counts.reached
    if fell[0] < max(_MANY * reached[0], _FEWEST_FALLEN):
        return []
    (safe,) = np.nonzero(fell <= _FEW * reached)
    # One level more, because the chains that have only just passed may yet fall back.
    better = LEVELS[min(safe[0] + 1, len(LEVELS) - 1) if len(safe) else -1] * escape_mass
    shown = rounded_up(better) if better >= 10 else f"{better:.2g}"
    note = (
        f"many chains fall back: {fell[0] / reached[0]:.0%} of those that passed `escape_mass` "
        "later had no mass above half of it. So `lifetime` is the time to a passing peak. For a "
        f"lasting one, use `escape_mass: {shown}` under a new name for the study."
    )
    if not len(safe) or not reached[safe[0]]:
        note += " No chain has stayed that high yet, so it may also need later `times`."
    return [note]
