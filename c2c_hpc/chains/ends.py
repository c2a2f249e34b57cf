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
        """The text that tells it from every other end, and so its saved work from theirs."""
        if self.state:
            return self.state.fingerprint
        return " ".join([self.name, *map(repr, self.parameters().tolist())])

    @property
    def label(self) -> str:
        """How the results name it among the turns of a cycle."""
        return str(self.state or self.name)

    @property
    def passes_no_mass(self) -> bool:
        return self.is_closed or self.keeps_mass

    @property
    def mass_flow(self) -> tuple[bool, bool]:
        """Whether it may give the chain mass, and whether it may take some."""
        return not (self.only_takes or self.passes_no_mass), not self.passes_no_mass

    @property
    def is_drain(self) -> bool:
        """Whether it takes mass and gives none, as a sink does."""
        return self.only_takes and not self.is_closed

    @property
    def turns(self) -> tuple["End", ...]:
        """The ends that it is, one after the other. Only a cycle has several."""
        return (self,)

    @property
    def period(self) -> int:
        """The sweeps that all its turns take."""
        return 1

    def turn_at(self, time: int) -> int:
        """Which of its turns acts in the sweep that begins at this time."""
        return 0

    def at(self, time: int) -> "End":
        return self.turns[self.turn_at(time)]

    def next_change(self, time: int) -> int:
        """The first time after this one at which a turn begins."""
        return kernels.NEVER

    def attributes(self, side: str) -> dict[str, Any]:
        """How the results name it, if it is the `left` or the `right` end."""
        return {side: self.name}

    @property
    def mean_densities(self) -> tuple[float, float]:
        """The means of c and c^2 that it draws while it is open. A turn that drains gives 0."""
        open_turns = max(1, sum(bool(end.state) or end.is_drain for end in self.turns))
        a, h = sum(one.a for one in self.states), sum(one.h for one in self.states)
        return a / open_turns, h / open_turns

    def rehearsal(self) -> "End":
        """An end that runs the same kernels, and that soon shows all that it does."""
        return self

    @property
    def has_densities(self) -> bool:
        """Whether its `mean_densities` say what the masses beside it will be."""
        return any(end.state or end.is_drain for end in self.turns)

    @property
    def states(self) -> list[State]:
        """The states that it ever draws from."""
        return [end.state for end in self.turns if end.state]

    @property
    def plain_state(self) -> State | None:
        """The state of a reservoir without a cutoff, and None for any other end."""
        return None if isinstance(self.state, CutOffState) else self.state

    def parameters(self) -> np.ndarray:
        """The numbers that `kernels/ends.py` gets with its code."""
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
