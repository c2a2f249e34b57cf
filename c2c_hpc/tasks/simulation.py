"""One task in memory: its chains, random state and sums. It advances in short slices."""

import time

import numpy as np

from ..analysis.blocks import Run
from ..kernels import LANES, STATE_WORDS
from ..storage.checkpoint import Checkpoint, TaskState
from ..studies.base import Point
from .ledgers import ledger_for, saved_run

# About 20 ms, so that a rank answers a signal before its launcher loses patience.
SLICE_MOVES = 10_000_000


def fits(point: Point, saved: Checkpoint) -> bool:
    """Whether the checkpoint has all the arrays of this point's tasks, in their shapes."""
    sums, groups = ledger_for(point, saved.seed, saved).shapes(saved), point.copies * point.groups
    if sums is None or sums.keys() != saved.header["block_lengths"].keys():
        return False
    expected = sums | {"c": (groups, point.sites, LANES), "rng": (groups, STATE_WORDS)}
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
        self._cpus = sorted({cpu_type(), *(saved.header["cpus"] if saved else [])})
        if saved is None:
            self.state = TaskState(warmup=point.warmup_sweeps(point.predicted_relaxation()))
            point.start(self.c, self.rng)
        else:
            self.state = saved.state
            self.c[...], self.rng[...] = saved.arrays["c"], saved.arrays["rng"]
        self._ledger, self._step = ledger_for(point, seed, saved), point.step(self.c, self.rng)
        self._ledger.open(self.c, saved_run(saved) if saved else None)
        quanta = SLICE_MOVES / (point.moves_per_sweep * point.cost_factor() * point.quantum)
        self._slice = max(1, int(quanta)) * point.quantum

    def checkpoint(self) -> Checkpoint:
        blocks = self.run().blocks
        header = {
            "settings": self.point.fixed_settings(),
            "block_lengths": {name: one.length for name, one in blocks.items()},
            "cpus": self._cpus,
        }
        arrays = {"c": self.c, "rng": self.rng} | {name: one.sums for name, one in blocks.items()}
        version = max(sums.since_format for sums in self._ledger.sums.values())
        return Checkpoint(self.point.key, self.seed, self.state, header, arrays, version)

    def run(self) -> Run:
        return self._ledger.run(self.state.measured)

    def advance(self, goal: int) -> bool:
        """Do one slice of the work toward `goal` measured sweeps; say whether that is reached."""
        began, state, sweeps = time.process_time(), self.state, 0
        if state.swept < state.warmup:
            sweeps = min(self._slice, state.warmup - state.swept)
            self._step(
                0, sweeps, {name: np.zeros(one.width) for name, one in self._ledger.sums.items()}
            )
        elif state.measured < goal:
            last = min(goal, state.measured + self._slice)
            sweeps = self._ledger.measure(self._step, state.measured, last)
        seconds = state.seconds + time.process_time() - began
        self.state = TaskState(state.warmup, state.swept + sweeps, goal, seconds)
        return self.state.measured >= goal
