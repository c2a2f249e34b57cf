"""Fixed test masses, called probes, that reveal whether a user's function has been edited.

Checkpoints record the function's answers on them, so they must never change. All start from one
chain of uneven masses. In one series the whole chain is multiplied by a number, and in the other
the middle site is set to that number. The number runs from 1e-9 to 1e11 in steps of 0.9%. Each half
decade of a series is a batch, for which a checkpoint holds one sum of the answers.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from ..errors import FunctionFailure
from .answers import Nudge, summary_of
from .measurement import Measurement

_STEPS_IN_A_BATCH = 128
# Any number would do as the answer that stands for a failure.
_FAILED = -math.e
# As [end, quantity]. The two series give it opposite signs.
_CARRIED = np.array([[0.7, 1.3], [-0.4, 1.9]])
_RELEASED_SCALES = np.array([1e-6, 1e-3, 0.3, 1, 1, 3, 10, 30, 1e3, 1e6])


class ProbeBatch(NamedTuple):
    """A batch of test chains, made from the numbers between 10 ** (k / 2) and 10 ** ((k + 1) / 2).

    Here k is `half_decades`. With `is_peak`, each number becomes the mass of one chain's middle
    site. Otherwise it multiplies all masses of that chain.
    """

    half_decades: int
    is_peak: bool


# The usual scales come first, because a slow function does not reach the end.
BATCHES = sorted(
    (ProbeBatch(*pair) for pair in product(range(-18, 22), (False, True))),
    key=lambda batch: abs(batch.half_decades - 1),
)


def _uneven(count: int) -> np.ndarray:
    """Masses with an exponential distribution, which depend on no random generator."""
    return np.asarray(-np.log(np.arange(1, count + 1) * 0.6180339887498949 % 1))


def released_probes(n_sites: int) -> np.ndarray:
    """The ten chains on which release 1.2.0 recorded a function's answers."""
    masses = _uneven(len(_RELEASED_SCALES) * n_sites).reshape(-1, n_sites)
    masses *= _RELEASED_SCALES[:, None]
    masses[4, n_sites // 2] = 100
    return masses


def _calls(batch: ProbeBatch, n_sites: int, chains: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the test masses and `carried` of `batch`, for at most `chains` chains at a time."""
    steps = (np.arange(_STEPS_IN_A_BATCH) + 0.5) / _STEPS_IN_A_BATCH
    background = _uneven(n_sites)
    for some in np.array_split(steps, math.ceil(len(steps) / chains)):
        scales = 10 ** ((batch.half_decades + some) / 2)
        masses = np.outer(np.ones_like(scales) if batch.is_peak else scales, background)
        if batch.is_peak:
            masses[:, n_sites // 2] = scales
        yield masses, np.multiply.outer(-scales if batch.is_peak else scales, _CARRIED)


def _answer(one: Measurement, masses: np.ndarray, carried: np.ndarray) -> np.ndarray | None:
    """The function's answer, or None if it fails in any way that would stop a point."""
    try:
        answer = one.answer(masses, carried)
    except FunctionFailure as failure:
        if "MemoryError" in str(failure):  # that depends on the machine, so it is no answer
            raise
        return None
    return answer if answer.shape[1:] == one.shape and np.isfinite(answer).all() else None


def _summaries(one: Measurement, masses: np.ndarray, carried: np.ndarray) -> np.ndarray:
    """The `summary_of` the function's answer for each chain of the test `masses`.

    If a call fails, its chains are split in halves, to find those on which it fails.
    """
    if (answer := _answer(one, masses, carried)) is not None:
        # On this scale a huge entry cannot hide the change of a count beside it.
        return summary_of(np.arcsinh(answer.astype(float)))
    if len(masses) == 1 or all(_answer(one, masses[[k]], carried[[k]]) is None for k in (0, -1)):
        return summary_of(np.full(len(masses), _FAILED))
    halves = zip(np.array_split(masses, 2), np.array_split(carried, 2), strict=True)
    return np.hstack([_summaries(one, *half) for half in halves])


def probe(
    one: Measurement, n_sites: int, batch: ProbeBatch, nudge: Nudge = np.asarray
) -> np.ndarray:
    """Run the user's function of the measurement `one` on a `batch` of test masses.

    Returns a weighted sum of the answers, and one of their magnitudes. The masses are extreme and
    may crash the function, so call this only in a forked process, through `computed_apart`.
    """
    calls = _calls(batch, n_sites, one.chains_in_a_call)
    by_chain = np.hstack([_summaries(one, *map(nudge, arguments)) for arguments in calls])
    return np.asarray((by_chain * (2 + np.cos(np.arange(_STEPS_IN_A_BATCH)))).sum(axis=1))
