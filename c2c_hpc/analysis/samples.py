"""The saved seeds of one point, read once and one at a time, so that memory stays small."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from .autocorrelation import Autocorrelation, autocorrelation
from .blocks import Division, History, Pool, Run, block_length, divide
from .convergence import length_warnings
from .findings import Findings
from .resampling import Arrays, Bins

# Enough bins to know an error to a tenth.
BINS = 64
# A run has at least half as many blocks as it has room for.
BINS_PER_SEED = 16
# The last masses of so many seeds give their variance well enough.
_SEEDS_WITH_MASSES = 256

# Makes a few numbers for each block of a seed, to follow in time.
HistoryMaker = Callable[[Run], History]
# The most bins of a set of sums: in all, and from one seed.
Bounds = tuple[int, int]


@dataclass(frozen=True)
class Samples:
    """`lengths` holds each seed's measured sweeps, and `read` gives their sums in that order."""

    lengths: list[int]
    read: Callable[[], Iterator[Run]]
    # In sweeps. It decides how the runs are cut into independent bins.
    correlation_time: float = 0.0
    # What `collect` has kept: sums[bin] by name, each seed's history, and their slowest time.
    pooled: Arrays = field(default_factory=dict)
    histories: dict[str, list[History]] = field(default_factory=dict)
    measured_time: Autocorrelation | None = None
    slowest_seen: float = 0.0
    # The sweeps that `without_first` has taken from the longest seed.
    discarded: int = 0

    def without_first(self, sweeps: int, blocks: int) -> "Samples":
        """Rounded up to whole blocks of sums with room for so many, and at most half a run."""

        def cut(measured: int) -> int:
            length = block_length(measured, blocks)
            return length * min(-(-sweeps // length), measured // 2 // length)

        return replace(
            self,
            lengths=[measured - cut(measured) for measured in self.lengths],
            read=lambda: (run.without_first(cut(run.measured)) for run in self.read()),
            discarded=cut(max(self.lengths)),
        )

    def division(self, bounds: Bounds = (BINS, BINS_PER_SEED)) -> Division:
        return divide(self.lengths, self.correlation_time, *bounds)

    def collect(
        self, bounds: Mapping[str, Bounds], history_makers: Mapping[str, HistoryMaker]
    ) -> "Samples":
        """One pass over the files, and another if the data are so slow that they need longer bins.

        Sums that some seed lacks are left out.
        """
        pools = {name: Pool(self.division(most).parts, most[0]) for name, most in bounds.items()}
        histories: dict[str, list[History]] = {name: [] for name in history_makers}
        for run in self.read():
            pools = {name: pool for name, pool in pools.items() if name in run.blocks}
            for name, pool in pools.items():
                pool.add(run.blocks[name], run.measured)
            for name, make_history in history_makers.items():
                history = make_history(run)
                last = history.last[
                    : len(history.last) * (len(histories[name]) < _SEEDS_WITH_MASSES)
                ]
                histories[name].append(
                    history._replace(blocks=history.blocks.copy(), last=last.copy())
                )
        found = autocorrelation(histories.values())
        seen = found.against(self.correlation_time) if found else 0.0
        collected = replace(
            self,
            correlation_time=max(self.correlation_time, seen),
            slowest_seen=seen,
            pooled={name: pool.sums for name, pool in pools.items()},
            histories=histories,
            measured_time=found,
        )
        if all(collected.division(most) == self.division(most) for most in bounds.values()):
            return collected
        return replace(collected, pooled=collected.collect(bounds, {}).pooled)

    def bins(self, *names: str) -> Bins:
        """The named sums in independent bins. Only those that are not collected cost a pass."""
        missing = {name: (BINS, BINS_PER_SEED) for name in names if name not in self.pooled}
        pooled = self.pooled | (self.collect(missing, {}).pooled if missing else {})
        return Bins({name: pooled[name] for name in names})

    def result(self, bins: Bins) -> Findings:
        """An empty result that says how many bins it rests on, and warns if they are too few."""
        warnings = length_warnings(self.division(), len(bins), self.correlation_time)
        return Findings(attributes={"independent_samples": len(bins)}, warnings=warnings)
