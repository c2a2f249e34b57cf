"""One task in memory: its chains and its sums. It advances in short slices."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from ..analysis.blocks import Run
from ..chains.chain_set import ChainSet, generators
from ..kernels import LANES, PASSAGE_ROWS, generator_words
from ..storage.checkpoint import Checkpoint, TaskState
from ..studies.cost import cost_factor
from ..studies.point import Point, users_of
from ..studies.schedules import Timed
from .accumulators import CARRIED, PASSAGES, accumulator_for, saved_run
from .soundness import BrokenChain, flaw, likely_cause

# About 20 ms, so that a rank answers a signal before its launcher loses patience.
# Where measurements are slow, the seconds end a slice before its moves do.
SLICE_MOVES, SLICE_SECONDS = 10_000_000, 0.05
# The first checkpoint formats that hold fewer than 64 lanes, and arrays beside the sums.
_FEW_LANES_FORMAT, _MEMORY_FORMAT = 3, 4
# The first that records a user's function by its answers on the probes.
_PROBES_FORMAT = 5


def _saved_lanes(point: Point, saved: Checkpoint) -> int:
    """The number of lanes in a checkpoint, or 64 if that number is impossible for this point."""
    lanes = (0, *np.shape(saved.arrays.get("c", 0)))[-1]
    return lanes if lanes in point.setup.possible_lanes else LANES


def misfit(point: Point, saved: Checkpoint) -> str | None:
    """How the checkpoint's arrays differ from those of this point's tasks, if they do."""
    accumulator, lanes = accumulator_for(point, saved.seed, saved), _saved_lanes(point, saved)
    groups = sum(setup.groups for setup in point.setups)
    shapes = {name: array.shape for name, array in saved.arrays.items()}
    for name in accumulator.sums.keys() - shapes.keys():
        return f"it lacks the sums `{name}`"
    # An earlier format may lack these.
    optional = {name: array.shape for name, array in accumulator.memory_arrays().items()}
    optional |= {CARRIED: (groups, 4, lanes), PASSAGES: (groups, PASSAGE_ROWS, lanes)}
    in_blocks, sums = set(saved.header["block_lengths"]) - {CARRIED}, accumulator.shapes(saved)
    if sums is None or shapes.keys() - {"c", "rng", *optional} != in_blocks:
        return "its time blocks do not span its sweeps"
    expected = sums | {"c": (groups, point.setup.N, lanes), "rng": (groups, generator_words(lanes))}
    expected |= {name: shape for name, shape in optional.items() if name in shapes}
    for name in shapes.keys() - expected.keys():
        return f"it also has the sums `{name}`"
    for name, shape in expected.items():
        if shapes.get(name) != shape:
            return f"its `{name}` has the shape {shapes.get(name)}, and not {shape}"
    return None


def new_chain_sets(point: Point, seed: int) -> list[ChainSet]:
    """The chains of a task, at their start."""
    groups = sum(setup.groups for setup in point.setups)
    rng = generators(point.identity.seed_sequence(seed), groups, point.setup.lanes)
    shares = zip(point.setups, np.split(rng, len(point.setups)), strict=True)
    return [ChainSet.started(setup, own, seed) for setup, own in shares]


def _saved_chain_sets(point: Point, saved: Checkpoint) -> list[ChainSet]:
    chain_sets = []
    for number, setup in enumerate(point.setups):
        own = slice(number * setup.groups, (number + 1) * setup.groups)
        if PASSAGES not in saved.arrays:  # release 1.2.0 did not watch, and it is too late now
            setup = replace(setup, escape_mass=None)
        chains = ChainSet(setup, saved.arrays["rng"][own], saved.arrays["c"].shape[2])
        chains.c[...], chains.time = saved.arrays["c"][own], saved.time
        if CARRIED in saved.arrays:
            chains.carried_by_lane[...] = saved.arrays[CARRIED][own]
        if setup.escape_mass:
            chains.passages_by_lane[...] = saved.arrays[PASSAGES][own]
        chains.is_accurate = bool(saved.header.get("steep"))  # its name in the file
        chains.prepare_for_start(None)
        chain_sets.append(chains)
    return chain_sets


class Simulation:
    """One point with one seed. Where a slice ends or a checkpoint falls changes no bit."""

    def __init__(self, point: Point, seed: int, saved: Checkpoint | None = None) -> None:
        from ..kernels.jit import cpu_type

        self.point, self.seed = point, seed
        self.state = saved.state if saved else TaskState(warmup=point.pace.warmup_sweeps())
        self.chain_sets = _saved_chain_sets(point, saved) if saved else new_chain_sets(point, seed)
        self._totals = point.setup.start.totals(point.setup, self.chain_sets[0].c)
        self._header: dict[str, Any] = {
            "cpus": sorted({cpu_type(), *(saved.header["cpus"] if saved else [])})
        }
        for own in users_of(point):
            self._header[own.name] = own.header(saved.header[own.name] if saved else None)
        self._accumulator = accumulator_for(point, seed, saved)
        self._accumulator.open(self.chain_sets, saved_run(saved) if saved else None)
        self._accumulator.measured = self.state.measured
        for name, array in self._accumulator.memory_arrays().items():
            array[...] = saved.arrays.get(name, 0) if saved else 0
        moves, quantum = sum(one.c.size for one in self.chain_sets), point.schedule.quantum
        self._slice = max(1, int(SLICE_MOVES / (moves * cost_factor(point) * quantum))) * quantum

    def _joined(self, name: str) -> np.ndarray:
        """An array of the chains, with the groups of all sets one after the other."""
        arrays = [getattr(chains, name) for chains in self.chain_sets]
        return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)

    @property
    def c(self) -> np.ndarray:
        """The masses, as [group, site, lane]."""
        return self._joined("c")

    def run(self) -> Run:
        accumulator = self._accumulator
        return Run(self.state.measured, accumulator.blocks(), self.c, self.seed, accumulator.memory)

    def checkpoint(self) -> Checkpoint:
        """The task in the oldest format that holds it. Raises if its chains are not sound."""
        blocks, is_timed = self._accumulator.blocks(), isinstance(self.point.schedule, Timed)
        header = {
            "settings": self.point.identity.settings,
            "block_lengths": {name: one.length for name, one in blocks.items()},
            **self._header,
            "steep": any(chains.is_accurate for chains in self.chain_sets),
        }
        beside = self._accumulator.memory_arrays()
        if is_timed:
            header["time"] = self.chain_sets[0].time
        if is_timed or not self.point.setup.is_closed:
            beside[CARRIED] = self._joined("carried_by_lane")
        if self.chain_sets[0].setup.escape_mass:
            beside[PASSAGES] = self._joined("passages_by_lane")
        arrays = {"c": self.c, "rng": self._joined("rng")}
        arrays |= {name: one.sums for name, one in blocks.items()} | beside
        if problem := flaw(arrays, self._totals, self.state.swept):
            raise BrokenChain(
                f"seed {self.seed} of {self.point.name} failed its check after "
                f"{self.state.swept:_} sweeps: {problem}. The point is stopped, and its last sound "
                f"checkpoints stay. {likely_cause(arrays, self._totals, self.state.swept)}"
            )
        formats = [sums.since_format for sums in self._accumulator.sums.values()]
        formats.append(_FEW_LANES_FORMAT if arrays["c"].shape[2] < LANES else 1)
        formats.append(_MEMORY_FORMAT if beside else 1)
        formats.append(_PROBES_FORMAT if users_of(self.point) else 1)
        if self._accumulator.begun_in_format < max(formats):
            header["begun_in_format"] = self._accumulator.begun_in_format
        return Checkpoint(self.point.key, self.seed, self.state, header, arrays, max(formats))

    def advance(self, goal: int) -> bool:
        """Do one slice of the work toward `goal` measured sweeps; say whether that is reached."""
        began, state, accumulator = time.thread_time(), self.state, self._accumulator
        warmed = min(state.warmup, state.swept + self._slice)
        try:
            if state.swept < state.warmup:
                for chains in self.chain_sets:
                    chains.advance(warmed - state.swept)
            elif state.measured < goal:
                last = min(goal, state.measured + self._slice)
                accumulator.measure(last, time.monotonic() + SLICE_SECONDS)
        finally:  # also if a user's function fails, or is interrupted
            seconds = state.seconds + time.thread_time() - began
            self.state = TaskState(state.warmup, warmed + accumulator.measured, goal, seconds)
        return self.state.measured >= goal


def finished_task(point: Point, seed: int = 0) -> Simulation:
    simulation = Simulation(point, seed)
    while not simulation.advance(point.schedule.cap):
        pass
    return simulation
