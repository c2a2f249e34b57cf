"""One task in memory: its chains, random state and sums. It advances in short slices."""

import time

import numpy as np

from ..analysis.blocks import Blocks, Run
from ..kernels import LANES, STATE_WORDS
from ..observables.base import Sums
from ..storage.checkpoint import FORMAT_VERSION, Checkpoint, TaskState
from ..studies.base import Point

# About 20 ms, so that a rank answers a signal before its launcher loses patience.
SLICE_MOVES = 10_000_000
_SHORTEST_BLOCK = 16


def saved_run(checkpoint: Checkpoint) -> Run:
    lengths = checkpoint.header["block_lengths"]
    blocks = {name: Blocks(checkpoint.arrays[name], length) for name, length in lengths.items()}
    return Run(checkpoint.state.measured, blocks)


def _sums(point: Point, saved: Checkpoint | None) -> dict[str, Sums]:
    known = saved.format_version if saved else FORMAT_VERSION
    return {name: sums for name, sums in point.sums().items() if sums.since_format <= known}


def fits(point: Point, saved: Checkpoint) -> bool:
    """Whether the checkpoint has all the arrays of this point's tasks, in their shapes."""
    groups, lengths = point.copies * point.groups, saved.header["block_lengths"]
    if lengths.keys() != _sums(point, saved).keys():
        return False
    expected = {"c": (groups, point.sites, LANES), "rng": (groups, STATE_WORDS)}
    for name, sums in _sums(point, saved).items():
        expected[name] = (-(-saved.state.measured // lengths[name]), sums.width)
        if expected[name][0] > sums.blocks:
            return False
    return expected == {name: array.shape for name, array in saved.arrays.items()}


class Simulation:
    """Where a slice ends, or a checkpoint falls, changes no bit of the result."""

    def __init__(self, point: Point, seed: int, saved: Checkpoint | None = None) -> None:
        from ..kernels.arrays import aligned_zeros
        from ..kernels.jit import cpu_type
        from ..kernels.random import generator_states

        self.point, self.seed = point, seed
        self.c = aligned_zeros((point.copies * point.groups, point.sites, LANES))
        self.rng = generator_states(point.stream(seed), len(self.c))
        first_length = max(_SHORTEST_BLOCK, point.quantum)
        self.blocks = {
            name: Blocks(np.zeros((sums.blocks, sums.width)), first_length)
            for name, sums in _sums(point, saved).items()
        }
        self._format = max(sums.since_format for sums in _sums(point, saved).values())
        self._cpus = sorted({cpu_type(), *(saved.header["cpus"] if saved else [])})
        if saved is None:
            self.state = TaskState(warmup=point.warmup_sweeps(point.predicted_relaxation()))
            point.start(self.c, self.rng)
        else:
            self._restore(saved)
        self._step, copies = point.step(self.c, self.rng), np.split(self.c, point.copies)
        self._observables = [
            (one.name, one.stride, one.adder(copies[one.copy], point.chains))
            for one in point.observables()
        ]
        quanta = SLICE_MOVES / (point.moves_per_sweep * point.cost_factor() * point.quantum)
        self._slice = max(1, int(quanta)) * point.quantum

    def _restore(self, saved: Checkpoint) -> None:
        self.state = saved.state
        self.c[...], self.rng[...] = saved.arrays["c"], saved.arrays["rng"]
        for name, blocks in saved_run(saved).blocks.items():
            self.blocks[name].sums[: len(blocks.sums)] = blocks.sums
            self.blocks[name].length = blocks.length

    def checkpoint(self) -> Checkpoint:
        header = {
            "settings": self.point.fixed_settings(),
            "block_lengths": {name: blocks.length for name, blocks in self.blocks.items()},
            "cpus": self._cpus,
        }
        sums = {name: blocks.used(self.state.measured) for name, blocks in self.blocks.items()}
        arrays = {"c": self.c, "rng": self.rng, **sums}
        return Checkpoint(self.point.key, self.seed, self.state, header, arrays, self._format)

    @property
    def longest_stride(self) -> int:
        """So many sweeps have every kind of measurement."""
        return max((stride for _, stride, _ in self._observables), default=1)

    def run(self) -> Run:
        return Run(self.state.measured, self.blocks)

    def advance(self, goal: int) -> bool:
        """Do one slice of the work toward `goal` measured sweeps; say whether that is reached."""
        began, state = time.process_time(), self.state
        if state.swept < state.warmup:
            sweeps = min(self._slice, state.warmup - state.swept)
            discarded = {
                name: np.zeros(blocks.sums.shape[1]) for name, blocks in self.blocks.items()
            }
            self._step(0, sweeps, discarded)
        else:
            sweeps = self._measure(state.measured, min(goal, state.measured + self._slice))
        seconds = state.seconds + time.process_time() - began
        self.state = TaskState(state.warmup, state.swept + sweeps, goal, seconds)
        return self.state.measured >= goal

    def _measure(self, first: int, last: int) -> int:
        """Measure from sweep `first` to `last`, or to the end of a block; return how many."""
        if last <= first:
            return 0
        rows = {name: blocks.row_for(first) for name, blocks in self.blocks.items()}
        for blocks in self.blocks.values():
            last = min(last, first - first % blocks.length + blocks.length)
        sweep = first
        while sweep < last:
            stop = last
            for name, stride, add in self._observables:
                since = sweep % stride
                if since == 0:
                    add(rows[name])
                stop = min(stop, sweep - since + stride)
            self._step(sweep, stop - sweep, rows)
            sweep = stop
        return last - first
