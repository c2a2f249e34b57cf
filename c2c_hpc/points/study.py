"""A study: one entry under `studies`, which reads its keys and makes its points."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from typing import Annotated, Any, ClassVar, NamedTuple

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from ..analysis.doubts import Doubt
from ..analysis.findings import Findings
from ..chains.precision import DOUBLE, SINGLE
from ..chains.rates import Rate, read_rates
from ..chains.setup import Setup, Start
from ..chains.starts import Given
from ..config import limits
from ..config.masses import Masses
from ..config.values import (
    BadValue,
    Entries,
    Sizes,
    Sweeps,
    TargetError,
    Warmup,
    choice,
    each_once,
    known_keys,
    whole_number,
)
from ..kernels import LANES
from ..schedules.base import Schedule
from ..schedules.steady.schedule import Steady
from ..user_code.function import Function
from ..user_code.rule import Rule
from .point import Point, fitted


class Readers(NamedTuple):
    """The functions that load what an input names: a file of masses, a function, a rate, a rule."""

    masses: Callable[[str, int], Masses]
    # Returns None where the user's code must not run.
    function: Callable[[str], Function | None]
    rate: Callable[[str], Rate]
    rule: Callable[[str], Rule]


def _dynamics(value: Any) -> list[str]:
    return each_once(value, lambda entry: [choice("pinned", "unpinned")(entry)])


class CommonSettings(Entries):
    """The keys that `defaults` may hold, and that every study has."""

    N: Sizes = Field(default=[160])
    dynamics: Annotated[list[str], BeforeValidator(_dynamics)] = Field(default=["pinned"])
    rate: Annotated[
        Sequence[Any], PlainValidator(lambda value, info: read_rates(value, info.context.rate))
    ] = (None,)
    seeds: Annotated[int, BeforeValidator(whole_number(1, limits.TASKS))] = 8
    chains: Annotated[int, BeforeValidator(whole_number(1, limits.CHAINS))] = LANES
    precision: Annotated[str, BeforeValidator(choice(SINGLE, DOUBLE))] = DOUBLE
    warmup: Warmup = None
    sweeps: Sweeps = 1_000_000
    max_sweeps: Annotated[int | None, BeforeValidator(whole_number(1, limits.SWEEPS))] = None
    target_error: TargetError = None


class Study(CommonSettings):
    """The base of all kinds of study, which read one entry under `studies` and make its points.

    A kind adds its own input keys as fields, and defines `point_count` and `points`.
    """

    kind: str

    # Keys of other kinds that have no meaning here, each with the reason. They are refused in the
    # study itself, and are not taken from `defaults`.
    refused_keys: ClassVar[dict[str, str]] = {}
    # Whether its steady runs have a meaning on a chain that `site_rates` cut into pieces.
    allows_cuts: ClassVar[bool] = False

    @abstractmethod
    def point_count(self) -> int:
        """The number of points that `points` will make, so that a huge study is refused early."""

    @abstractmethod
    def points(self, setup: Setup, fields: dict[str, Any]) -> list[Point]:
        """Make the study's points for one rate and one dynamics, in their order.

        `setup` holds that rate, that dynamics and the number of chains. `fields` holds the
        arguments of `Point` that all points share.
        """

    def schedule(self) -> Schedule:
        """The schedule that says when the study's points are measured. The default is `Steady`."""
        return Steady(
            sweeps=self.sweeps or self.max_sweeps or 0,
            is_auto=self.sweeps is None,
            warmup=self.warmup,
            target_error=self.target_error,
            allows_cuts=self.allows_cuts,
        )

    def shortest_cap(self) -> int:
        """The most sweeps that the points of the study's smallest N may measure."""
        return self.sweeps or self.max_sweeps or limits.usual_cap(min(self.N))

    def setup_fields(self) -> dict[str, Any]:
        """The fields of `Setup` that are the same for all points of the study."""
        return {"chains": self.chains, "precision": self.precision}

    def shared_fields(self) -> dict[str, Any]:
        shares_key = len(self.dynamics) > 1
        return {"seeds": self.seeds, "schedule": self.schedule(), "shares_key": shares_key}

    def all_point_count(self) -> int:
        return len(self.rate) * len(self.dynamics) * self.point_count()

    def all_points(self, name: str, base_seed: int) -> list[Point]:
        """Make and number all the study's points. The rate varies slowest, then the dynamics."""
        fields, points = {"study": name, "base_seed": base_seed} | self.shared_fields(), []
        shared = self.setup_fields()
        for rate, dynamics in product(self.rate, self.dynamics):
            setup = Setup(N=self.N[0], start=Start(), dynamics=dynamics, rate=rate, **shared)
            points += self.points(setup, fields)
        for point in points:
            if isinstance(start := point.setup.start, Given) and start.masses.is_large:
                start.look_at_all_rows(point.setup)
        return [fitted(replace(point, index=index)) for index, point in enumerate(points)]

    def combine(self, finished: list[tuple[Point, Findings]]) -> dict[str, Findings]:
        """Fit across the `finished` points, and return each fit by its name within the study.

        The points' results arrive without their datasets. A fit must use `Findings.carry`, the
        resampled values that each point keeps for this purpose.
        """
        return {}

    def cross_check(self, finished: list[tuple[Point, Findings]]) -> dict[str, Doubt]:
        """Warnings that only a comparison of points can give, by the points' names."""
        return {}

    @model_validator(mode="before")
    @classmethod
    def _match_keys(cls, entries: Any) -> dict[str, Any]:
        for key in entries:
            if reason := cls.refused_keys.get(key.lower()):
                raise BadValue(f"this kind of study has no use for this key: {reason}", key)
        return known_keys(entries, (key for key in cls.model_fields if key not in cls.refused_keys))

    @model_validator(mode="after")
    def _has_one_cap(self) -> "Study":
        if self.sweeps and self.max_sweeps:
            raise BadValue(
                f"this is the cap of `sweeps: auto`, but `sweeps` is {self.sweeps:_}. Remove it, "
                "or write `sweeps: auto`.",
                "max_sweeps",
            )
        return self

    @model_validator(mode="after")
    def _fits_in_memory(self) -> "Study":
        if max(self.N) * self.chains > limits.MASSES_PER_TASK:
            raise BadValue(
                f"N x chains is over {limits.MASSES_PER_TASK:_}. Use fewer chains.", "chains"
            )
        return self
