"""The kinds of end. An end decides what happens when the first or the last site is picked."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import kernels
from ..theory.cut_off import CutOffState, flanks
from ..theory.state import State


@dataclass(frozen=True)
class End:
    """One end of a chain. `name` is its word in the input, and `code` its number in the kernels."""

    name: str
    code: int
    # Whether no mass or energy passes it.
    is_closed: bool = False
    # Whether it never gives the chain any mass.
    only_takes: bool = False
    # Whether `theory/unpinned.py` knows it by its name or by its state.
    has_exact_theory: bool = False
    # The distribution that it draws from, if it is a reservoir.
    state: State | None = None
    # For any other end, the numbers that the kernels get with its code.
    numbers: tuple[float, ...] = ()
    # Whether it is known to pass energy at most, and no mass.
    keeps_mass: bool = False

    @property
    def fingerprint(self) -> str:
        """A text that identifies this end, and so tells its saved work from that of other ends."""
        if self.state:
            return self.state.fingerprint
        return " ".join([self.name, *map(repr, self.parameters().tolist())])

    @property
    def label(self) -> str:
        """The name of this end in the results, when it is one of the turns of a cycle."""
        return str(self.state or self.name)

    @property
    def passes_no_mass(self) -> bool:
        return self.is_closed or self.keeps_mass

    @property
    def mass_flow(self) -> tuple[bool, bool]:
        """Whether this end may give the chain mass, and whether it may take some."""
        return not (self.only_takes or self.passes_no_mass), not self.passes_no_mass

    @property
    def is_drain(self) -> bool:
        """Whether this end takes mass and gives none, as a sink does."""
        return self.only_takes and not self.is_closed

    @property
    def turns(self) -> tuple["End", ...]:
        """The ends that act here one after the other: those of a cycle, or else only this end."""
        return (self,)

    @property
    def period(self) -> int:
        """The sweeps in which a cycle goes through all its turns, and 1 for any other end."""
        return 1

    def turn_at(self, time: int) -> int:
        """The index in `turns` of the end that acts in the sweep that begins at `time`."""
        return 0

    def at(self, time: int) -> "End":
        return self.turns[self.turn_at(time)]

    def next_change(self, time: int) -> int:
        """The first time after `time` at which a cycle switches, or `NEVER` for a constant end."""
        return kernels.NEVER

    def attributes(self, side: str) -> dict[str, Any]:
        """The attributes that describe this end in the results. `side` is "left" or "right"."""
        return {side: self.name}

    @property
    def mean_densities(self) -> tuple[float, float]:
        """The means of c and c^2 that this end puts on its site.

        A sink puts 0. For a cycle, the means are averaged over the turns that are reservoirs or
        sinks.
        """
        open_turns = max(1, sum(bool(end.state) or end.is_drain for end in self.turns))
        a, h = sum(one.a for one in self.states), sum(one.h for one in self.states)
        return a / open_turns, h / open_turns

    def rehearsal(self) -> "End":
        """A stand-in for this end in a short trial run: the same kernels, but a shorter cycle."""
        return self

    @property
    def has_densities(self) -> bool:
        """Whether this end is ever a reservoir or a sink, so that `mean_densities` applies."""
        return any(end.state or end.is_drain for end in self.turns)

    @property
    def states(self) -> list[State]:
        """The states of all reservoirs that this end ever draws from."""
        return [end.state for end in self.turns if end.state]

    @property
    def plain_state(self) -> State | None:
        """The state of a reservoir without a cutoff, and None for any other end."""
        return None if isinstance(self.state, CutOffState) else self.state

    def parameters(self) -> np.ndarray:
        """The numbers that describe this end to the kernels, such as a reservoir's sampler."""
        from ..kernels.cut_off import cut_off_sampler
        from ..kernels.reservoir import sampler

        if isinstance(state := self.state, CutOffState):
            shape = flanks(state.beta, state.m, state.cutoff)
            return cut_off_sampler(state.beta, state.cutoff, shape)
        return sampler(state.beta, state.m) if state else np.array(self.numbers, float)


class EndCodes(NamedTuple):
    """Some ends as the sweep loops take them: codes[end] and parameters[end, number]."""

    codes: np.ndarray
    parameters: np.ndarray

    @classmethod
    def of(cls, *ends: End) -> "EndCodes":
        parameters = np.zeros((len(ends), kernels.END_PARAMETERS))
        for row, end in zip(parameters, ends, strict=True):
            numbers = end.parameters()
            row[: len(numbers)] = numbers
        return cls(np.array([end.code for end in ends], np.int64), parameters)

    def copy(self) -> "EndCodes":
        return EndCodes(self.codes.copy(), self.parameters.copy())


def reservoir(state: State) -> End:
    return End("reservoir", kernels.RESERVOIR, has_exact_theory=True, state=state)


RING = End("ring", kernels.RING, is_closed=True, only_takes=True, has_exact_theory=True)
WALL = End("wall", kernels.WALL, is_closed=True, only_takes=True, has_exact_theory=True)
SINK = End("sink", kernels.SINK, only_takes=True, has_exact_theory=True)

# The ends that `left` and `right` take by name.
NAMED_ENDS = {end.name: end for end in (WALL, SINK)}
