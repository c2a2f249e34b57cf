"""Take the samples of a steady run, and sum them in time blocks, or stretches of the run."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from ...analysis.blocks import Blocks, Run, shortest_block
from ...analysis.resampling import Arrays
from ...chains.chain_set import ChainSet
from ...chains.keeper import Shapes
from ...loop import Loop
from ...observables.base import Observable
from ..recorder import Recorder
from ..subject import Subject

_WORD = (1 << 64) - 1


def _scrambled(number: int) -> int:
    """A 64-bit number that looks random: the last step of the generator splitmix64."""
    number = (number ^ number >> 30) * 0xBF58476D1CE4E5B9 & _WORD
    number = (number ^ number >> 27) * 0x94D049BB133111EB & _WORD
    return number ^ number >> 31


def _next_even(stride: int, sweep: int) -> int:
    """The first multiple of `stride` that is at least `sweep`."""
    return sweep + -sweep % stride


def _next_at_random(stride: int, salt: int, sweep: int) -> int:
    """The first sampling time from `sweep` on, with one at random in every `stride` sweeps.

    Every sweep has the same chance, so no phase of a periodic drive is preferred. `salt` fixes the
    random choice.
    """
    first = sweep - sweep % stride
    while (due := first + _scrambled(salt + first & _WORD) % stride) < sweep:
        first += stride
    return due


class Averages(Recorder):
    """The recorder of a steady run, which adds its samples to sums[time block, entry].

    A time block is a stretch of the run. If the chains are changed periodically, as by an end with
    a cycle, each block holds a whole number of periods. The sample of a sweep is taken before that
    sweep is made.
    """

    def __init__(self, point: Subject, seed: int, format_version: int, period: int) -> None:
        super().__init__(point, seed, format_version)
        self._period, self._salt = period, 0
        if period > 1:
            (sequence,) = point.identity.seed_sequence(seed).spawn(1)
            self._salt = int(sequence.generate_state(1, np.uint64)[0]) >> 2

    def shapes(self, measured: int, lengths: Mapping[str, int], arrays: Arrays) -> Shapes | None:
        if any(measured > lengths.get(name, -1) * sums.blocks for name, sums in self.sums.items()):
            return None
        return {
            name: (-(-measured // lengths[name]), sums.width) for name, sums in self.sums.items()
        }

    def _timing(self, observable: Observable) -> Callable[[int], int]:
        if self._period == 1 or observable.compares_times:
            return partial(_next_even, observable.stride)
        return partial(_next_at_random, observable.stride, self._salt)

    def open(self, chain_sets: Sequence[ChainSet], warmup: int, saved: Run | None) -> None:
        self.chain_sets, self._warmup = chain_sets, warmup
        self._blocks = {
            name: Blocks(np.zeros((sums.blocks, sums.width)), shortest_block(self._period))
            for name, sums in self.sums.items()
        }
        for name, blocks in saved.blocks.items() if saved else ():
            self._blocks[name].sums[: len(blocks.sums)] = blocks.sums
            self._blocks[name].length = blocks.length
        self._samplers = [
            (
                one.name,
                partial(one.sample, chain_sets[one.chain_set], self.kept[one.memory_owner].arrays),
                self._timing(one),
            )
            for one in self.observables
        ]
        self._due = [timing(saved.measured if saved else 0) for *_, timing in self._samplers]
        tallies = {one.chain_set: one for one in self.point.tallies()}
        self._movers = [(chains, tallies.get(number)) for number, chains in enumerate(chain_sets)]
        # The sums that the present sweeps add to, and the sweep at which the first of them is full.
        self._rows: Arrays = {}
        self._full_at = 0

    def look(self, time: int) -> int:
        sweep, due = time - self._warmup, self._due
        if sweep < 0:
            return self._warmup
        if sweep >= self._full_at:
            self._rows = {name: blocks.row_for(sweep) for name, blocks in self._blocks.items()}
            self._full_at = min(_next_even(one.length, sweep + 1) for one in self._blocks.values())
        taken = []
        for k, (name, sample, timing) in enumerate(self._samplers):
            if due[k] == sweep:
                taken.append((k, name, sample(), timing))
        for k, name, add, timing in taken:  # only now, so that a failing function leaves no trace
            add(self._rows[name])
            due[k] = timing(sweep + 1)
        return self._warmup + min((self._full_at, *due))

    def advance(self, time: int, sweeps: int) -> None:
        sweep = time - self._warmup
        for chains, tally in self._movers:
            if tally and sweep >= 0:
                tally.advance(chains, sweep + self._salt, sweeps, self._rows)
            else:
                chains.advance(sweeps)

    def drive(self, loop: Loop, swept: int, deadline: float) -> None:
        loop.run(swept, deadline)

    @property
    def swept(self) -> int:
        return self.chain_sets[0].time

    def blocks(self) -> dict[str, Blocks]:
        measured = max(0, self.swept - self._warmup)
        return {name: Blocks(one.used(measured), one.length) for name, one in self._blocks.items()}
