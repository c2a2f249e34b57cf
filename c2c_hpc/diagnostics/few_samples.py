"""Warn of a mean over too few states of a chain, which misses the rare high masses."""

import numpy as np

from ..analysis.blocks import ENOUGH_STATES
from ..analysis.doubts import EVERYTHING, Doubt
from ..dimensions import CORRELATION


def sample_doubts(
    states: float, about: tuple[str, ...] = EVERYTHING, advice: str = ""
) -> list[Doubt]:
    """Warn of a mean over too few independent states of a chain."""
    if states >= ENOUGH_STATES:
        return []
    problem = (
        f"too few samples for its errors: they rest on {states:.0f} states of a chain, "
        "which miss the rare high masses."
    )
    return [Doubt(problem, about, advice, growth=2 * ENOUGH_STATES / max(states, 1))]


def lag_doubts(
    lags: np.ndarray, pairs: np.ndarray, stride: int, chains: int, sweeps: int
) -> list[Doubt]:
    """Warn of correlations in time that rest on too few `pairs` of times at some of the `lags`.

    `chains` counts the chains of all seeds. Each was sampled every `stride` sweeps, for `sweeps`
    sweeps.
    """
    if not (few := pairs < ENOUGH_STATES).any():
        return []
    problem = (
        f"too few samples for its errors: from the lag {lags[few][0]:_} on, the "
        f"correlations rest on under {ENOUGH_STATES} pairs of times."
    )
    needed = lags[-1] + max(stride, lags[-1] / 4) * (1 + ENOUGH_STATES / chains)
    return [Doubt(problem, (f"{CORRELATION}*",), growth=max(2, 3 * needed / sweeps))]
