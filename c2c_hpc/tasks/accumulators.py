"""Advance a task's chains and measure them: on average in time blocks, or at chosen times."""

import copy
import time
from abc import ABC, abstractmethod
from bisect import bisect_left
from dataclasses import replace
from functools import partial

import numpy as np

from ..analysis.blocks import SHORTEST_BLOCK, Blocks, Run
from ..analysis.resampling import Arrays
from ..analysis.skewness import SHAPE, shape_name
from ..chains.chain_set import ChainSet
from ..observables.base import Observable, Shapes
from ..storage.checkpoint import FORMAT_VERSION, Checkpoint
from ..studies.parts import Parts
from ..studies.point import Point
from ..studies.schedules import TIMES, Timed

# In a checkpoint: what the ends have carried, the record of the passages over `escape_mass`, and
# the arrays memory/<observable>/<name>.
CARRIED, PASSAGES, MEMORY = "carried", "passage_record", "memory/"
_FIRST_FORMAT_WITH_SHAPES = 4


def saved_run(checkpoint: Checkpoint) -> Run:
    lengths = checkpoint.header["block_lengths"]
    blocks = {name: Blocks(checkpoint.arrays[name], length) for name, length in lengths.items()}
    memory: dict[str, Arrays] = {}
    for path in (path for path in checkpoint.arrays if path.startswith(MEMORY)):
        _, observable, name = path.split("/")
        memory.setdefault(observable, {})[name] = checkpoint.arrays[path]
    return Run(checkpoint.state.measured, blocks, checkpoint.arrays["c"], checkpoint.seed, memory)


def _empty_memory(observable: Observable) -> Arrays:
    return {name: np.zeros(shape) for name, shape in observable.memory().items()}


class Accumulator(ABC):
    def __init__(self, point: Point, seed: int, format_version: int) -> None:
        self.point, self.seed, self.begun_in_format = point, seed, format_version
        self.sums = {
            name: sums for name, sums in point.sums().items() if sums.since_format <= format_version
        }
        self.observables = [one for one in point.observables() if one.name in self.sums]
        self.memory = {one.name: _empty_memory(one) for one in self.observables}
        # How far it has come. It is kept true also when a user's function fails.
        self.measured = 0

    def memory_arrays(self) -> Arrays:
        """All that the observables keep, by the names that the arrays have in a checkpoint."""
        return {
            f"{MEMORY}{observable}/{name}": array
            for observable, arrays in self.memory.items()
            for name, array in arrays.items()
        }

    @abstractmethod
    def shapes(self, saved: Checkpoint) -> Shapes | None:
        """The shapes that its sums must have in this checkpoint, or None if none could be right."""

    @abstractmethod
    def open(self, chain_sets: list[ChainSet], saved: Run | None) -> None:
        """Begin to measure these chains, going on from the sums that were saved."""

    @abstractmethod
    def measure(self, last: int, deadline: float) -> None:
        """Go on until `measured` is `last`, or until time.monotonic() has passed the deadline."""

    @abstractmethod
    def blocks(self) -> dict[str, Blocks]:
        """All its sums so far."""


class Averages(Accumulator):
    """Measures a steady run. Its sums are [time block, width], and a sample precedes its sweep."""

    def shapes(self, saved: Checkpoint) -> Shapes | None:
        lengths, measured = saved.header["block_lengths"], saved.state.measured
        if any(measured > lengths.get(name, -1) * sums.blocks for name, sums in self.sums.items()):
            return None
        return {
            name: (-(-measured // lengths[name]), sums.width) for name, sums in self.sums.items()
        }

    def open(self, chain_sets: list[ChainSet], saved: Run | None) -> None:
        first_length = max(SHORTEST_BLOCK, self.point.schedule.quantum)
        self._blocks = {
            name: Blocks(np.zeros((sums.blocks, sums.width)), first_length)
            for name, sums in self.sums.items()
        }
        if saved:
            for name, blocks in saved.blocks.items():
                self._blocks[name].sums[: len(blocks.sums)] = blocks.sums
                self._blocks[name].length = blocks.length
        self._samplers = [
            (
                one.name,
                one.stride,
                partial(one.sample, chain_sets[one.chain_set], self.memory[one.name]),
            )
            for one in self.observables
        ]
        tallies = {one.chain_set: one for one in self.point.tallies()}
        self._movers = [(chains, tallies.get(number)) for number, chains in enumerate(chain_sets)]

    def measure(self, last: int, deadline: float) -> None:
        sweep = self.measured
        rows = {name: blocks.row_for(sweep) for name, blocks in self._blocks.items()}
        for blocks in self._blocks.values():
            last = min(last, sweep - sweep % blocks.length + blocks.length)
        while sweep < last:
            stop, taken = last, []
            for name, stride, sample in self._samplers:
                since = sweep % stride
                if since == 0:
                    taken.append((name, sample()))
                stop = min(stop, sweep - since + stride)
            for name, add in taken:  # only now, so that a function that fails leaves no trace
                add(rows[name])
            for chains, tally in self._movers:
                if tally:
                    tally.advance(chains, sweep, stop - sweep, rows)
                else:
                    chains.advance(stop - sweep)
            self.measured = sweep = stop
            if time.monotonic() > deadline:
                return

    def blocks(self) -> dict[str, Blocks]:
        return {
            name: Blocks(one.used(self.measured), one.length) for name, one in self._blocks.items()
        }


class Timeline(Accumulator):
    """Measures at chosen times. Its sums are [time, part, width].

    `measured` is k when all times before k are done.
    """

    def __init__(self, point: Point, seed: int, format_version: int) -> None:
        super().__init__(point, seed, format_version)
        assert isinstance(point.schedule, Timed)
        self._times = point.schedule.times
        self._parts = list(Parts.of(point.setup, point.seeds).members(seed).values())
        # Each part has its own copy of each observable, with a memory of its own.
        self._by_part: list[dict[str, Observable]] = []
        for number, members in enumerate(self._parts):
            setup = replace(point.setup, chains=len(members))
            suffix = f".{number}" if number else ""
            copies = {one.name + suffix: replace(one, setup=setup) for one in self.observables}
            self._by_part.append(copies)
            self.memory |= {name: _empty_memory(one) for name, one in copies.items()}
        # Each time has its own summary of the watched entries, so none is kept between samples.
        self._watched = {
            name: arrays[SHAPE].shape for name, arrays in self.memory.items() if SHAPE in arrays
        }
        for name in self._watched:
            del self.memory[name][SHAPE]

    @property
    def _widths(self) -> Shapes:
        """The shapes of what one time adds. `totals` are a count, and what the ends carried."""
        parts = len(self._parts)
        rows: Shapes = {name: (parts, sums.width) for name, sums in self.sums.items()}
        if self.begun_in_format >= _FIRST_FORMAT_WITH_SHAPES:
            watching = self._watched.keys() & self.sums.keys()
            rows |= {shape_name(name): self._watched[name] for name in sorted(watching)}
        return rows | {TIMES: (), "snapshots": (self.point.N,), "totals": (parts, 5)}

    def shapes(self, saved: Checkpoint) -> Shapes | None:
        times = np.size(saved.arrays.get(TIMES, []))
        return {name: (times, *shape) for name, shape in self._widths.items()}

    def open(self, chain_sets: list[ChainSet], saved: Run | None) -> None:
        (self._chains,) = chain_sets
        self._rows = {name: list(saved.blocks[name].sums) if saved else [] for name in self._widths}

    def _record(self) -> None:
        rows = {name: np.zeros(shape) for name, shape in self._widths.items()}
        rows[TIMES][...], rows["snapshots"][...] = self._chains.time, self._chains.c[0, :, 0]
        memory = copy.deepcopy(self.memory)  # a sample that fails half-way must leave no trace
        for number, members in enumerate(self._parts):
            part = self._chains.part(members)
            for name, observable in self._by_part[number].items():
                arrays = memory[name]
                if name in self._watched:  # all parts add to one summary
                    unsaved = np.zeros(self._watched[name])
                    arrays = arrays | {SHAPE: rows.get(shape_name(observable.name), unsaved)}
                observable.add(part, rows[observable.name][number], arrays)
            rows["totals"][number] = [len(members), *part.carried.sum(axis=0).ravel()]
        self.memory = memory
        for name, row in rows.items():
            self._rows[name].append(row)

    def measure(self, last: int, deadline: float) -> None:
        """The chains never pass the last time, so that their masses are those of the results."""
        coming = self._times[bisect_left(self._times, self.measured)]
        self._chains.advance(min(last - 1, coming) - self._chains.time)
        self.measured = self._chains.time
        if self._chains.time == coming:
            self._record()
        self.measured += 1

    def blocks(self) -> dict[str, Blocks]:
        return {
            name: Blocks(np.reshape(self._rows[name], (-1, *shape)), 1)
            for name, shape in self._widths.items()
        }


def accumulator_for(point: Point, seed: int, saved: Checkpoint | None) -> Accumulator:
    kind = Timeline if isinstance(point.schedule, Timed) else Averages
    return kind(point, seed, saved.begun_in_format if saved else FORMAT_VERSION)
