"""One task in memory: its chains and its sums. It advances in short slices."""

import copy
import math
import time
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..analysis.blocks import Run
from ..chains.chain_set import ChainSet, generators
from ..errors import RuleFailure
from ..kernels import LANES
from ..loop import Loop
from ..points.cost import cost_factor
from ..points.point import Point, users_of
from ..schedules.recorder import follow_copy
from ..storage.checkpoint import Checkpoint, TaskState
from .restoring import CARRIED, PASSAGES, memory_arrays, recorder_for, saved_chain_sets, saved_run
from .rewinding import last_sound
from .soundness import BrokenChain, flaw, likely_cause

# About 20 ms, so that a rank answers a signal before its launcher loses patience.
# Where measurements are slow, the seconds end a slice before its moves do.
SLICE_MOVES, SLICE_SECONDS = 10_000_000, 0.05
# Finding the sweep in which a rule has failed takes about twice this time.
_RECENT_SECONDS = 0.5
# The first checkpoint formats that hold fewer than 64 lanes, and arrays beside the sums.
_FEW_LANES_FORMAT, _MEMORY_FORMAT = 3, 4
# The first that records a user's function by its answers on the probes, and the precision.
_PROBES_FORMAT = 5


def new_chain_sets(point: Point, seed: int) -> list[ChainSet]:
    """The chains of a task, at their start."""
    groups = sum(setup.groups for setup in point.setups)
    rng = generators(point.identity.seed_sequence(seed), groups, point.setup.lanes)
    shares = zip(point.setups, np.split(rng, len(point.setups)), strict=True)
    return [ChainSet.started(setup, own, seed) for setup, own in shares]


class Simulation:
    """One running task: the chains and the sums of one point with one seed.

    The task advances in short slices. Its results are the same to the bit wherever a slice ends or
    a checkpoint is saved.
    """

    def __init__(self, point: Point, seed: int, saved: Checkpoint | None = None) -> None:
        self.point, self.seed = point, seed
        # With a rule, a recent checkpoint in memory, from which a failure is approached again.
        self._recent: Checkpoint | None = None
        self._open(saved)

    def _open(self, saved: Checkpoint | None) -> None:
        from ..kernels.jit import cpu_type

        point, seed = self.point, self.seed
        self.state = saved.state if saved else TaskState(warmup=point.pace.warmup_sweeps())
        self.chain_sets = saved_chain_sets(point, saved) if saved else new_chain_sets(point, seed)
        self._totals = point.setup.start.totals(point.setup, self.chain_sets[0].c)
        if any(one.copies_chains for one in point.updaters()):  # a copy has its parent's totals
            self._totals = None
        self._header: dict[str, Any] = {
            "cpus": sorted({cpu_type(), *(saved.header["cpus"] if saved else [])})
        }
        for own in users_of(point):
            self._header[own.name] = own.header(saved.header[own.name] if saved else None)
        for place, rule in point.setup.rules.items():
            before = saved.header["rules"][place] if saved else None
            self._header.setdefault("rules", {})[place] = rule.continued(before)
        recorder = self._recorder = recorder_for(point, seed, saved)
        recorder.open(self.chain_sets, self.state.warmup, saved_run(saved) if saved else None)
        for name, array in memory_arrays(recorder).items():
            array[...] = saved.arrays.get(name, 0) if saved else 0
        for number, chains in enumerate(self.chain_sets):
            # A reference back to the recorder would keep a finished task's sums in memory.
            chains.followers.append(partial(follow_copy, recorder.kept, number))
            chains.choose_precision(may_look=False)  # also for a tally with a loop of its own
        now, is_updated = self.chain_sets[0].time, saved and saved.header.get("updated")
        self._loop = Loop(recorder, recorder.updaters, recorder.memory, now - (not is_updated))
        moves = sum(one.c.size for one in self.chain_sets) * cost_factor(point)
        step = math.lcm(*(one.step for one in point.tallies()))
        self._slice = max(1, int(SLICE_MOVES / (moves * step))) * step

    def _joined(self, name: str) -> np.ndarray:
        """The array `name` of all the task's sets of chains, joined along the first axis."""
        arrays = [getattr(chains, name) for chains in self.chain_sets]
        return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)

    @property
    def c(self) -> np.ndarray:
        """The masses, as [group of chains, site, chain within its group]."""
        return self._joined("c")

    def run(self) -> Run:
        recorder = self._recorder
        return Run(self.state.measured, recorder.blocks(), self.c, self.seed, recorder.memory)

    def checkpoint(self) -> Checkpoint:
        """Make a checkpoint of the task, in the oldest format that can hold it.

        Raises BrokenChain if the masses or the sums have become impossible.
        """
        recorder, now = self._recorder, self._loop.time
        blocks, beside = recorder.blocks(), memory_arrays(recorder)
        header = {
            "settings": self.point.identity.settings,
            "block_lengths": {name: one.length for name, one in blocks.items()},
            **self._header,
            "steep": any(chains.is_accurate for chains in self.chain_sets),
        }
        if now != self.state.swept:
            header["time"] = now
        if self._loop.updated_at == now:
            header["updated"] = True
        if max(tied_until := [chains.tied_until for chains in self.chain_sets]) > now:
            header["tied_until"] = tied_until
        if any(precisions := [chains.precisions for chains in self.chain_sets]):
            header["precisions"] = precisions
        if not self.point.setup.is_closed:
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
        formats = [sums.since_format for sums in recorder.sums.values()]
        formats += [updater.since_format for updater in recorder.updaters]
        formats += [recorder.since_format, _MEMORY_FORMAT if beside else 1]
        formats.append(_FEW_LANES_FORMAT if arrays["c"].shape[2] < LANES else 1)
        has_functions = users_of(self.point) or self.point.setup.rules
        formats.append(_PROBES_FORMAT if has_functions or any(precisions) else 1)
        if recorder.begun_in_format < max(formats):
            header["begun_in_format"] = recorder.begun_in_format
        return Checkpoint(self.point.key, self.seed, self.state, header, arrays, max(formats))

    def advance(self, goal: int) -> bool:
        """Do one slice of the work toward `goal` measured sweeps; say whether that is reached."""
        if not self.point.setup.rules:
            return self._advance(goal)
        if not self._recent or self.state.seconds > self._recent.state.seconds + _RECENT_SECONDS:
            self._recent = copy.deepcopy(self.checkpoint())
        failed_by = min(self.state.swept + self._slice, self.state.warmup + goal)
        try:
            return self._advance(goal)
        except RuleFailure:
            failed = self.state
            self._open(last_sound(self._recent, failed_by, self._run_again))
            self.state = replace(failed, swept=self.state.swept)
            raise

    def _run_again(self, saved: Checkpoint, swept: int) -> Checkpoint:
        self._open(saved)
        self._recorder.drive(self._loop, swept, math.inf)
        self.state = replace(self.state, swept=swept)
        return self.checkpoint()

    def _advance(self, goal: int) -> bool:
        began, state = time.thread_time(), self.state
        # The warm-up has slices of its own, so that the first measured one begins with a step.
        last = state.warmup if state.swept < state.warmup else state.warmup + goal
        try:
            if state.swept < last:
                swept = min(last, state.swept + self._slice)
                self._recorder.drive(self._loop, swept, time.monotonic() + SLICE_SECONDS)
        finally:  # also if a user's function fails, or is interrupted
            seconds = state.seconds + time.thread_time() - began
            self.state = TaskState(state.warmup, self._recorder.swept, goal, seconds)
        return self.state.measured >= goal


def finished_task(point: Point, seed: int = 0) -> Simulation:
    simulation = Simulation(point, seed)
    while not simulation.advance(point.schedule.cap):
        pass
    return simulation
