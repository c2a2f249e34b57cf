"""The saved seeds of one point, read one at a time so that memory stays small."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from ..analysis.blocks import Blocks, Division, Run, divide, pool
from ..analysis.convergence import length_warnings
from ..analysis.resampling import Units

# Enough units to know an error to a tenth.
UNITS = 64
# A run has at least half as many blocks as it has room for.
_MOST_UNITS_PER_SEED = 16


@dataclass(frozen=True)
class Samples:
    """`lengths` holds each seed's measured sweeps, and `read` gives their sums in that order."""

    lengths: list[int]
    read: Callable[[], Iterator[Run]]

    def division(self, relaxation: float) -> Division:
        return divide(self.lengths, relaxation, UNITS, _MOST_UNITS_PER_SEED)

    def in_memory(self, *names: str) -> "Samples":
        """Only these small sums, read once: each `read` of the files verifies them whole."""
        runs = [
            Run(run.measured, {name: run.blocks[name].copy() for name in names})
            for run in self.read()
        ]
        return Samples(self.lengths, lambda: iter(runs))

    def units(self, names: Sequence[str], relaxation: float) -> tuple[Units, list[str]]:
        """The named sums in independent units, and warnings if there are too few."""
        division = self.division(relaxation)
        units = pool(self.read(), names, division.parts, UNITS)
        return units, length_warnings(division, len(units), relaxation)

    def traces(self, summary: Callable[[Run], Blocks]) -> list[tuple[Blocks, int]]:
        """A few numbers for each block of each seed, to follow in time."""
        return [(summary(run).copy(), run.measured) for run in self.read()]
