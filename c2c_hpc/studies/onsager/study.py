"""The input of `kind: onsager`, and the extrapolation across its sizes."""

from dataclasses import replace
from itertools import product
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, model_validator

from ...analysis.findings import Findings
from ...chains.setup import Setup
from ...config.states import States
from ...config.values import BadValue, choice
from ...observables.switches import SWITCHES
from ...points.biases import extrapolate
from ...points.point import USERS_KEYS, Point
from ...points.study import Study
from ...updaters.switches import UPDATERS
from .gradient import GradientPoint
from .green_kubo import GreenKuboPoint
from .point import OnsagerPoint
from .uncorrelated import UncorrelatedPoint

_OWN_CHAINS = (
    "L belongs to the equilibrium state `at`, and each method sets up its own chains around it. "
    "Use `kind: ness` or `kind: transient`."
)
_NO_ONE_STATE = (
    "its chains are redrawn, or driven in two directions, so they are in no one state to measure. "
    "Use `kind: ness` with `right: same`, or `kind: closed`."
)
METHODS: dict[str, type[OnsagerPoint]] = {
    "gradient": GradientPoint,
    "green_kubo": GreenKuboPoint,
    "uncorrelated": UncorrelatedPoint,
}


class OnsagerStudy(Study):
    at: States
    method: Annotated[str, BeforeValidator(choice(*METHODS))] = "gradient"

    refused_keys: ClassVar[dict[str, str]] = {
        **dict.fromkeys(("left", "right", "start", "peaks", "times"), _OWN_CHAINS),
        **dict.fromkeys((*USERS_KEYS, "measure_every", "longest_lag", *SWITCHES), _NO_ONE_STATE),
        **dict.fromkeys(UPDATERS, _OWN_CHAINS),
        "conditional_currents": "each method chooses its own estimator of the currents, and the "
        "conditional one would only return the exact answer without pinning. Remove it.",
    }

    @model_validator(mode="after")
    def _method_takes_the_rate(self) -> "OnsagerStudy":
        if any(self.rate) and not METHODS[self.method].takes_a_rate:
            raise BadValue(
                "this method assumes that every picked triplet moves, and a rate that depends on "
                "the energy breaks the scaling that it uses. Use `method: green_kubo`, or give "
                "this study `rate: none`.",
                "rate",
            )
        return self

    def _setting(self, key: str) -> Any:
        """The value of a key as the input gives it, or else the method's own default."""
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

    def points(self, setup: Setup, fields: dict[str, Any]) -> list[Point]:
        method, target = METHODS[self.method], self._setting("target_error")
        schedule = replace(fields["schedule"], target_error=target)
        return [
            method(
                N=n_sites,
                at=at,
                setups=method.setups_for(replace(setup, N=n_sites), at),
                **fields | {"schedule": schedule},
            )
            for n_sites, at in product(self._setting("N"), self.at)
        ]

    def combine(self, finished: list[tuple[Point, Findings]]) -> dict[str, Findings]:
        """Extrapolate L to an infinite chain, for each state that has results at several sizes.

        The fits are numbered by state. If the study has both pinned and unpinned `dynamics`, the
        numbers run through all states of the one listed first, and then those of the other.
        """
        by_state: dict[int, list[tuple[Point, Findings]]] = {}
        for point, result in finished:
            if result.carry is not None:
                first = self.dynamics.index(point.dynamics) * len(self.at)
                by_state.setdefault(first + point.index % len(self.at), []).append((point, result))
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
