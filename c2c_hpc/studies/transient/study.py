"""The input of `kind: transient`."""

from dataclasses import replace
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from ...chains.ends import RING
from ...chains.setup import Setup
from ...config import limits
from ...config.values import BadValue, one_or_many, whole_number
from ..chain_study import ChainStudy
from ..chain_values import (
    LeftEnds,
    Peaks,
    RightEnds,
    Starts,
    pairs_of_ends,
    positive_mass,
    setups_of,
)
from ..point import Point
from ..schedules import Timed
from .lifetime import usual_escape_mass
from .point import TransientPoint

_NO_AVERAGE = "a transient is measured once at each of its `times`, and not averaged. Remove it."
_NO_LAGS = (
    "a transient's correlations depend on both times, and not on their lag alone. Step "
    "`c2c_hpc.Chains` to each time, and take the `mean` of the product."
)


def _times(value: Any) -> tuple[int, ...]:
    times = one_or_many(value, whole_number(0, limits.SWEEPS), whole=True)
    if len(set(times)) < len(times):
        raise BadValue("a time is listed twice. Keep one.")
    if len(times) > limits.TIMES:
        raise BadValue(
            f"more than {limits.TIMES:_} times. Use fewer, such as a range with `scale: log`."
        )
    return tuple(sorted(times))


class TransientStudy(ChainStudy):
    left: LeftEnds = Field(default=[RING])
    right: RightEnds = Field(default=[RING])
    start: Starts
    peaks: Peaks = ()
    times: Annotated[tuple[int, ...], PlainValidator(_times)]
    peak_threshold: Annotated[float, BeforeValidator(positive_mass)] = 10.0
    escape_mass: Annotated[float | None, BeforeValidator(positive_mass)] = None

    refused_keys: ClassVar[dict[str, str]] = {
        **dict.fromkeys(
            ("sweeps", "max_sweeps", "warmup", "target_error", "measure_every"), _NO_AVERAGE
        ),
        "conditional_currents": "it averages the current over all bonds, which carry the same "
        "only in a steady state.",
        "current_noise": "it is a limit of long times in a steady state. For what a transient has "
        "carried, give a function under `measure` the parameter `carried`.",
        **dict.fromkeys(("correlate", "longest_lag"), _NO_LAGS),
        "onsager_fit": "L is fitted to the constant currents of steady states.",
    }

    @model_validator(mode="after")
    def _is_possible(self) -> "TransientStudy":
        if (self.left == [RING]) != (self.right == [RING]):
            raise BadValue(
                "this key is missing. Give a state, `wall` or `sink` at both ends, or leave out "
                "both for a ring.",
                "left" if self.left == [RING] else "right",
            )
        if len(self.times) * max(self.N) > limits.TIMES_BY_SITES:
            raise BadValue(
                f"times x N is over {limits.TIMES_BY_SITES:_}. Use fewer times.", "times"
            )
        if len(self.times) * (self.paired_fields * max(self.N)) ** 2 > limits.TIMES_BY_PAIRS:
            raise BadValue(
                f"with correlations, times x N^2 is over {limits.TIMES_BY_PAIRS:_}, or with `all` "
                "over a quarter of that. Use fewer times, or a shorter chain.",
                "times",
            )
        return self

    def point_count(self) -> int:
        return len(self.N) * len(self.left) * len(self.right) * len(self.start)

    def points(self, setup: Setup, fields: dict[str, Any]) -> list[Point]:
        fields = fields | {"schedule": Timed(self.times), "peak_threshold": self.peak_threshold}
        ends = pairs_of_ends(self.left, self.right)
        return [
            TransientPoint(
                N=one.N,
                setups=(replace(one, escape_mass=self.escape_mass or usual_escape_mass(one.ends)),),
                **fields,
            )
            for one in setups_of(replace(setup, peaks=self.peaks), self.N, ends, self.start)
        ]
