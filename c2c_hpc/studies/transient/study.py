"""The input of `kind: transient`."""

from dataclasses import replace
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from ...chains.ends import RING
from ...chains.setup import Setup
from ...config.values import BadValue
from ...points.end_values import LeftEnds, RightEnds, pairs_of_ends
from ...points.point import Point
from ...points.start_values import PlantedPeaks, Starts, positive_mass, setups_of
from ...points.study import Study
from ...points.timed_study import TimedStudy
from .lifetime import usual_escape_mass
from .point import TransientPoint


class StartedChains(Study):
    """The input keys that `transient` and `escape` share: the ends, the start and `escape_mass`."""

    left: LeftEnds = Field(default=[RING])
    right: RightEnds = Field(default=[RING])
    start: Starts
    peaks: PlantedPeaks = ()
    escape_mass: Annotated[float | None, BeforeValidator(positive_mass)] = None

    @model_validator(mode="after")
    def _has_both_ends_or_none(self) -> "StartedChains":
        if (self.left == [RING]) != (self.right == [RING]):
            raise BadValue(
                "this key is missing. Give a state, `wall` or `sink` at both ends, or leave out "
                "both for a ring.",
                "left" if self.left == [RING] else "right",
            )
        return self

    def point_count(self) -> int:
        return len(self.N) * len(self.left) * len(self.right) * len(self.start)

    def setups(self, shared: Setup) -> list[Setup]:
        """The set-up of each point."""
        ends = pairs_of_ends(self.left, self.right)
        return [
            replace(one, escape_mass=self.escape_mass or usual_escape_mass(one.ends))
            for one in setups_of(replace(shared, peaks=self.peaks), self.N, ends, self.start)
        ]


class TransientStudy(StartedChains, TimedStudy):
    peak_threshold: Annotated[float, BeforeValidator(positive_mass)] = 10.0

    def points(self, setup: Setup, fields: dict[str, Any]) -> list[Point]:
        fields = fields | {"peak_threshold": self.peak_threshold}
        return [TransientPoint(N=one.N, setups=(one,), **fields) for one in self.setups(setup)]
