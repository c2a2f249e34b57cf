"""The input of `kind: onsager`, and the extrapolation across its sizes."""

from itertools import product
from typing import Annotated, Any

from pydantic import BeforeValidator, model_validator

from ...analysis.findings import Findings
from ...config.states import States
from ...config.values import BadValue, choice
from ..base import Point, Study
from ..biases import extrapolate
from .gradient import GradientPoint
from .green_kubo import GreenKuboPoint
from .point import OnsagerPoint
from .uncorrelated import UncorrelatedPoint

METHODS: dict[str, type[OnsagerPoint]] = {
    "gradient": GradientPoint,
    "green_kubo": GreenKuboPoint,
    "uncorrelated": UncorrelatedPoint,
}


class OnsagerStudy(Study):
    at: States
    method: Annotated[str, BeforeValidator(choice(*METHODS))] = "gradient"

    def _setting(self, key: str) -> Any:
        """As given in the input, or else the method's own default."""
        defaults = METHODS[self.method].defaults
        return (
            defaults[key] if key in defaults.keys() - self.model_fields_set else getattr(self, key)
        )

    @model_validator(mode="after")
    def _long_enough(self) -> "OnsagerStudy":
        smallest = METHODS[self.method].smallest_N
        if min(self.N) < smallest:
            raise BadValue(
                f"N = {min(self.N)} is too short for {self.method}. Use N >= {smallest}.", "N"
            )
        return self

    def point_count(self) -> int:
        return len(self.N) * len(self.at)

    def points(self, name: str, base_seed: int) -> list[Point]:
        fields = self.shared_fields(name, base_seed)
        fields["target_error"] = self._setting("target_error")
        return [
            METHODS[self.method](index=index, N=n_sites, at=state, **fields)
            for index, (n_sites, state) in enumerate(product(self._setting("N"), self.at))
        ]

    def combine(self, finished: list[tuple[Point, Findings]]) -> dict[str, Findings]:
        by_state: dict[int, list[tuple[Point, Findings]]] = {}
        for point, result in finished:
            if result.carry is not None:
                by_state.setdefault(point.index % len(self.at), []).append((point, result))
        return {
            f"infinite_size/{index:04d}": _extrapolate(sizes)
            for index, sizes in by_state.items()
            if len(sizes) > 1
        }


def _extrapolate(sizes: list[tuple[Point, Findings]]) -> Findings:
    point = sizes[0][0]
    assert isinstance(point, GradientPoint)
    result = extrapolate([result for _, result in sizes], "L_local", point.quantities)
    result.attributes |= {
        "method": point.method,
        "dynamics": point.dynamics,
    } | point.at.attributes()
    result.add_axis("points", "point", [point.index for point, _ in sizes])
    return result
