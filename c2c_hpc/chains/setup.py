"""The description of a set of chains: size, dynamics, ends and start, but not their masses."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..config.masses import Masses
from ..kernels import FEW_LANES, LANES
from ..theory.state import State
from ..user_code.rule import Rule
from .ends import RING, End
from .own_ends import RuleEnd
from .precision import DOUBLE, SINGLE, obstacle_in_input
from .rates import Rate
from .site_rates import SiteRates

_COST_OF_A_RATE, _COST_OF_SINGLES = 1.25, 0.68
# The share of a move's time that a pick saves if it does not act.
_SAVED_BY_IDLING = 0.9


@dataclass(frozen=True)
class Planted:
    """A peak of this `mass`, set at the start on `site`, which counts from 1.

    With `repeats`, every multiple of `site` gets one.
    """

    site: int
    mass: float
    repeats: bool

    def plant(self, masses: np.ndarray) -> None:
        """Write the peak's mass on its sites of masses[site, ...]."""
        masses[self.site - 1 : None if self.repeats else self.site : self.site] = self.mass

    def __str__(self) -> str:
        return f"{{{'every' if self.repeats else 'site'}: {self.site}, mass: {self.mass!r}}}"


class Start:
    """The base class of all starts, which draw the chains' first masses.

    Used by itself it leaves them empty, for a measurement that draws its own.
    """

    @property
    def state(self) -> State | None:
        """The one state that the input gives under `start`, if it gives one."""
        return None

    @property
    def fingerprint(self) -> str:
        """A text that identifies the start in saved work, unless it is a single `state`."""
        return ""

    @property
    def name(self) -> str:
        """The name of the start in the results, unless it is a single `state`."""
        return ""

    @property
    def masses(self) -> Masses | None:
        """The masses that the user gave, if any."""
        return None

    def draw(self, c: np.ndarray, rng: np.ndarray, setup: Setup, seed: int) -> None:
        """Fill c[group, site, lane] for one seed, with the generators rng[group]."""

    def needs_accurate_move(self, setup: Setup, c: np.ndarray | None) -> bool:
        """Whether the usual move is too rough for the drawn `c`, which is None on resuming."""
        return False

    def near_tie(self, setup: Setup) -> float:
        """How near the start comes to a triplet whose three arcs just touch.

        See `accuracy.closest_to_a_tie`. Random masses have no such triplet, and give -inf.
        """
        return -np.inf

    def totals(self, setup: Setup, c: np.ndarray | None) -> np.ndarray | None:
        """The mass and the energy that each chain must keep, if they are known."""
        return None

    def kernels(self, setup: Setup) -> str:
        """A word for any special compiled code that this start needs, or else an empty text."""
        return ""

    def stand_in(self, setup: Setup, n_sites: int) -> Setup:
        """`setup` with a start that fits a trial run on `n_sites` sites, with the same kernels."""
        return setup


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
    # The keys of the updaters that the input turns on. No theory knows what those do.
    updaters: tuple[str, ...] = ()
    # What the input asks for. `precision.py` says where floats cannot serve.
    precision: str = DOUBLE
    site_rates: SiteRates | None = None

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
        """Whether no mass or energy passes either end."""
        return self.left.is_closed and self.right.is_closed

    @cached_property
    def pick_rates(self) -> np.ndarray | None:
        """For each site, the chance that its pick is carried out, or None if all picks are."""
        return self.site_rates.on(self.N) if self.site_rates else None

    @property
    def rates_of_all_sites(self) -> np.ndarray:
        """The chance that a pick of each site acts, which is 1 without `site_rates`."""
        return np.ones(self.N) if self.pick_rates is None else self.pick_rates

    @cached_property
    def rules(self) -> dict[str, Rule]:
        """The user's rules at the ends, under keys made of the side and the rule's name."""
        return {
            f"{side} {turn.rule.name}": turn.rule
            for side, end in (("left", self.left), ("right", self.right))
            for turn in end.turns
            if isinstance(turn, RuleEnd)
        }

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
        """Texts that identify the ends, the planted peaks and the start, by their input keys.

        An end or a start that is just an equilibrium state is left out, since `states` has it.
        """
        ends = {"left": self.left, "right": self.right}
        words = {key: end.fingerprint for key, end in ends.items() if not end.state}
        words |= {"peaks": ", ".join(map(str, self.peaks)), "start": self.start.fingerprint}
        return {key: text for key, text in words.items() if text}

    def attributes(self) -> dict[str, Any]:
        """The attributes that name the ends and the start in the results."""
        start = {"start": self.start.name} if self.start.name else {}
        return self.left.attributes("left") | self.right.attributes("right") | start

    @property
    def possible_lanes(self) -> list[int]:
        """The possible numbers of lanes, or chains swept side by side, with the fewest first."""
        if self.needs_all_lanes or self.moves != "local":
            return [LANES]
        return [*(lanes for lanes in FEW_LANES if self.chains <= lanes), LANES]

    @property
    def lanes(self) -> int:
        """The number of lanes, or chains swept side by side, that new chains get.

        It decides the stream of random numbers, so it does not depend on the CPU.
        """
        return self.possible_lanes[0]

    @cached_property
    def obstacle_to_singles(self) -> str | None:
        return obstacle_in_input(self.N, self.lanes, self.ends, bool(self.site_rates))

    @property
    def expects_singles(self) -> bool:
        """Whether the chains will run in single precision, unless their masses rule that out."""
        return self.precision == SINGLE and not self.obstacle_to_singles

    @property
    def groups(self) -> int:
        """The number of groups of up to 64 chains. The chains of a group share their picks."""
        return math.ceil(self.chains / LANES)

    @property
    def moves_per_sweep(self) -> int:
        """The number of moves in one sweep of all chains.

        This includes the spare chains that are swept only to fill up a group.
        """
        return self.groups * self.lanes * self.N

    @property
    def cost(self) -> float:
        """The estimated time of one move, in units of a plain move of 64 chains side by side."""
        ends, rate = 1 + 8 / self.N, _COST_OF_A_RATE if self.rate else 1.0
        # A short chain on few lanes has too few picks that commute to fill the vector.
        regrouping = 1.0 if self.lanes == LANES else 1.2 + (1.6 + 250 / self.N) / self.lanes
        idle = 0.0 if self.pick_rates is None else 1 - float(self.pick_rates.mean())
        saving = _COST_OF_SINGLES if self.expects_singles else 1 - _SAVED_BY_IDLING * idle
        return ends * rate * regrouping * saving

    @property
    def kernels(self) -> str:
        """A text that is equal for set-ups that run the same compiled code at the same speed."""
        loop = "few lanes" if self.lanes < LANES else "all lanes"
        loop += " of floats" * self.expects_singles
        ends = f"{self.left.name} {self.right.name} {self.moves}"
        options = f"{bool(self.rate)} {bool(self.escape_mass)} {self.updaters}"
        return f"{loop} {self.dynamics} {ends} {options} {self.start.kernels(self)}"

    def rehearsal(self, n_sites: int, chains: int) -> Setup:
        """A set-up for a trial run with `n_sites` and `chains`, which uses the same kernels."""
        left, right = self.left.rehearsal(), self.right.rehearsal()
        stand_in = self.start.stand_in(self, n_sites)
        stand_in = replace(stand_in, precision=SINGLE if self.expects_singles else DOUBLE)
        return replace(stand_in, N=n_sites, chains=chains, left=left, right=right, site_rates=None)
