"""The keys `measure`, `measure_every` and `rate`, for the kinds of study that have them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, PlainValidator

from ..config import limits
from ..config.masses import Masses
from ..config.values import BadValue, inside, shown, whole_number
from ..observables.own import DEFAULT_STRIDE, Own
from ..user_code.function import Function
from ..user_code.measurement import Measurement
from .base import Point, Study
from .rates import Rate, read_rates


class Sources(NamedTuple):
    """What an input names: the masses for so many sites, a function if code may run, a rate."""

    masses: Callable[[str, int], Masses]
    function: Callable[[str], Function | None]
    rate: Callable[[str], Rate]


def _measurements(value: Any, sources: Sources) -> tuple[Measurement, ...]:
    if not isinstance(value, dict) or len(value) > limits.MEASUREMENTS:
        raise BadValue(
            f"expected up to {limits.MEASUREMENTS} entries such as "
            f"{{c3: my_functions.py:cubes}}, not {shown(value)}."
        )
    for name, text in value.items():
        if not re.fullmatch(r"[^\W\d_]\w{0,39}", name) or name.endswith("_err"):
            raise BadValue(
                "use a letter and up to 39 letters, digits or _, not ending in _err.", name
            )
        if not isinstance(text, str):
            raise BadValue(f"{shown(text)} is not a function. Write my_functions.py:cubes.", name)
    return tuple(
        Measurement(name, inside(name, sources.function, value[name])) for name in sorted(value)
    )


class MeasuringStudy(Study):
    measure: Annotated[
        tuple[Measurement, ...],
        PlainValidator(lambda value, info: _measurements(value, info.context)),
    ] = ()
    measure_every: Annotated[int, BeforeValidator(whole_number(1, limits.SWEEPS))] = DEFAULT_STRIDE
    rate: Annotated[
        Sequence[Any], PlainValidator(lambda value, info: read_rates(value, info.context.rate))
    ] = (None,)

    def all_point_count(self) -> int:
        return len(self.rate) * self.point_count()

    def all_points(self, name: str, base_seed: int) -> list[Point]:
        """The rate varies slowest."""
        pairs = product(self.rate, self.points(name, base_seed))
        return [replace(point, index=k, rate=rate) for k, (rate, point) in enumerate(pairs)]

    def shared_fields(self, name: str, base_seed: int) -> dict[str, Any]:
        own = (Own(stride=self.measure_every, measurements=self.measure),) * bool(self.measure)
        return super().shared_fields(name, base_seed) | {"own": own}
