"""When a point measures: on average over a steady run, or once at each of some times."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..analysis.blocks import Run

# In a timed task, the array that holds the times of its samples.
TIMES = "times"

# The key of the input that asks for less than a saved task can give, and the problem.
Conflict = tuple[str, str]


def usual_cap(n_sites: int) -> int:
    """The cap of `sweeps: auto`. It is at least 300 relaxation times of a plain chain."""
    return max(10**7, 100 * n_sites**2)


@dataclass(frozen=True, kw_only=True)
class Steady:
    """A `warmup` of None is `auto`. Sweeps are measured in whole multiples of `quantum`."""

    # With `is_auto` or a target, this is the cap.
    sweeps: int
    is_auto: bool = False
    warmup: int | None = None
    # For the usual datasets of its kind, or for each of some named ones.
    target_error: float | Mapping[str, float] | None = None
    quantum: int = 1

    @property
    def cap(self) -> int:
        """The most sweeps that a task measures."""
        return math.ceil(self.sweeps / self.quantum) * self.quantum

    @property
    def has_stages(self) -> bool:
        """Whether its data are judged along the way, so that it may stop before its cap."""
        return self.is_auto or self.target_error is not None

    def attributes(self) -> dict[str, Any]:
        found: dict[str, Any] = {"sweeps": self.sweeps}
        if self.is_auto:
            found = {"sweeps": "auto", "max_sweeps": self.sweeps}
        return found | ({"target_error": self.target_error} if self.target_error else {})

    def conflict(self, study: str, saved: Run) -> Conflict | None:
        if saved.measured <= self.cap:
            return None
        return "max_sweeps" if self.is_auto else "sweeps", (
            f"lowered to {self.sweeps:_}, but `{study}` has already measured "
            f"{saved.measured:_}. Raise it again"
        )


@dataclass(frozen=True)
class Timed:
    times: tuple[int, ...]

    warmup: ClassVar[None] = None
    target_error: ClassVar[None] = None
    has_stages: ClassVar[bool] = False
    quantum: ClassVar[int] = 1

    @property
    def sweeps(self) -> int:
        return self.times[-1]

    @property
    def cap(self) -> int:
        """A task's progress counts the times that are done, and time 0 is one of them."""
        return self.times[-1] + 1

    def attributes(self) -> dict[str, Any]:
        return {"sweeps": self.sweeps}

    def conflict(self, study: str, saved: Run) -> Conflict | None:
        taken = set(np.ravel(saved.blocks[TIMES].sums).tolist())
        missed = [time for time in self.times if time < saved.measured and time not in taken]
        if not missed:
            return None
        return "times", (
            f"{missed[0]:_} is new, but `{study}` has already run past it, to "
            f"{saved.measured - 1:_}. Keep the earlier times and add only later ones"
        )
