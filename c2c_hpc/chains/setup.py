"""What a set of chains is: its size, its dynamics, its ends and its start. It holds no masses."""

import math
from dataclasses import dataclass, replace
from typing import Any

from ..kernels import FEW_LANES, LANES
from ..theory.state import State
from .ends import RING, End
from .rates import Rate
from .starts import Planted, Start

_COST_OF_A_RATE = 1.25


@dataclass(frozen=True, kw_only=True)
class Setup:
    N: int
    chains: int
    start: Start
    dynamics: str = "pinned"
    left: End = RING
    right: End = RING
    # Masses that are set on top of the start.
    peaks: tuple[Planted, ...] = ()
    rate: Rate | None = None
    # On a ring this may be "anywhere": each triplet is then any three sites.
    moves: str = "local"
    # If it is given, the chains are watched after every sweep for a mass above it.
    escape_mass: float | None = None
    # Set for a measurement whose own kernel always works on 64 lanes.
    needs_all_lanes: bool = False

    @property
    def pinned(self) -> bool:
        return self.dynamics == "pinned"

    @property
    def ends(self) -> tuple[End, End]:
        return self.left, self.right

    @property
    def is_ring(self) -> bool:
        return self.left == RING

    @property
    def is_closed(self) -> bool:
        """Whether each chain keeps its mass and its energy."""
        return self.left.is_closed and self.right.is_closed

    @property
    def states(self) -> dict[str, State]:
        """The states of the reservoirs and of the start, by their keys in the input."""
        given = {"left": self.left.state, "right": self.right.state, "start": self.start.state}
        return {key: state for key, state in given.items() if state}

    @property
    def all_states(self) -> list[State]:
        """The states of the start and of every reservoir, those of a cycle included."""
        return [*filter(None, [self.start.state]), *self.left.states, *self.right.states]

    @property
    def words(self) -> dict[str, str]:
        """What else tells these chains from others, by its key in the input."""
        ends = {"left": self.left, "right": self.right}
        words = {key: end.fingerprint for key, end in ends.items() if not end.state}
        words |= {"peaks": ", ".join(map(str, self.peaks)), "start": self.start.fingerprint}
        return {key: text for key, text in words.items() if text}

    def attributes(self) -> dict[str, Any]:
        """Its ends and its start by name, for the results."""
        start = {"start": self.start.name} if self.start.name else {}
        return {"left": self.left.name, "right": self.right.name} | start

    @property
    def possible_lanes(self) -> list[int]:
        """The numbers of lanes that can hold these chains, the fewest first."""
        if self.needs_all_lanes or self.moves != "local":
            return [LANES]
        return [*(lanes for lanes in FEW_LANES if self.chains <= lanes), LANES]

    @property
    def lanes(self) -> int:
        """The lanes of new chains. They decide the random stream, so no CPU changes them."""
        return self.possible_lanes[0]

    @property
    def groups(self) -> int:
        """The chains of a group share their picks."""
        return math.ceil(self.chains / LANES)

    @property
    def moves_per_sweep(self) -> int:
        """Lanes that only fill a group are moved too."""
        return self.groups * self.lanes * self.N

    @property
    def cost(self) -> float:
        """The time of one of its moves, over that of a bare move in 64 lanes."""
        ends, rate = 1 + 8 / self.N, _COST_OF_A_RATE if self.rate else 1.0
        # A short chain on few lanes has too few picks that commute to fill the vector.
        regrouping = 1.0 if self.lanes == LANES else 1.2 + (1.6 + 250 / self.N) / self.lanes
        return ends * rate * regrouping

    @property
    def kernels(self) -> str:
        """The same text for set-ups that run the same compiled code at the same speed."""
        loop = "few lanes" if self.lanes < LANES else "all lanes"
        ends = f"{self.left.name} {self.right.name} {self.moves}"
        options = f"{bool(self.rate)} {bool(self.escape_mass)}"
        return f"{loop} {self.dynamics} {ends} {options} {self.start.kernels(self)}"

    def rehearsal(self, n_sites: int, chains: int) -> "Setup":
        """Chains of another size that run the same kernels."""
        return replace(self.start.stand_in(self, n_sites), N=n_sites, chains=chains)
