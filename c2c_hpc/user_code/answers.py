"""Summarise a function's answers, and compare them with earlier ones up to rounding.

This module knows nothing of what the function is asked. The caller chooses that.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

# Changes the numbers that a function is about to be given, very slightly or not at all.
Nudge = Callable[[np.ndarray], np.ndarray]

# Another CPU or library may round otherwise. So a difference counts as rounding if it is under this
# share of the answer, or under a few times what changing the arguments by this share can make.
ROUNDING, WIGGLES_OF_ROUNDING = 1e-6, 10
_MOST_WIGGLES = 16
# A summary may have been stored in single precision, which loses smaller numbers.
_SMALLEST = float(np.finfo(np.float32).tiny)


def wiggled(numbers: np.ndarray, size: float, pattern: int = 0) -> np.ndarray:
    """`numbers`, each changed at random by up to the fraction `size`. `pattern` is the seed."""
    return np.asarray(
        numbers * (1 + size * np.random.default_rng(pattern).uniform(-1, 1, numbers.shape))
    )


def summary_of(answer: np.ndarray) -> np.ndarray:
    """Reduce each row of `answer` to a weighted sum of its entries, and one of their magnitudes.

    The result has the shape (2, rows). Checkpoints keep the first sums, to notice an edited
    function.
    """
    found = np.clip(np.nan_to_num(answer.astype(float).reshape(len(answer), -1)), -1e290, 1e290)
    terms = found * (2 + np.cos(np.arange(found.shape[1])))
    return np.array([terms.sum(axis=1), np.abs(terms).sum(axis=1)])


def are_close(sums: np.ndarray, summary: np.ndarray, slack: np.ndarray | float = 0.0) -> bool:
    """Whether the earlier `sums` equal those in a new `summary`, within rounding plus `slack`."""
    return bool((np.abs(summary[0] - sums) <= ROUNDING * summary[1] + _SMALLEST + slack).all())


def gives_again(sums: np.ndarray, summarise: Callable[[Nudge], np.ndarray]) -> bool:
    """Whether a user's function still gives the answers that were recorded as `sums`.

    `summarise(nudge)` must pass the original arguments through `nudge`, call the function on them,
    and return the `summary_of` its answers. Small nudges show how much rounding can change them.
    `summarise` is called only once if the sums agree.
    """
    now = summarise(np.asarray)
    slack = np.zeros_like(now[0])
    for pattern in range(_MOST_WIGGLES):
        if are_close(sums, now, slack):
            break
        moved = summarise(partial(wiggled, size=ROUNDING, pattern=pattern))
        slack = np.fmax(slack, WIGGLES_OF_ROUNDING * np.abs(moved[0] - now[0]))
    return are_close(sums, now, slack)
