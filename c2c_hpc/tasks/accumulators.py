"""What a task accumulates: averages in time blocks, or samples at chosen times."""

import copy
import time
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Iterator

import numpy as np

from ..analysis.blocks import SHORTEST_BLOCK, Blocks, Run
from ..kernels import LANES
from ..observables.base import Shapes, chains_of
from ..storage.checkpoint import FORMAT_VERSION, Checkpoint
from ..studies.base import CARRIED, TIMES, Point, Step, TimedPoint
from ..studies.few_chains import FEW_LANES

# In a checkpoint, an observable's memory is the arrays memory/<observable>/<name>.
MEMORY = "memory/"


def saved_run(checkpoint: Checkpoint) -> Run:
    lengths = checkpoint.header["block_lengths"]
    blocks = {name: Blocks(checkpoint.arrays[name], length) for name, length in lengths.items()}
    memory: dict[str, dict[str, np.ndarray]] = {}
    for path in (path for path in checkpoint.arrays if path.startswith(MEMORY)):
        _, observable, name = path.split("/")
        memory.setdefault(observable, {})[name] = checkpoint.arrays[path]
    return Run(checkpoint.state.measured, blocks, checkpoint.arrays["c"], checkpoint.seed, memory)


class Accumulator(ABC):
    def __init__(self, point: Point, seed: int, format_version: int) -> None:
        self.point, self.seed = point, seed
        self.sums = {
            name: sums for name, sums in point.sums().items() if sums.since_format <= format_version
        }
        self.memory = {
            one.name: {
                key: np.zeros(shape) for key, shape in one.memory(point.N, point.chains).items()
            }
            for one in point.observables()
        }

    def memory_arrays(self) -> dict[str, np.ndarray]:
        """By their names in a checkpoint."""
        return {
            f"{MEMORY}{observable}/{name}": array
            for observable, arrays in self.memory.items()
            for name, array in arrays.items()
        }

    def saved_lanes(self, saved: Checkpoint) -> int:
        """Those that it has, if this point could have them."""
        lanes = (0, *np.shape(saved.arrays.get("c", 0)))[-1]
        is_few = self.point.can_regroup and lanes in FEW_LANES and lanes >= self.point.chains
        return lanes if is_few else LANES

    @abstractmethod
    def shapes(self, saved: Checkpoint) -> Shapes | None:
        """Those that its arrays must have in this checkpoint. None if no arrays could be right."""

    @abstractmethod
    def open(self, c: np.ndarray, saved: Run | None) -> None:
        """Begin to measure these chains, going on from what was saved."""

    @abstractmethod
    def measure(self, step: Step, first: int, last: int, deadline: float) -> Iterator[int]:
        """Advance and measure from `first` toward `last`, and yield each place that is reached.

        It ends early once time.monotonic() has passed the `deadline`.
        """

    @abstractmethod
    def run(self, measured: int) -> Run:
        """All that it holds so far."""


class Averages(Accumulator):
    def shapes(self, saved: Checkpoint) -> Shapes | None:
        lengths, measured = saved.header["block_lengths"], saved.state.measured
        if any(measured > lengths.get(name, -1) * sums.blocks for name, sums in self.sums.items()):
            return None
        return {
            name: (-(-measured // lengths[name]), sums.width) for name, sums in self.sums.items()
        }

    def open(self, c: np.ndarray, saved: Run | None) -> None:
        first_length = max(SHORTEST_BLOCK, self.point.quantum)
        copies = np.split(c, self.point.copies)
        self.blocks = {
            name: Blocks(np.zeros((sums.blocks, sums.width)), first_length)
            for name, sums in self.sums.items()
        }
        for name, blocks in saved.blocks.items() if saved else ():
            self.blocks[name].sums[: len(blocks.sums)] = blocks.sums
            self.blocks[name].length = blocks.length
        self._observables = [
            (
                one.name,
                one.stride,
                one.adder(copies[one.copy], self.point.chains, self.memory[one.name]),
            )
            for one in self.point.observables()
        ]

    def measure(self, step: Step, first: int, last: int, deadline: float) -> Iterator[int]:
        rows = {name: blocks.row_for(first) for name, blocks in self.blocks.items()}
        for blocks in self.blocks.values():
            last = min(last, first - first % blocks.length + blocks.length)
        sweep = first
        while sweep < last:
            stop = last
            for name, stride, add in self._observables:
                since = sweep % stride
                if since == 0:  # a user's function comes first, so one that fails adds nothing
                    add(rows[name])
                stop = min(stop, sweep - since + stride)
            step(sweep, stop - sweep, rows)
            yield (sweep := stop)
            if time.monotonic() > deadline:
                return

    def run(self, measured: int) -> Run:
        used = {name: Blocks(one.used(measured), one.length) for name, one in self.blocks.items()}
        return Run(measured, used)


class Timeline(Accumulator):
    """Each set of sums is [time, part, width]."""

    point: TimedPoint
    # How many sweeps the chains have made.
    time = 0

    @property
    def _widths(self) -> Shapes:
        """Of what one time adds."""
        parts = len(self.point.parts(self.seed))
        rows: Shapes = {name: (parts, sums.width) for name, sums in self.sums.items()}
        return rows | {
            TIMES: (),
            "snapshots": (self.point.N,),
            "totals": (parts, 1 + self.point.carried),
        }

    def shapes(self, saved: Checkpoint) -> Shapes | None:
        times = np.size(saved.arrays.get(TIMES, []))
        rows = {name: (times, *shape) for name, shape in self._widths.items()}
        return rows | {CARRIED: (self.point.groups, self.point.carried, self.saved_lanes(saved))}

    def open(self, c: np.ndarray, saved: Run | None) -> None:
        self._c, self._carried = c, np.zeros((len(c), self.point.carried, c.shape[2]))
        self._rows: dict[str, list[np.ndarray]] = {name: [] for name in self._widths}
        if saved:
            self._carried[...] = saved.blocks[CARRIED].sums
            self._rows = {name: list(saved.blocks[name].sums) for name in self._widths}

    def _part(self, lanes: np.ndarray, members: np.ndarray) -> tuple[np.ndarray, int]:
        """Those chains of lanes[group, row, lane], in the same layout, and their number."""
        if len(members) == self.point.chains:
            return lanes, self.point.chains
        _, rows, width = lanes.shape
        chosen = lanes[members // width, :, members % width]
        padded = np.pad(chosen, ((0, -len(chosen) % width), (0, 0)))
        return padded.reshape(-1, width, rows).transpose(0, 2, 1).copy(), len(chosen)

    def _record(self, now: int) -> None:
        rows = {name: np.zeros(shape) for name, shape in self._widths.items()}
        rows[TIMES][...], rows["snapshots"][...] = now, self._c[0, :, 0]
        memory = copy.deepcopy(self.memory)  # a sample that fails half-way must leave no trace
        for part, members in enumerate(self.point.parts(self.seed).values()):
            c, chains = self._part(self._c, members)
            for observable in self.point.observables():
                observable.adder(c, chains, memory[observable.name])(rows[observable.name][part])
            carried = chains_of(*self._part(self._carried, members))
            rows["totals"][part] = [chains, *carried.sum(axis=0)]
        self.memory = memory
        for name, row in rows.items():
            self._rows[name].append(row)

    def measure(self, step: Step, first: int, last: int, deadline: float) -> Iterator[int]:
        """Place k means that the times before k are done. The chains never pass the last time."""
        times = self.point.times
        reached = min(last - 1, times[bisect_left(times, first)])
        step(self.time, reached - self.time, {CARRIED: self._carried})
        self.time = reached
        if reached in times:
            yield reached
            self._record(reached)
        yield reached + 1

    def run(self, measured: int) -> Run:
        arrays = {
            name: np.reshape(self._rows[name], (-1, *shape)) for name, shape in self._widths.items()
        }
        arrays[CARRIED] = self._carried
        return Run(measured, {name: Blocks(array, 1) for name, array in arrays.items()})


def accumulator_for(point: Point, seed: int, saved: Checkpoint | None) -> Accumulator:
    kind = Timeline if isinstance(point, TimedPoint) else Averages
    return kind(point, seed, saved.format_version if saved else FORMAT_VERSION)
