"""What every kind of study provides: a `Study` reads the input, a `Point` runs and analyses."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ..analysis.blocks import Run
from ..analysis.findings import Findings
from ..analysis.samples import Samples, Tracer
from ..config import limits
from ..config.values import BadValue, Entries, RelativeError, Sizes, Warmup, choice, whole_number
from ..identity import Identity
from ..kernels import LANES
from ..observables.base import Observable, Sums
from ..observables.own import Own
from ..theory.state import State
from .few_chains import cost_of_regrouping, lanes_for
from .pace import AT_ONCE, Pace
from .rates import Rate

# Advances the chains by `sweeps`, from sweep number `first` on, and adds to the named sums.
Step = Callable[[int, int, dict[str, np.ndarray]], None]
# A point's states, its set-up, and the fixed settings of its kind.
Description = tuple[dict[str, State], dict[str, str], dict[str, Any]]

# In a timed task: the times of its samples, and what `step` has carried in each chain.
TIMES, CARRIED = "times", "carried"
_SWEEPS_PER_SAMPLE = 5
_PARTS_OF_FIRST_SEED = 4
_COST_OF_A_RATE = 1.25


@dataclass(frozen=True, kw_only=True)
class Point(ABC):
    """One boundary condition at one size. With a seed it is a task."""

    study: str
    index: int
    base_seed: int
    N: int
    dynamics: str
    chains: int
    seeds: int
    sweeps: int
    warmup: int | None
    target_error: float | None
    # What `measure` asks for, if anything. Kinds list it before their other observables.
    own: tuple[Own, ...] = ()
    rate: Rate | None = None

    kind: ClassVar[str]
    # Sweeps are measured in whole multiples of this.
    quantum: ClassVar[int] = 1
    # Independent sets of `chains` in one task.
    copies: ClassVar[int] = 1
    # Whether high peaks can grow, or the masses drain away.
    may_steepen: ClassVar[bool] = True

    @abstractmethod
    def describe(self) -> Description:
        """For its `identity`."""

    @property
    @abstractmethod
    def pace(self) -> Pace:
        """How slow it is."""

    @abstractmethod
    def start(self, c: np.ndarray, rng: np.ndarray, seed: int) -> None:
        """Fill the masses c[group, site, lane] of a new task."""

    @abstractmethod
    def step(self, c: np.ndarray, rng: np.ndarray, steep: bool = False) -> Step:
        """The dynamics. With `steep`, by the slower move that is accurate for any masses."""

    @abstractmethod
    def conclude(self, samples: Samples, observed: Findings) -> Findings:
        """From the seeds' sums to values with errors. `observed` has those of the observables."""

    def starts_steep(self, c: np.ndarray | None) -> bool:
        """Whether a task needs that move from its start on, which is `c` unless it resumes."""
        return False

    def totals(self, c: np.ndarray | None) -> np.ndarray | None:
        """The mass and the energy that its chains keep: by the input, or else as `c` has them."""
        return None

    def step_sums(self) -> dict[str, Sums]:
        """What `step` itself accumulates."""
        return {}

    def observables(self) -> list[Observable]:
        """Measurements made between steps."""
        return []

    def sums(self) -> dict[str, Sums]:
        """All that a task accumulates."""
        return self.step_sums() | {one.name: one.sums(self.sites) for one in self.observables()}

    def tracers(self) -> dict[str, Tracer]:
        """All that its analysis follows in time."""
        return {
            name: tracer
            for one in self.observables()
            for name, tracer in one.tracers(self.chains).items()
        }

    def precision(self, samples: Samples) -> Findings:
        """As much of the result as decides whether a `target_error` is met."""
        return self.analyse(samples)

    def _collected(self, samples: Samples, sums: dict[str, Sums]) -> Samples:
        if samples.pooled:
            return samples
        samples = replace(samples, correlation_time=self.pace.correlation_time)
        bounds = {name: one.units for name, one in sums.items()}
        collected = samples.collect(bounds, self.tracers())
        if not (unsettled := self.pace.sweeps_to_discard(collected.slowest_seen)):
            return collected
        return samples.without_first(unsettled, Sums(0).blocks).collect(bounds, self.tracers())

    def judge(self, samples: Samples) -> Findings:
        """Sums with units of their own are large, and decide nothing."""
        small = {name: one for name, one in self.sums().items() if one.units == Sums(0).units}
        return self.precision(self._collected(samples, small))

    def analyse(self, samples: Samples) -> Findings:
        samples, observed = self._collected(samples, self.sums()), Findings()
        for observable in self.observables():
            observable.add_results(observed, samples)
        result = self.conclude(samples, observed)
        self.pace.check(result, samples, self.chains)
        result.include(observed)
        return self._with_rate(result)

    def _with_rate(self, result: Findings) -> Findings:
        result.warnings += [text for own in self.own for text in own.warnings()]
        result.add(self.rate.datasets() if self.rate else {}, ("energy",))
        return result

    def conflict(self, saved: Run) -> tuple[str, str] | None:
        """The key and the problem, if the input asks for less than a saved task can give."""
        if saved.measured <= self.cap:
            return None
        return "sweeps", (
            f"lowered to {self.sweeps:_}, but `{self.study}` has already measured "
            f"{saved.measured:_}. Raise it again"
        )

    def unused_rows_note(self) -> str | None:
        """If it starts from an ensemble that has more rows than it has chains."""
        return None

    def rehearsal(self, **changes: Any) -> "Point":
        """A point that runs the same kernels at the same speed, whatever these changes."""
        return replace(self, **changes)

    def cost_factor(self) -> float:
        """The time of a move here, relative to a bare one."""
        measuring = math.prod(one.cost for one in self.observables() if not one.copy)
        rated = _COST_OF_A_RATE if self.rate else 1.0
        return (1 + 8 / self.N) * measuring * rated * cost_of_regrouping(self.N, self.lanes)

    @property
    def name(self) -> str:
        return f"{self.study}/{self.index:04d}"

    @property
    def pinned(self) -> bool:
        return self.dynamics == "pinned"

    @property
    def gate_limits(self) -> np.ndarray | None:
        """The rate as the kernels take it."""
        assert self.rate is None or self.rate.limits is not None
        return self.rate.limits if self.rate else None

    @property
    def sites(self) -> int:
        """The length of the chains in memory."""
        return self.N

    @property
    def can_regroup(self) -> bool:
        """Whether its `step` also takes fewer lanes."""
        return False

    @property
    def lanes(self) -> int:
        """Of a new task. A saved one keeps those that it has."""
        return lanes_for(self.chains) if self.can_regroup else LANES

    @property
    def groups(self) -> int:
        return math.ceil(self.chains / LANES)

    @property
    def moves_per_sweep(self) -> int:
        return self.copies * self.groups * self.lanes * self.sites

    @property
    def cap(self) -> int:
        """The most sweeps that a task measures."""
        return math.ceil(self.sweeps / self.quantum) * self.quantum

    @cached_property
    def identity(self) -> Identity:
        states, setup, own = self.describe()
        common = {"base_seed": self.base_seed, "dynamics": self.dynamics, "chains": self.chains}
        warmup = "auto" if self.warmup is None else self.warmup
        own |= self.own[0].settings() if self.own else {}
        setup |= {"rate": self.rate.fingerprint} if self.rate else {}
        return Identity(self.kind, self.N, states, setup, common | {"warmup": warmup} | own)

    @property
    def key(self) -> str:
        return self.identity.key

    @property
    def kernels(self) -> str:
        """The same for points that run the same kernels."""
        (_, setup, own), variant = self.describe(), (self.lanes < LANES, self.rate is None)
        return f"{self.kind} {self.dynamics} {own} {setup.get('moves', '')} {variant}"

    def attributes(self) -> dict[str, Any]:
        target = {} if self.target_error is None else {"target_error": self.target_error}
        length = {"seeds": self.seeds, "sweeps": self.sweeps} | target
        return self.identity.attributes() | length | ({"rate": self.rate.name} if self.rate else {})


@dataclass(frozen=True, kw_only=True)
class TimedPoint(Point):
    """Its observables are sampled once at each of the `times`, and not averaged over the run."""

    times: tuple[int, ...]

    # How many running totals `step` keeps for each chain.
    carried: ClassVar[int] = 0
    pace = AT_ONCE

    @property
    def cap(self) -> int:
        """Its progress counts the times that are done, from time 0 on, and not the sweeps."""
        return self.times[-1] + 1

    def cost_factor(self) -> float:
        return super().cost_factor() + _SWEEPS_PER_SAMPLE * len(self.times) / self.cap

    def parts(self, seed: int) -> dict[int, np.ndarray]:
        """The chains that are summed together. The first seed has several, in case it is alone."""
        count = 1 if seed else min(self.chains, _PARTS_OF_FIRST_SEED)
        return {part: np.arange(part, self.chains, count) for part in range(count)}

    def released_parts(self, seed: int) -> list[int] | None:
        """For each part of a checkpoint up to format 3, the one that it now belongs to."""
        return None

    @property
    def start_bytes(self) -> int:
        """The size of the given masses, which its results hold too."""
        return 0

    @property
    def shared_starts(self) -> int:
        """How many groups of configurations its seeds share, if any."""
        return 0

    def start_groups(self, seed: int) -> list[int]:
        """Which of those each of its `parts` begins from."""
        return []

    def conflict(self, saved: Run) -> tuple[str, str] | None:
        taken = set(np.ravel(saved.blocks[TIMES].sums).tolist())
        missed = [time for time in self.times if time < saved.measured and time not in taken]
        if not missed:
            return None
        return "times", (
            f"{missed[0]:_} is new, but `{self.study}` has already run past it, to "
            f"{saved.measured - 1:_}. Keep the earlier times and add only later ones"
        )


class CommonSettings(Entries):
    """The keys that `defaults` may hold, and that every study has."""

    N: Sizes = Field(default=[160])
    dynamics: Annotated[str, BeforeValidator(choice("pinned", "unpinned"))] = "pinned"
    seeds: Annotated[int, BeforeValidator(whole_number(1, limits.TASKS))] = 8
    chains: Annotated[int, BeforeValidator(whole_number(1, limits.CHAINS))] = LANES
    warmup: Warmup = None
    sweeps: Annotated[int, BeforeValidator(whole_number(1, limits.SWEEPS))] = 1_000_000
    target_error: RelativeError = None


class Study(CommonSettings):
    """An entry under `studies`."""

    kind: str

    # Common keys that mean nothing to this kind. It does not take them from `defaults`.
    unused_keys: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def point_count(self) -> int:
        """Known before the points are built, so that a huge sweep is refused quickly."""

    @abstractmethod
    def points(self, name: str, base_seed: int) -> list[Point]:
        """In the order in which they are numbered."""

    def all_point_count(self) -> int:
        return self.point_count()

    def all_points(self, name: str, base_seed: int) -> list[Point]:
        """With those that shared keys add to a kind's own."""
        return self.points(name, base_seed)

    def combine(self, finished: list[tuple[Point, Findings]]) -> dict[str, Findings]:
        """Fits across points, by their paths under the study. The results come without datasets."""
        return {}

    def cross_check(self, finished: list[tuple[Point, Findings]]) -> dict[str, str]:
        """Warnings that only a comparison of points can give, by the points' names."""
        return {}

    def shared_fields(self, name: str, base_seed: int) -> dict[str, Any]:
        """The fields that all the study's points have in common."""
        settings = {key: getattr(self, key) for key in CommonSettings.model_fields if key != "N"}
        return {"study": name, "base_seed": base_seed, **settings}

    @model_validator(mode="after")
    def _settings_are_possible(self) -> "Study":
        for key in self.model_fields_set.intersection(self.unused_keys):
            raise BadValue(f"`kind: {self.kind}` has no use for this key. Remove it.", key)
        if max(self.N) * self.chains > limits.MASSES_PER_TASK:
            raise BadValue(
                f"N x chains is over {limits.MASSES_PER_TASK:_}. Use fewer chains.", "chains"
            )
        return self
