"""The input of `kind: escape`."""

from typing import Any

from pydantic import model_validator

from ...chains.cycles import repeating_from
from ...chains.setup import Setup
from ...config.values import BadValue
from ...points.end_values import pairs_of_ends
from ...points.point import Point
from ...points.population import PopulationSize, PopulationStudy
from ..transient.lifetime import usual_escape_mass
from ..transient.study import StartedChains
from .point import EscapePoint


class EscapeStudy(StartedChains, PopulationStudy):
    chains: PopulationSize = 256

    allows_cuts = True

    @model_validator(mode="after")
    def _has_an_escape_mass(self) -> "EscapeStudy":
        ends = pairs_of_ends(self.left, self.right)
        if not (self.escape_mass or all(map(usual_escape_mass, ends))):
            raise BadValue(
                "this key is missing, and no reservoir has a cutoff to take it from. Give the mass "
                "above which a chain has escaped.",
                "escape_mass",
            )
        return self

    @model_validator(mode="after")
    def _has_whole_periods(self) -> "EscapeStudy":
        cap = self.shortest_cap()
        for ends in pairs_of_ends(self.left, self.right):
            if (period := repeating_from(*ends)[1]) > cap:
                raise BadValue(
                    f"the ends repeat after {period:_} sweeps, but the run has only {cap:_}. Allow "
                    "more sweeps, or let one cycle last a multiple of the other.",
                    "sweeps",
                )
        return self

    def points(self, setup: Setup, fields: dict[str, Any]) -> list[Point]:
        return [EscapePoint(N=one.N, setups=(one,), **fields) for one in self.setups(setup)]
