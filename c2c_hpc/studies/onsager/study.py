"""The input of `kind: onsager`, and the extrapolation across its sizes."""

from itertools import product
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, model_validator

from ...analysis.resampling import Arrays, combine
from ...analysis.result import Result
from ...config.states import States
from ...config.values import BadValue, choice
from ..base import Point, Study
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

    def combine(self, finished: list[tuple[Point, Result]]) -> dict[str, Result]:
        by_state: dict[int, list[tuple[Point, Result]]] = {}
        for point, result in finished:
            if result.carry is not None:
                by_state.setdefault(point.index % len(self.at), []).append((point, result))
        return {
            f"infinite_size/{index:04d}": _extrapolate(sizes)
            for index, sizes in by_state.items()
            if len(sizes) > 1
        }


def _extrapolate(sizes: list[tuple[Point, Result]]) -> Result:
    """A straight line in 1/N, with the weights that the run lengths lead one to expect."""
    point = sizes[0][0]
    assert isinstance(point, GradientPoint)
    inverse = np.array([1 / point.N for point, _ in sizes])
    root_weight = np.sqrt(inverse * [result.attributes["measured_sweeps"] for _, result in sizes])
    intercept = np.linalg.pinv(np.vander(inverse, 2) * root_weight[:, None])[1] * root_weight

    def statistic(local: np.ndarray) -> Arrays:
        return point.quantities(np.einsum("n,rnuv->ruv", intercept, local))

    attributes = {"method": point.method, "dynamics": point.dynamics}
    result = Result(attributes=attributes | point.at.variables())
    result.add_resampled(combine([result.carry for _, result in sizes if result.carry], statistic))
    result.widen_errors(
        {"drive": point.quantities(result.datasets["L_local"] - point.drive_bias())}
    )
    result.datasets["points"] = np.array([point.index for point, _ in sizes])
    return result
