"""The saved seeds of one point, read once and one at a time, so that memory stays small."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from .blocks import Blocks, Division, Pool, Run, divide
from .convergence import length_warnings
from .resampling import Arrays, Units
from .result import Result

# Enough units to know an error to a tenth.
UNITS = 64
# A run has at least half as many blocks as it has room for.
UNITS_PER_SEED = 16

# Makes a few numbers for each block of a seed, to follow in time.
Tracer = Callable[[Run], Blocks]
# The most units of a set of sums: in all, and from one seed.
Bounds = tuple[int, int]


@dataclass(frozen=True)
class Samples:
    """`lengths` holds each seed's measured sweeps, and `read` gives their sums in that order."""

    lengths: list[int]
    read: Callable[[], Iterator[Run]]
    # In sweeps. It decides how the runs are cut into independent units.
    correlation_time: float = 0.0
    # What `collect` has kept: sums[unit] by name, and each seed's trace with its length.
    pooled: Arrays = field(default_factory=dict)
    traces: dict[str, list[tuple[Blocks, int]]] = field(default_factory=dict)

    def division(self, bounds: Bounds = (UNITS, UNITS_PER_SEED)) -> Division:
        return divide(self.lengths, self.correlation_time, *bounds)

    def collect(self, bounds: Mapping[str, Bounds], tracers: Mapping[str, Tracer]) -> "Samples":
        """The one pass over the files. Sums that some seed lacks are left out."""
        pools = {name: Pool(self.division(most).parts, most[0]) for name, most in bounds.items()}
        traces: dict[str, list[tuple[Blocks, int]]] = {name: [] for name in tracers}
        for run in self.read():
            pools = {name: pool for name, pool in pools.items() if name in run.blocks}
            for name, pool in pools.items():
                pool.add(run.blocks[name], run.measured)
            for name, tracer in tracers.items():
                traces[name].append((tracer(run).copy(), run.measured))
        return replace(
            self, pooled={name: pool.sums for name, pool in pools.items()}, traces=traces
        )

    def units(self, *names: str) -> Units:
        """The named sums in independent units. Only those that are not collected cost a pass."""
        missing = {name: (UNITS, UNITS_PER_SEED) for name in names if name not in self.pooled}
        pooled = self.pooled | (self.collect(missing, {}).pooled if missing else {})
        return Units({name: pooled[name] for name in names})

    def result(self, units: Units) -> Result:
        """An empty result that says how many units it rests on, and warns if they are too few."""
        warnings = length_warnings(self.division(), len(units), self.correlation_time)
        return Result(attributes={"independent_samples": len(units)}, warnings=warnings)
