"""The input of `kind: ness`, and the fit across its points."""

from dataclasses import replace
from itertools import product
from typing import Any, ClassVar

from pydantic import model_validator

from ...analysis.findings import Findings
from ...analysis.response import SMALLEST_CHAIN
from ...chains.cycles import has_cycle
from ...chains.own_ends import HeatEnd, RuleEnd
from ...chains.setup import Setup
from ...config.values import BadValue, Flag
from ...points.chain_study import ChainStudy
from ...points.driven_chain import NearSteadyState
from ...points.end_values import LeftEnds, RightEnds, pairs_of_ends
from ...points.point import Point
from ...points.start_values import PlantedPeaks, Starts, setups_of
from ...points.steady_ends import refuse_unsteady_ends
from ...theory.state import State
from . import path_fit
from .periodic import PeriodicPoint
from .point import NessPoint

_NO_TIMES = "a steady state is the same at all times. Use `kind: transient`."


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
        refuse_unsteady_ends(self, pairs_of_ends(self.left, self.right), bool(self.peaks))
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
