"""When a point measures: on average over a steady run, or once at each of some times."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..analysis.blocks import Run

# In a timed task, the array that holds the times of its samples.
TIMES = "times"

# The key of the input that asks for less than a saved task can give, and the problem.
Conflict = tuple[str, str]


@dataclass(frozen=True, kw_only=True)
class Steady:
    """A `warmup` of None is `auto`. Sweeps are measured in whole multiples of `quantum`."""

    sweeps: int
    warmup: int | None = None
    target_error: float | None = None
    quantum: int = 1

    @property
    def cap(self) -> int:
        """The most sweeps that a task measures."""
        return math.ceil(self.sweeps / self.quantum) * self.quantum

    def conflict(self, study: str, saved: Run) -> Conflict | None:
        if saved.measured <= self.cap:
            return None
        return "sweeps", (
            f"lowered to {self.sweeps:_}, but `{study}` has already measured "
            f"{saved.measured:_}. Raise it again"
        )


@dataclass(frozen=True)
class Timed:
    times: tuple[int, ...]

    warmup: ClassVar[None] = None
    target_error: ClassVar[None] = None
    quantum: ClassVar[int] = 1

    @property
    def sweeps(self) -> int:
        return self.times[-1]

    @property
    def cap(self) -> int:
        """A task's progress counts the times that are done, and time 0 is one of them."""
        return self.times[-1] + 1

    def conflict(self, study: str, saved: Run) -> Conflict | None:
        taken = set(np.ravel(saved.blocks[TIMES].sums).tolist())
        missed = [time for time in self.times if time < saved.measured and time not in taken]
        if not missed:
            return None
        return "times", (
            f"{missed[0]:_} is new, but `{study}` has already run past it, to "
            f"{saved.measured - 1:_}. Keep the earlier times and add only later ones"
        )
