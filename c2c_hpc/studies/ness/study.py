"""The input of `kind: ness`, and the fit across its points."""

from itertools import product
from typing import Any

from pydantic import model_validator

from ...analysis.findings import Findings
from ...analysis.response import SMALLEST_CHAIN
from ...config import limits
from ...config.states import States
from ...config.values import BadValue, Flag
from ...theory.state import State
from ..base import Point
from ..measuring import MeasuringStudy
from . import path_fit
from .point import NessPoint


class NessStudy(MeasuringStudy):
    left: States
    right: States
    correlations: Flag = False
    conditional_currents: Flag = False
    onsager_fit: Flag = False

    @property
    def fit_target(self) -> State | None:
        if not self.onsager_fit:
            return None
        return self.right[0] if len(self.right) == 1 else self.left[0]

    @model_validator(mode="after")
    def _options_are_possible(self) -> "NessStudy":
        if self.correlations and max(self.N) > limits.SITES_WITH_CORRELATIONS:
            raise BadValue(
                f"correlations need N <= {limits.SITES_WITH_CORRELATIONS}. Use a "
                "shorter chain, or turn them off.",
                "N",
            )
        for key in ("conditional_currents", "onsager_fit"):
            if any(self.rate) and getattr(self, key):
                raise BadValue(
                    "this assumes that every picked triplet moves. Remove it, or the `rate`.", key
                )
        if self.onsager_fit:
            path_fit.check_fan(self.left, self.right)
            if min(self.N) < SMALLEST_CHAIN:
                raise BadValue(f"`onsager_fit` needs a bulk. Use N >= {SMALLEST_CHAIN}.", "N")
        return self

    def point_count(self) -> int:
        return len(self.N) * len(self.left) * len(self.right)

    def points(self, name: str, base_seed: int) -> list[Point]:
        fields: dict[str, Any] = self.shared_fields(name, base_seed) | {
            "correlations": self.correlations,
            "conditional_currents": self.conditional_currents,
            "fit_target": self.fit_target,
        }
        return [
            NessPoint(index=index, N=n_sites, left=left, right=right, **fields)
            for index, (n_sites, left, right) in enumerate(product(self.N, self.left, self.right))
        ]

    def combine(self, finished: list[tuple[Point, Findings]]) -> dict[str, Findings]:
        if (target := self.fit_target) is None:
            return {}
        fits = {}
        for n_sites in self.N:
            paths = [
                path_fit.Path(point.index, point.chain, result)
                for point, result in finished
                if isinstance(point, NessPoint) and point.N == n_sites
            ]
            if len(paths) >= 2:
                fits[f"onsager_fit/N{n_sites}"] = path_fit.fit(paths, target)
        if len(fits) > 1:
            fits["onsager_fit/infinite_size"] = path_fit.infinite_size(list(fits.values()), target)
        return fits
