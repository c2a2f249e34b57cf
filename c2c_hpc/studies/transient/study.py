"""The input of `kind: transient`."""

from functools import partial
from itertools import product
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from ...config import limits
from ...config.masses import Masses
from ...config.values import BadValue
from ..base import Point
from ..measuring import MeasuringStudy
from .ends import usual_escape_mass
from .point import TransientPoint
from .setup import (
    End,
    Planted,
    Start,
    positive_mass,
    read_ends,
    read_peaks,
    read_starts,
    read_times,
)

# The right end that is whatever the left one is.
_SAME = "same"


class TransientStudy(MeasuringStudy):
    left: Annotated[list[End], PlainValidator(lambda value: read_ends(value))] = Field(
        default=["ring"]
    )
    right: Annotated[
        list[End], PlainValidator(lambda value: read_ends(value, ("wall", "sink", _SAME)))
    ] = Field(default=["ring"])
    start: Annotated[
        list[Start],
        PlainValidator(
            lambda value, info: read_starts(value, info.context.masses, info.data.get("N", []))
        ),
    ]
    peaks: Annotated[tuple[Planted, ...], PlainValidator(read_peaks)] = ()
    times: Annotated[tuple[int, ...], PlainValidator(read_times)]
    peak_threshold: Annotated[float, BeforeValidator(positive_mass)] = 10.0
    escape_mass: Annotated[float | None, BeforeValidator(positive_mass)] = None

    unused_keys = ("sweeps", "warmup", "target_error", "measure_every")

    @model_validator(mode="after")
    def _is_possible(self) -> "TransientStudy":
        if (self.left == ["ring"]) != (self.right == ["ring"]):
            raise BadValue(
                "this key is missing. Give a state, `wall` or `sink` at both ends, or leave out "
                "both for a ring.",
                "left" if self.left == ["ring"] else "right",
            )
        if _SAME in self.right and len(self.right) > 1:
            raise BadValue(
                "`same` stands alone. Give the other ends a study of their own.", "right"
            )
        if len(self.times) * max(self.N) > limits.TIMES_BY_SITES:
            raise BadValue(
                f"times x N is over {limits.TIMES_BY_SITES:_}. Use fewer times.", "times"
            )
        for index, peak in enumerate(self.peaks):
            if peak.site > min(self.N):
                problem = f"site {peak.site} is beyond the chain's {min(self.N)} sites."
                raise BadValue(problem, "peaks", index)
        return self

    def point_count(self) -> int:
        return len(self.N) * len(self.left) * len(self.right) * len(self.start)

    def points(self, name: str, base_seed: int) -> list[Point]:
        fields: dict[str, Any] = self.shared_fields(name, base_seed) | {"sweeps": self.times[-1]}
        point = partial(
            TransientPoint, peaks=self.peaks, times=self.times, peak_threshold=self.peak_threshold
        )
        points: list[TransientPoint] = []
        for n_sites, left, given, start in product(self.N, self.left, self.right, self.start):
            right = left if given == _SAME else given
            escape_mass = self.escape_mass or usual_escape_mass(left, right)
            ends: dict[str, Any] = {"left": left, "right": right, "escape_mass": escape_mass}
            points.append(point(index=len(points), N=n_sites, initial=start, **ends, **fields))
            if isinstance(start, Masses) and start.is_large:
                points[-1].look_at_all_rows()
        return list(points)
