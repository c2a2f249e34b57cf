"""One task in memory: its chains, random state and sums. It advances in short slices."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..analysis.blocks import Run
from ..kernels import LANES, generator_words
from ..storage.checkpoint import Checkpoint, TaskState
from ..studies.base import Point
from ..studies.precision import is_steep, next_look
from .accumulators import Timeline, accumulator_for, saved_run
from .soundness import BrokenChain, flaw

# About 20 ms, so that a rank answers a signal before its launcher loses patience.
# Where measurements are slow, the seconds end a slice before its moves do.
SLICE_MOVES, SLICE_SECONDS = 10_000_000, 0.05
_FEW_LANES_FORMAT, _MEMORY_FORMAT = 3, 4


def misfit(point: Point, saved: Checkpoint) -> str | None:
    """How the checkpoint's arrays differ from those of this point's tasks, if they do."""
    accumulator, groups = accumulator_for(point, saved.seed, saved), point.copies * point.groups
    shapes = {name: array.shape for name, array in saved.arrays.items()}
    for name, array in accumulator.memory_arrays().items():  # an earlier format may lack them
        if (shape := shapes.pop(name, array.shape)) != array.shape:
            return f"its `{name}` has the shape {shape}, and not {array.shape}"
    for name in accumulator.sums.keys() - shapes.keys():
        return f"it lacks the sums `{name}`"
    if (sums := accumulator.shapes(saved)) is None or shapes.keys() - {"c", "rng"} != set(
        saved.header["block_lengths"]
    ):
        return "its time blocks do not span its sweeps"
    lanes = accumulator.saved_lanes(saved)
    expected = sums | {"c": (groups, point.sites, lanes), "rng": (groups, generator_words(lanes))}
    for name in shapes.keys() - expected.keys():
        return f"it also has the sums `{name}`"
    for name, shape in expected.items():
        if shapes.get(name) != shape:
            return f"its `{name}` has the shape {shapes.get(name)}, and not {shape}"
    return None


class Simulation:
    """Where a slice ends, or a checkpoint falls, changes no bit of the result."""

    def __init__(self, point: Point, seed: int, saved: Checkpoint | None = None) -> None:
        from ..kernels.arrays import aligned_zeros
        from ..kernels.jit import cpu_type
        from ..kernels.random import generator_states

        self.point, self.seed = point, seed
        lanes = saved.arrays["c"].shape[2] if saved else point.lanes
        self.c = aligned_zeros((point.copies * point.groups, point.sites, lanes))
        self.rng = generator_states(point.identity.seed_sequence(seed), len(self.c), lanes)
        self._cpus = sorted({cpu_type(), *(saved.header["cpus"] if saved else [])})
        if saved is None:
            self.state = TaskState(warmup=point.pace.warmup_sweeps())
            point.start(self.c, self.rng, seed)
        else:
            self.state = saved.state
            self.c[...], self.rng[...] = saved.arrays["c"], saved.arrays["rng"]
        self._functions = {
            own.name: own.header(saved.header[own.name] if saved else None) for own in point.own
        }
        self._totals = point.totals(self.c)
        self._steep = bool(saved and saved.header.get("steep")) or point.starts_steep(
            None if saved else self.c
        )
        self._accumulator = accumulator_for(point, seed, saved)
        self._step = point.step(self.c, self.rng, self._steep)
        self._accumulator.open(self.c, saved_run(saved) if saved else None)
        for name, array in self._accumulator.memory_arrays().items():
            array[...] = saved.arrays.get(name, 0) if saved else 0
        if saved and isinstance(self._accumulator, Timeline):
            self._accumulator.time = saved.time
        quanta = SLICE_MOVES / (self.c.size * point.cost_factor() * point.quantum)
        self._slice = max(1, int(quanta)) * point.quantum

    def checkpoint(self) -> Checkpoint:
        """Of sound chains only."""
        blocks = self.run().blocks
        header = {
            "settings": self.point.identity.settings,
            "block_lengths": {name: one.length for name, one in blocks.items()},
            "cpus": self._cpus,
            "steep": self._steep,
        } | self._functions
        arrays = {"c": self.c, "rng": self.rng} | {name: one.sums for name, one in blocks.items()}
        version = max(sums.since_format for sums in self._accumulator.sums.values())
        version = max(version, _FEW_LANES_FORMAT * (self.c.shape[2] < LANES))
        if memory := self._accumulator.memory_arrays():
            arrays, version = arrays | memory, _MEMORY_FORMAT
        if isinstance(self._accumulator, Timeline):
            header["time"], version = self._accumulator.time, _MEMORY_FORMAT
        if problem := flaw(arrays, self._totals, self.state.swept):
            raise BrokenChain(
                f"seed {self.seed} of {self.point.name} failed its check after "
                f"{self.state.swept:_} sweeps: {problem}. The point is stopped, and its last sound "
                "checkpoints stay. If it fails at the same place again, the fault is the "
                "program's: please report it with the input. If not, suspect the node's memory."
            )
        return Checkpoint(self.point.key, self.seed, self.state, header, arrays, version)

    def run(self) -> Run:
        return replace(
            self._accumulator.run(self.state.measured),
            c=self.c,
            seed=self.seed,
            memory=self._accumulator.memory,
        )

    @property
    def _time(self) -> int:
        """How many sweeps the chains have made."""
        return getattr(self._accumulator, "time", self.state.swept)

    def _slice_of_work(self, goal: int, most: int) -> Iterator[int]:
        """Yields each value that `state.swept` reaches."""
        state = self.state
        if state.swept < state.warmup:
            sweeps = min(most, state.warmup - state.swept)
            unused = {name: np.zeros(one.width) for name, one in self._accumulator.sums.items()}
            self._step(0, sweeps, unused)
            yield state.swept + sweeps
        elif state.measured < goal:
            # A timeline counts time 0 as a place of its own.
            ahead = self._time + 1 - state.swept if isinstance(self._accumulator, Timeline) else 0
            last, deadline = (
                min(goal, state.measured + most + ahead),
                time.monotonic() + SLICE_SECONDS,
            )
            for reached in self._accumulator.measure(self._step, state.measured, last, deadline):
                yield state.warmup + reached

    def advance(self, goal: int) -> bool:
        """Do one slice of the work toward `goal` measured sweeps; say whether that is reached."""
        began, state, swept = time.thread_time(), self.state, self.state.swept
        watching = not self._steep and self.point.may_steepen
        look = next_look(self._time) if watching else math.inf
        try:
            for reached in self._slice_of_work(goal, int(min(self._slice, look - self._time))):
                swept = reached
        finally:  # also if a user's function fails, or is interrupted
            seconds = state.seconds + time.thread_time() - began
            self.state = TaskState(state.warmup, swept, goal, seconds)
            if self._time == look and is_steep(self.c):
                self._steep, self._step = True, self.point.step(self.c, self.rng, True)
        return self.state.measured >= goal


def finished_task(point: Point, seed: int = 0) -> Simulation:
    simulation = Simulation(point, seed)
    while not simulation.advance(point.cap):
        pass
    return simulation
