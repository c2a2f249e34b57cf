"""A cycle: an end of the chain that switches between several ends at fixed times."""

import hashlib
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..kernels import NEVER
from .ends import End, EndCodes

_MOST_SHOWN, _REHEARSED_TURN = 4, 16


@dataclass(frozen=True, kw_only=True)
class Cycle(End):
    """An end that switches through `ends`, each for `every` sweeps, from time 0 on.

    With `once` the last of them stays, and otherwise the cycle repeats.
    """

    ends: tuple[End, ...]
    every: int
    once: bool = False

    @classmethod
    def of(cls, ends: Sequence[End], every: int, once: bool = False) -> "Cycle":
        return cls(
            "cycle",
            ends[0].code,
            is_closed=all(end.is_closed for end in ends),
            only_takes=all(end.only_takes for end in ends),
            has_exact_theory=all(end.has_exact_theory for end in ends),
            keeps_mass=all(end.passes_no_mass for end in ends),
            ends=tuple(ends),
            every=every,
            once=once,
        )

    @property
    def turns(self) -> tuple[End, ...]:
        return self.ends

    @cached_property
    def fingerprint(self) -> str:
        text = "; ".join(end.fingerprint for end in self.ends)
        digest = hashlib.sha256(text.encode()).hexdigest()[:16]
        return f"cycle {digest} every {self.every}{' once' * self.once}"

    @cached_property
    def codes(self) -> EndCodes:
        """The codes and parameters of all the cycle's ends, as the sweep loops take them."""
        return EndCodes.of(*self.ends)

    def __getstate__(self) -> dict[str, Any]:
        """Pickle without `codes`, which may hold a rule's address that only this process knows."""
        return {key: one for key, one in vars(self).items() if key != "codes"}

    @property
    def mass_flow(self) -> tuple[bool, bool]:
        gives, takes = zip(*(end.mass_flow for end in self.ends), strict=True)
        return any(gives), any(takes)

    @property
    def period(self) -> int:
        return self.every * len(self.ends)

    def turn_at(self, time: int) -> int:
        turn = time // self.every
        return min(turn, len(self.ends) - 1) if self.once else turn % len(self.ends)

    def next_change(self, time: int) -> int:
        coming = (time // self.every + 1) * self.every
        return NEVER if self.once and coming >= self.period else coming

    def rehearsal(self) -> End:
        return Cycle.of(self.ends[:2], min(self.every, _REHEARSED_TURN))

    def attributes(self, side: str) -> dict[str, Any]:
        names = [end.label for end in self.ends]
        if len(names) > _MOST_SHOWN:
            names = [*names[:2], f"{len(names) - 3} more", names[-1]]
        words = ", ".join(names) + ", once" * self.once
        return {side: self.name, f"cycle_{side}": words, f"every_{side}": self.every}


class Turn(NamedTuple):
    """A stretch of sweeps during which neither end changes."""

    first: int
    sweeps: int
    left: End
    right: End


def has_cycle(ends: Iterable[End]) -> bool:
    return any(isinstance(end, Cycle) for end in ends)


def common_period(left: End, right: End) -> int:
    return math.lcm(left.period, right.period)


def lasting(end: End) -> End:
    """The end that acts in the long run.

    For a cycle that runs only `once`, this is the last of its ends. Any other `end` is returned as
    it is.
    """
    return end.turns[-1] if isinstance(end, Cycle) and end.once else end


def repeating_from(left: End, right: End) -> tuple[int, int]:
    """The time at which every `once` cycle reaches its last turn, and the period from then on."""
    once = [end for end in (left, right) if isinstance(end, Cycle) and end.once]
    first = max((end.period - end.every for end in once), default=0)
    return first, common_period(lasting(left), lasting(right))


def turn_count(left: End, right: End) -> int:
    """The number of turns in the common period of two ends. A change of either begins a turn."""
    period = common_period(left, right)
    first, second = (end.every if isinstance(end, Cycle) else period for end in (left, right))
    return period // first + period // second - period // math.lcm(first, second)


def turns_between(left: End, right: End, first: int, last: int) -> Iterator[Turn]:
    """The turns of two ends from the time `first` to the time `last`."""
    while first < last:
        stop = min(left.next_change(first), right.next_change(first), last)
        yield Turn(first, stop - first, left.at(first), right.at(first))
        first = stop


def turn_ends(left: End, right: End) -> np.ndarray:
    """The times at which the turns of the first period end."""
    turns = turns_between(left, right, 0, common_period(left, right))
    return np.array([turn.first + turn.sweeps for turn in turns])
