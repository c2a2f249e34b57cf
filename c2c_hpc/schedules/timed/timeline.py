"""Take the samples of a timed run, and keep the sums of each time apart."""

import copy
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...analysis.blocks import Blocks, Run
from ...analysis.resampling import Arrays
from ...analysis.skewness import SHAPE, shape_name
from ...chains.chain_set import ChainSet
from ...chains.keeper import Shapes
from ...kernels import NEVER
from ...loop import Loop
from ...observables.base import Observable
from ..recorder import Kept, Recorder
from ..subject import Subject
from .parts import Parts

# The array that holds the times of the samples.
TIMES = "times"
# At each time the `totals` of a part hold a count, and what each end has carried.
TOTALS_WIDTH = 5
_FIRST_FORMAT_WITH_SHAPES = 4


class Timeline(Recorder):
    """Records the samples of a transient, as sums[time, part, entry].

    A part is a subset of the seed's chains, which is summed separately for the errors. A task's
    progress, `swept`, is k when the samples at all times before k are taken.
    """

    since_format = 4

    def __init__(
        self, point: Subject, seed: int, format_version: int, times: tuple[int, ...]
    ) -> None:
        super().__init__(point, seed, format_version)
        self._times = times
        self._parts = list(Parts.of(point.setup, point.seeds).members(seed).values())
        # Each part has its own copy of each observable, with a memory of its own.
        self._by_part: list[dict[str, Observable]] = []
        for number, members in enumerate(self._parts):
            setup = replace(point.setup, chains=len(members))
            suffix = f".{number}" if number else ""
            copies = {one.name + suffix: replace(one, setup=setup) for one in self.observables}
            self._by_part.append(copies)
            self.kept |= {
                name: Kept(one, one.empty_memory(), members) for name, one in copies.items()
            }
        # Each time has its own summary of the watched entries, so none is kept between samples.
        self._watched = {
            name: self.kept[name].arrays.pop(SHAPE).shape
            for copies in self._by_part
            for name in copies
            if SHAPE in self.kept[name].arrays
        }

    @property
    def _widths(self) -> Shapes:
        """The shapes of the arrays that are recorded at each time, by name."""
        parts = len(self._parts)
        rows: Shapes = {name: (parts, sums.width) for name, sums in self.sums.items()}
        if self.begun_in_format >= _FIRST_FORMAT_WITH_SHAPES:
            watching = self._watched.keys() & self.sums.keys()
            rows |= {shape_name(name): self._watched[name] for name in sorted(watching)}
        return rows | {TIMES: (), "snapshots": (self.point.N,), "totals": (parts, TOTALS_WIDTH)}

    def shapes(self, measured: int, lengths: Mapping[str, int], arrays: Arrays) -> Shapes | None:
        times = np.size(arrays.get(TIMES, []))
        return {name: (times, *shape) for name, shape in self._widths.items()}

    def open(self, chain_sets: Sequence[ChainSet], warmup: int, saved: Run | None) -> None:
        self.chain_sets, self._done_before = chain_sets, saved.measured if saved else 0
        self._rows = {name: list(saved.blocks[name].sums) if saved else [] for name in self._widths}

    def _record(self) -> None:
        (chains,), rows = self.chain_sets, {k: np.zeros(shape) for k, shape in self._widths.items()}
        rows[TIMES][...], rows["snapshots"][...] = chains.time, chains.c[0, :, 0]
        # A sample that fails half-way must leave no trace, so it works on copies.
        names = (name for copies in self._by_part for name in copies)
        memory = {name: copy.deepcopy(self.kept[name].arrays) for name in names}
        for number, members in enumerate(self._parts):
            part = chains.part(members)
            for name, observable in self._by_part[number].items():
                arrays = memory[name]
                if name in self._watched:  # all parts add to one summary
                    unsaved = np.zeros(self._watched[name])
                    arrays = arrays | {SHAPE: rows.get(shape_name(observable.name), unsaved)}
                observable.add(part, rows[observable.name][number], arrays)
            rows["totals"][number] = [len(members), *part.carried.sum(axis=0).ravel()]
        for name, arrays in memory.items():
            self.kept[name].arrays.update(arrays)
        for name, row in rows.items():
            self._rows[name].append(row)

    def _first_time_from(self, time: int) -> int:
        place = bisect_left(self._times, time)
        return self._times[place] if place < len(self._times) else NEVER

    def look(self, time: int) -> int:
        if time == self._first_time_from(self.swept):
            self._record()
        self._done_before = time + 1
        return self._first_time_from(time + 1)

    def drive(self, loop: Loop, swept: int, deadline: float) -> None:
        """Advance the chains with `loop` until all times before `swept` are sampled.

        The run ends earlier if the `deadline` passes. The chains stop at the time `swept` - 1, so
        that a finished task still holds the masses that its last sample saw.
        """
        loop.run(swept - 1, deadline)
        if loop.time == swept - 1:
            loop.visit(swept - 1)
            self._done_before = swept

    @property
    def swept(self) -> int:
        return max(self._done_before, self.chain_sets[0].time)

    def blocks(self) -> dict[str, Blocks]:
        return {
            name: Blocks(np.reshape(self._rows[name], (-1, *shape)), 1)
            for name, shape in self._widths.items()
        }
