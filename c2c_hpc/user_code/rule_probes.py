"""The fixed test calls (probes) that reveal an edit of a rule. They must never change."""

import base64
import zlib
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ..kernels import LARGEST_RULED_MASS, RULE_SITES, RULE_UNIFORMS
from .answers import Nudge, gives_again, summary_of

RuleRecord = dict[str, Any]

# Each batch spans half a decade of masses, from 1e-9 on.
_BATCHES, _CALLS = 40, 512
# Multiples of the roots of these primes spread evenly between 0 and 1, on any CPU and any numpy.
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19)


@cache
def probes() -> tuple[np.ndarray, np.ndarray]:
    """The fixed test inputs for a user's rule, as a pair of arrays [batch, call, entry].

    The first holds the three masses of each call, and the second the numbers between 0 and 1 that
    stand for its random numbers. Each batch has masses about three times those of the one before.
    """
    counts = np.arange(1, _BATCHES * _CALLS + 1).reshape(_BATCHES, _CALLS, 1)
    even, call = counts * np.sqrt(_PRIMES) % 1, np.arange(_CALLS)
    shapes, uniforms = -np.log(even[..., :RULE_SITES]), even[..., -RULE_UNIFORMS:].copy()
    # Beside hot triplets there are cold ones, and some with a light or an empty site.
    shapes[:, call % 8 == 1] = 1 + shapes[:, call % 8 == 1] / 16
    for kind, factor in ((3, 0.01), (5, 0.0)):
        chosen = call[call % 8 == kind]
        shapes[:, chosen, chosen % RULE_SITES] *= factor
    # A rule may act only rarely, so some uniform numbers lie very near 0 or 1.
    near = 1e-7**uniforms
    uniforms[:, call % 5 == 0] = near[:, call % 5 == 0]
    uniforms[:, call % 5 == 1] = 1 - near[:, call % 5 == 1]
    scales = 10 ** ((np.arange(_BATCHES)[:, None] + even[..., RULE_SITES]) / 2 - 9)
    return scales[..., None] * shapes, uniforms


def are_possible(masses: np.ndarray) -> np.ndarray:
    """Whether each triplet in masses[..., site] is valid: no mass is negative, NaN or too large."""
    return np.asarray(((masses >= 0) & (masses <= LARGEST_RULED_MASS)).all(axis=-1))


def _summary(answers: np.ndarray, is_counted: np.ndarray) -> np.ndarray:
    return summary_of(np.where(is_counted[..., None], answers, 0))


def record_of(answers: np.ndarray, is_possible: np.ndarray) -> RuleRecord:
    """Condense a rule's `answers` on the test inputs into the record that checkpoints store.

    The record says which calls left valid masses (`is_possible`), and has a weighted sum of those
    masses for each batch of calls.
    """
    worked = base64.b64encode(zlib.compress(np.packbits(is_possible).tobytes())).decode()
    return {"worked": worked, "sums": _summary(answers, is_possible)[0].tolist()}


def are_repeated(
    record: RuleRecord, answers: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> bool:
    """Whether a rule still gives the results on the test inputs that a checkpoint's `record` has.

    `answers(masses, uniforms)` applies the rule. Calls that failed when the record was made are
    ignored.
    """
    bits = np.unpackbits(np.frombuffer(zlib.decompress(base64.b64decode(record["worked"])), "u1"))
    worked, (masses, uniforms) = bits.reshape(_BATCHES, _CALLS) > 0, probes()

    def summarise(nudge: Nudge) -> np.ndarray:
        return _summary(answers(nudge(masses), uniforms), worked)

    return gives_again(np.array(record["sums"]), summarise)
