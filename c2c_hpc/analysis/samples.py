"""The saved seeds of one point, read once and one at a time, so that memory stays small."""

import copy
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from .autocorrelation import Autocorrelation, autocorrelation
from .blocks import Division, History, Pool, Run, block_length, divide, in_equal_blocks
from .findings import Findings
from .resampling import Arrays, Bins
from .skewness import SHAPE, SampleSummary

# Enough bins to know an error to a tenth.
BINS = 64
# A seed has room for 32 time blocks, and a long one fills at least half of them.
BINS_PER_SEED = 16
# The last masses of this many seeds give their variance well enough.
_SEEDS_WITH_MASSES = 256

# Makes the history of one seed: a few numbers for each of its time blocks.
HistoryMaker = Callable[[Run], History]
# The largest number of bins for a set of sums: in all, and from one seed.
Bounds = tuple[int, int]


@dataclass(frozen=True)
class Samples:
    """The saved seeds of one point.

    `lengths` holds each seed's measured sweeps, and `read` yields their sums in that order.
    """

    lengths: list[int]
    read: Callable[[], Iterator[Run]]
    # This time, in sweeps, decides how the runs are cut into independent bins.
    correlation_time: float = 0.0
    # By the name of some sums, the columns of the totals whose tails are watched.
    watched: Arrays = field(default_factory=dict)
    # What `collect` has kept: sums[bin] by name, each seed's history, and their slowest time.
    pooled: Arrays = field(default_factory=dict)
    histories: dict[str, list[History]] = field(default_factory=dict)
    measured_time: Autocorrelation | None = None
    slowest_seen: float = 0.0
    # Summaries of the watched totals: over the time blocks, and over the first samples' chains.
    block_shapes: dict[str, SampleSummary] = field(default_factory=dict)
    chain_shapes: dict[str, SampleSummary] = field(default_factory=dict)
    # What the observables of the first seed have kept.
    first_memory: dict[str, Arrays] = field(default_factory=dict)
    # The sweeps that `without_first` has taken from the longest seed.
    discarded: int = 0
    # Every time block holds a whole number of periods, each of `period` sweeps.
    period: int = 1
    # Whether to take the measured time's upper bound, because nothing else bounds the true one.
    assumes_slowest: bool = False

    def in_whole_periods(self, blocks: int) -> "Samples":
        """Shorten the seeds' runs to whole periods of a periodic action, such as a cycle of ends.

        A seed sums its samples in at most `blocks` stretches of time. If it was stopped in the
        middle of a period, its last stretch is dropped. A seed that has no other stretch is left
        out.
        """

        def whole(measured: int) -> int:
            rest = measured % block_length(measured, blocks, self.period)
            return measured - rest if measured % self.period else measured

        runs = self.read
        return replace(
            self,
            lengths=list(filter(None, map(whole, self.lengths))),
            read=lambda: (run.first(kept) for run in runs() if (kept := whole(run.measured))),
        )

    def without_first(self, sweeps: int, blocks: int) -> "Samples":
        """Drop the first `sweeps` sweeps of each seed, but at most half of its run.

        A seed sums its samples in at most `blocks` stretches of time. Only whole stretches can be
        dropped, so `sweeps` is rounded up.
        """

        def cut(measured: int) -> int:
            # A seed that `in_whole_periods` has cut back may have merged its blocks already.
            length = block_length(measured + (self.period > 1), blocks, self.period)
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
        """Read the seeds, and return a copy that holds their sums in bins for the jackknife.

        `bounds` names the sums, and gives the largest number of bins for each: in all, and from one
        seed. Sums that some seed lacks are left out. Each of `history_makers` extracts a few
        quantities against time from a seed, and these give the autocorrelation time. The files are
        read once, and again if that time calls for longer bins.
        """
        pools = {name: Pool(self.division(most).parts, most[0]) for name, most in bounds.items()}
        histories: dict[str, list[History]] = {name: [] for name in history_makers}
        block_shapes = {
            name: SampleSummary.empty(len(columns)) for name, columns in self.watched.items()
        }
        chain_shapes, first_memory = dict(block_shapes), None
        for run in self.read():
            first_memory = copy.deepcopy(run.memory) if first_memory is None else first_memory
            for name in self.watched.keys() & run.blocks.keys():
                blocks = SampleSummary.of_blocks(run.blocks[name], self.watched[name])
                block_shapes[name] = block_shapes[name].joined(blocks)
                if SHAPE in run.memory.get(name, {}) and not self.discarded:
                    chain_shapes[name] = chain_shapes[name].joined(
                        SampleSummary(*run.memory[name][SHAPE])
                    )
            pools = {name: pool for name, pool in pools.items() if name in run.blocks}
            for name, pool in pools.items():
                # Sums with the same bounds are cut at the same sweeps, and so share their bins.
                alike = (run.blocks[other] for other in pools if bounds[other] == bounds[name])
                length = max(blocks.length for blocks in alike)
                pool.add(run.blocks[name].coarsened(length), run.measured)
            for name, make_history in history_makers.items():
                history = make_history(run)
                last = history.last
                if len(histories[name]) >= _SEEDS_WITH_MASSES:
                    last = last[:0]
                histories[name].append(
                    history._replace(blocks=history.blocks.copy(), last=last.copy())
                )
        histories = {name: in_equal_blocks(seeds) for name, seeds in histories.items()}
        found = autocorrelation(histories.values())
        seen = 0.0
        if found:
            seen = found.at_most if self.assumes_slowest else found.against(self.correlation_time)
        collected = replace(
            self,
            correlation_time=max(self.correlation_time, seen),
            slowest_seen=seen,
            pooled={name: pool.sums for name, pool in pools.items()},
            histories=histories,
            measured_time=found,
            block_shapes=block_shapes,
            chain_shapes=chain_shapes,
            first_memory=first_memory or {},
        )
        if all(collected.division(most) == self.division(most) for most in bounds.values()):
            return collected
        return replace(collected, pooled=collected.collect(bounds, {}).pooled)

    def bins(self, *names: str) -> Bins:
        """The named sums in independent bins. Sums not yet collected are read from the files."""
        missing = {name: (BINS, BINS_PER_SEED) for name in names if name not in self.pooled}
        pooled = self.pooled
        if missing:
            pooled = pooled | self.collect(missing, {}).pooled
        return Bins({name: pooled[name] for name in names})

    def result(self, bins: Bins) -> Findings:
        """Start an empty set of results, with the number of `bins` as `independent_samples`."""
        return Findings(attributes={"independent_samples": len(bins)})
