"""The saved seeds of one point, read one at a time so that memory stays small."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from .blocks import Blocks, Division, Run, divide, pool
from .convergence import length_warnings
from .resampling import Units
from .result import Result

# Enough units to know an error to a tenth.
UNITS = 64
# A run has at least half as many blocks as it has room for.
_MOST_UNITS_PER_SEED = 16


@dataclass(frozen=True)
class Samples:
    """`lengths` holds each seed's measured sweeps, and `read` gives their sums in that order."""

    lengths: list[int]
    read: Callable[[], Iterator[Run]]
    # In sweeps. It decides how the runs are cut into independent units.
    correlation_time: float = 0.0

    def division(self) -> Division:
        return divide(self.lengths, self.correlation_time, UNITS, _MOST_UNITS_PER_SEED)

    def in_memory(self, *names: str) -> "Samples":
        """Only these small sums, read once: each `read` of the files verifies them whole."""
        runs = [
            Run(
                run.measured,
                {name: run.blocks[name].copy() for name in names if name in run.blocks},
            )
            for run in self.read()
        ]
        return replace(self, read=lambda: iter(runs))

    def units(self, *names: str) -> Units:
        """The named sums in independent units, which are the same stretches for all names."""
        return pool(self.read(), names, self.division().parts, UNITS)

    def result(self, units: Units) -> Result:
        """An empty result that says how many units it rests on, and warns if they are too few."""
        warnings = length_warnings(self.division(), len(units), self.correlation_time)
        return Result(attributes={"independent_samples": len(units)}, warnings=warnings)

    def traces(self, summary: Callable[[Run], Blocks]) -> list[tuple[Blocks, int]]:
        """A few numbers for each block of each seed, to follow in time."""
        return [(summary(run).copy(), run.measured) for run in self.read()]
