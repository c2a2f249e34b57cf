"""The input of `kind: ness`, and the fit across its points."""

from dataclasses import replace
from itertools import product
from typing import Any, ClassVar

from pydantic import model_validator

from ...analysis.findings import Findings
from ...analysis.response import SMALLEST_CHAIN
from ...chains.cycles import has_cycle
from ...chains.ends import End
from ...chains.own_ends import HeatEnd, RuleEnd
from ...chains.setup import Setup
from ...config import limits
from ...config.values import BadValue, Flag
from ...points.chain_study import ChainStudy
from ...points.driven_chain import NearSteadyState
from ...points.end_values import LeftEnds, RightEnds, pairs_of_ends
from ...points.point import Point
from ...points.start_values import PlantedPeaks, Starts, setups_of
from ...theory.state import State
from . import path_fit
from .periodic import PeriodicPoint, check_cycles
from .point import NessPoint

_NO_TIMES = "a steady state is the same at all times. Use `kind: transient`."


def _refuse_unbalanced_mass(left: End, right: End) -> None:
    """A steady state needs a way in for the mass, and a way out."""
    gives, takes = map(any, zip(left.mass_flow, right.mass_flow, strict=True))
    if gives and takes:
        return
    if gives:
        problem = "no mass leaves, so it grows for ever. Follow that"
    elif takes:
        problem = "no mass comes in, so the steady state is an empty chain. Follow the draining"
    else:
        problem = (
            "no mass passes, so the steady state would depend on each chain's start. Make one end "
            "a reservoir, or choose the start and follow it"
        )
    first, second = (end.name + " end" * (end.name == "heat") for end in (left, right))
    raise BadValue(f"between a {first} and a {second} {problem} with `kind: transient`.", "right")


class NessStudy(ChainStudy):
    left: LeftEnds
    right: RightEnds
    start: Starts = (NearSteadyState(),)
    peaks: PlantedPeaks = ()
    conditional_currents: Flag = False
    onsager_fit: Flag = False

    refused_keys: ClassVar[dict[str, str]] = {
        "times": _NO_TIMES,
        "escape_mass": _NO_TIMES,
        "moves": "triplets from anywhere would leave no space for a profile or a current.",
    }

    @property
    def fit_target(self) -> State | None:
        if not self.onsager_fit:
            return None
        return (self.right if len(self.right) == 1 else self.left)[0].state

    @model_validator(mode="after")
    def _has_a_steady_state(self) -> "NessStudy":
        for left, right in pairs_of_ends(self.left, self.right):
            if left.is_closed and right.is_closed:
                raise BadValue(
                    "between two walls the mass and the energy stay those of the start, so there "
                    "is no steady state to find. Use `kind: closed` or `kind: transient`.",
                    "right",
                )
            _refuse_unbalanced_mass(left, right)
            if not (left.states or right.states or "start" in self.model_fields_set):
                raise BadValue("no end says what masses to begin with. Give a `start`.", "start")
            cap = self.sweeps or self.max_sweeps or limits.usual_cap(min(self.N))
            check_cycles(left, right, max(self.N), cap)
        if self.peaks and "start" not in self.model_fields_set:
            raise BadValue("peaks are set on top of a start. Give a `start`.", "peaks")
        return self

    @model_validator(mode="after")
    def _options_are_possible(self) -> "NessStudy":
        for key in ("conditional_currents", "onsager_fit"):
            if (any(self.rate) or self.site_rates) and getattr(self, key):
                cause = "rate" if any(self.rate) else "site_rates"
                raise BadValue(
                    f"this assumes that every picked triplet moves. Remove it, or the `{cause}`.",
                    key,
                )
            for other in self.updaters if getattr(self, key) else ():
                raise BadValue(
                    f"this assumes one current along the whole chain. Remove it, or `{other}`.", key
                )
        turns = (turn for end in (*self.left, *self.right) for turn in end.turns)
        if self.conditional_currents and any(isinstance(one, HeatEnd | RuleEnd) for one in turns):
            raise BadValue(
                "this counts what the triplets carry over each bond, but a heat end or a rule "
                "carries some too. Remove it.",
                "conditional_currents",
            )
        if self.onsager_fit:
            path_fit.check_fan(self.left, self.right)
            if min(self.N) < SMALLEST_CHAIN:
                raise BadValue(f"`onsager_fit` needs a bulk. Use N >= {SMALLEST_CHAIN}.", "N")
        return self

    def point_count(self) -> int:
        return len(self.N) * len(self.left) * len(self.right) * len(self.start)

    def points(self, setup: Setup, fields: dict[str, Any]) -> list[Point]:
        own: dict[str, Any] = {
            "conditional_currents": self.conditional_currents,
            "fit_target": self.fit_target,
        }
        ends = pairs_of_ends(self.left, self.right)
        setups = setups_of(replace(setup, peaks=self.peaks), self.N, ends, self.start)
        return [
            (PeriodicPoint if has_cycle(one.ends) else NessPoint)(
                N=one.N, setups=(one,), **fields | own
            )
            for one in setups
        ]

    def combine(self, finished: list[tuple[Point, Findings]]) -> dict[str, Findings]:
        if (target := self.fit_target) is None:
            return {}
        found: dict[str, Findings] = {}
        by_dynamics: dict[str, list[Findings]] = {dynamics: [] for dynamics in self.dynamics}
        suffixes = {one: f"_{one}" if len(self.dynamics) > 1 else "" for one in self.dynamics}
        for dynamics, n_sites in product(self.dynamics, self.N):
            paths = [
                path_fit.FittedPath(point.index, point.chain, result)
                for point, result in finished
                if isinstance(point, NessPoint) and (point.dynamics, point.N) == (dynamics, n_sites)
            ]
            if len(paths) >= 2:
                by_dynamics[dynamics].append(fit := path_fit.fit(paths, target))
                found[f"onsager_fit/N{n_sites}{suffixes[dynamics]}"] = fit
        for dynamics, fits in by_dynamics.items():
            if len(fits) > 1:
                limit = path_fit.infinite_size(fits, target)
                found[f"onsager_fit/infinite_size{suffixes[dynamics]}"] = limit
        return found
