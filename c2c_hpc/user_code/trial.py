"""Try a user's function before the run: it must treat each chain alone, and be repeatable.

It is tried on a point's real starting masses, and on lighter ones. It may raise on the lighter
ones.
"""

import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import FunctionFailure
from .answers import ROUNDING, WIGGLES_OF_ROUNDING, are_close, summary_of, wiggled
from .isolation import computed_apart
from .measurement import CARRIED, MOST_VALUES, Measurement, Signature

# On longer chains, the size of the answer is first found from one chain.
_SHORT_CHAIN = 256


def _lighter(masses: np.ndarray) -> np.ndarray:
    """Shuffle and shrink `masses` for a second trial, so that no two chains are alike."""
    generator = np.random.default_rng(0)
    shares = generator.uniform(0.3, 1, masses.shape) * np.linspace(1, 0.3, len(masses))[:, None]
    return np.asarray(generator.permuted(masses, axis=1) * shares)


def _answer_or_none(one: Measurement, masses: np.ndarray) -> np.ndarray | None:
    """The function's answer as [chain, ...], or None if it fails on these `masses`."""
    try:
        return np.array(one.answer(masses), float)
    except FunctionFailure:
        return None


def _rounding(one: Measurement, masses: np.ndarray, answer: np.ndarray) -> np.ndarray:
    """How far each entry of `answer` may change through rounding alone.

    This is estimated by calling the function on slightly changed `masses`.
    """
    moves = [np.abs(answer) * ROUNDING]
    for pattern in range(2):
        for size in (ROUNDING, -ROUNDING):
            moved = _answer_or_none(one, wiggled(masses, size, pattern))
            if moved is not None and moved.shape == answer.shape:
                moves.append(np.abs(moved - answer))
    return np.asarray(WIGGLES_OF_ROUNDING * np.fmax.reduce(moves))


def _mixes_chains(one: Measurement, masses: np.ndarray) -> bool:
    """Whether the function's answer for a chain depends on the other chains in the same call."""
    if (together := _answer_or_none(one, masses)) is None:
        return False
    allowed = None
    for chosen in ([3, 2], [0, 1, 4], [1]):
        apart = _answer_or_none(one, masses[chosen])
        if apart is None or np.array_equal(apart, together[chosen], equal_nan=True):
            continue
        if apart.shape != together[chosen].shape:
            return True
        allowed = _rounding(one, masses, together) if allowed is None else allowed
        is_lost = np.isfinite(apart) != np.isfinite(together[chosen])
        if (is_lost | (np.abs(apart - together[chosen]) > allowed[chosen])).any():
            return True
    return False


def _first_sums(one: Measurement, masses: np.ndarray) -> np.ndarray:
    """A sum of the function's answer for each chain of `masses`, or NaN if it fails.

    The call is made in a copy of this process, so that the function cannot remember it.
    """

    def sums() -> Iterator[np.ndarray]:
        yield from summary_of(one.answer(masses))[0]

    return computed_apart(one.label, sums(), (len(masses),))


def _remembers(one: Measurement, masses: np.ndarray, first_sums: np.ndarray) -> bool:
    """Whether the function has a memory: its answers on `masses` no longer give `first_sums`."""
    if np.isnan(first_sums).any():
        return False
    answer = _answer_or_none(one, masses)
    return answer is None or not are_close(first_sums, summary_of(answer))


def _refuse_a_large_answer(one: Measurement, answer: np.ndarray) -> None:
    if answer[0].size > MOST_VALUES:
        raise one.failure(f"returns over {MOST_VALUES:_} numbers a chain. Return fewer.")


def _first_answer(one: Measurement, masses: np.ndarray) -> np.ndarray:
    if masses.shape[1] > _SHORT_CHAIN:
        try:
            alone = one.answer(masses[:1])
        except FunctionFailure:  # the call with several chains names the cause better
            pass
        else:
            _refuse_a_large_answer(one, alone)
    given = masses.copy()
    try:
        answer = one.answer_on(given)
    finally:  # this is the cause also if it then returns nothing, as c.sort() does
        if not np.array_equal(given, masses):
            raise one.failure("writes to the masses. Let it work on `c.copy()`.")
    _refuse_a_large_answer(one, answer)
    return answer.copy()


def _site_axes(one: Measurement, masses: np.ndarray) -> list[int]:
    """The axes of the function's answer that run over the sites.

    These have the length N on a chain of another size too. If the function fails on other sizes,
    every axis of length N counts.
    """
    n_sites = masses.shape[1]
    axes = [axis for axis, size in enumerate(one.shape) if size == n_sites]
    for other in (n_sites + 1, 2 * n_sites) if axes else ():
        answer = _answer_or_none(one, masses[:2, np.arange(other) % n_sites])
        if answer is not None and answer.ndim == 1 + len(one.shape):
            return [axis for axis in axes if answer.shape[1 + axis] == other]
    return axes


def _use_of_carried(one: Measurement) -> Signature:
    def parameters(function: Callable[..., Any]) -> list[str]:
        with suppress(TypeError, ValueError):  # a compiled function may have no signature
            return list(inspect.signature(getattr(function, "py_func", function)).parameters)
        return []

    assert one.function
    names = one.function.run(one.label, parameters)
    return {CARRIED: min(names.index(CARRIED), 1)} if CARRIED in names else {}


def tried(one: Measurement, masses: np.ndarray) -> Measurement:
    """Call the function of `one` on a few chains, and return `one` with the shape of its answer.

    A function that writes to the masses, has a memory or mixes chains is refused. `masses` must
    hold at least five chains.
    """
    one, others = replace(one, signature=one.signature | _use_of_carried(one)), _lighter(masses)
    assert one.function
    first_sums = _first_sums(one, others)
    with np.errstate(all="ignore"):
        first = _first_answer(one, masses)
        _answer_or_none(one, others)
        if not np.array_equal(first, one.answer(masses), equal_nan=True):
            raise one.failure(
                "gives different answers for the same masses, so it has a memory or draws random "
                "numbers. Let it depend on the masses alone."
            )
        if _remembers(one, others, first_sums):
            raise one.failure(
                "has a memory: its answer depends on the masses of an earlier call. Calls come "
                "from many tasks, in any order."
            )
        if _mixes_chains(one, masses) or _mixes_chains(one, others):
            raise one.failure(
                "mixes chains: its answer for one depends on which others are in the same call. "
                "Reduce along axis=1 only, and combine the means afterwards, with `derive`."
            )
    one.function.first_trial = one.function.first_trial or (masses, summary_of(first)[0])
    one = replace(one, shape=first.shape[1:], is_count=first.dtype == bool)
    return replace(one, signature=one.signature | {"site_axes": _site_axes(one, masses)})
