"""Measure this machine's speed on a sweep's points by short trial runs, and cache the timings."""

import json
import math
import statistics
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import FunctionFailure, RuleFailure, RunError
from ..kernels import LANES
from ..observables.base import Observable
from ..pipeline.kernel_cache import load_kernels
from ..points.cost import cost_factor, kernels_of, moves_per_sweep, rehearsal
from ..points.point import Point, users_of
from ..storage.atomic import write_text
from ..tasks.simulation import Simulation, new_chain_sets

# Sizes within this factor share a rehearsal.
_SIZE_STEP = 1.3
_MOST_GROUPS, _MOST_MASSES = 4, 1 << 22
_READINGS, _SLICE_SECONDS, _SLOW_SECONDS = 7, 0.01, 0.3
# After this many seconds of rehearsals, the known one of the nearest size stands in for a new one.
_PATIENCE = 4.0
# A sample also cuts the sweeps into one more call of the kernel.
_CALL_SECONDS = 2e-6
_FOR_EVER = 1 << 40


class Speed(NamedTuple):
    """The core-seconds that one task needs for each unit of its work.

    `warming` is for a sweep of the warm-up, and `measuring` for a sweep after it. `timed_sample` is
    for measuring a transient at one of its `times`.
    """

    warming: float
    measuring: float
    timed_sample: float = 0.0


def _median(reading: Callable[[], float]) -> float:
    """The median of several calls of the timer `reading`.

    The first call loads kernels and fills caches, so it counts only if it is the only one.
    """
    readings, began = [reading()], time.thread_time()
    while len(readings) <= _READINGS and time.thread_time() < began + _SLOW_SECONDS:
        readings.append(reading())
    return statistics.median(readings[1:] or readings)


def _seconds_per_move(point: Point) -> float:
    load_kernels(point)  # an updater's kernels would else be compiled in a later reading
    simulation = Simulation(point, 0)

    def reading() -> float:
        before = simulation.state
        while simulation.state.seconds < before.seconds + _SLICE_SECONDS:
            simulation.advance(_FOR_EVER)
        after = simulation.state
        return (after.seconds - before.seconds) / (after.swept - before.swept)

    return _median(reading) / moves_per_sweep(point)


def _seconds_per_sample(point: Point, observable: Observable) -> float:
    chains, sums = new_chain_sets(point, 0)[0], np.zeros(observable.sums().width)
    memory = observable.empty_memory()

    def add() -> float:
        began = time.thread_time()
        observable.add(chains, sums, memory)
        return time.thread_time() - began

    # The first samples of a run do more than the later ones, which are nearly all.
    spent = 0.0
    for _ in range(observable.costly_samples):
        if (spent := spent + add()) > _SLOW_SECONDS:
            break
    return _median(add)


def _seconds_per_time(point: Point) -> float:
    """The seconds that a transient needs to make one sweep and then measure the chains once.

    Seed 1 is timed, because seed 0 is not typical: its chains are measured in several parts.
    """
    schedule = point.schedule.rehearsal(_READINGS + 1, times=_READINGS + 1)
    simulation = Simulation(replace(point, schedule=schedule, seeds=2), 1)
    simulation.advance(1)

    def reading() -> float:
        before = simulation.state
        simulation.advance(before.measured + 1)
        return simulation.state.seconds - before.seconds

    return _median(reading)


class Speeds:
    def __init__(self) -> None:
        from ..kernels.jit import cache_folder, cpu_type

        folder = cache_folder()
        self.cpu, self._spent = cpu_type(), 0.0
        self.warnings: list[str] = []
        self.path = Path(folder, "speeds.json") if folder else None
        # By what was rehearsed and then by its size, the seconds for each unit of its work.
        self._known: dict[str, dict[int, float]] = {}
        with suppress(OSError, ValueError, TypeError, AttributeError):
            stored = json.loads(self.path.read_bytes()) if self.path else {}
            self._known = {
                key: {int(size): float(one) for size, one in sizes.items() if 0 < one < math.inf}
                for key, sizes in stored.items()
            }

    def _recall(self, key: str, n_sites: int, rehearse: Callable[[], float]) -> float:
        sizes, size = self._known.setdefault(key, {}), round(math.log(n_sites, _SIZE_STEP))
        if size not in sizes and (self._spent < _PATIENCE or not sizes):
            began = time.monotonic()
            try:
                sizes[size] = rehearse()
            except FunctionFailure as failure:  # user's code need not take a rehearsal's masses
                if isinstance(failure, RuleFailure):
                    self.warnings.append(
                        f"in a short trial, {failure} The run may stop in the same way, and the "
                        "core-hours leave out its points."
                    )
                return 0.0
            self._spent += min(time.monotonic() - began, 1.0)  # more than that is the compiler's
            with suppress(RunError):
                if self.path:
                    write_text(self.path, json.dumps(self._known))
        return sizes[min(sizes, key=lambda known: abs(known - size))]

    def _sweep_seconds(self, point: Point, warmup: int) -> float:
        """The seconds for one sweep of a task of `point`, without its optional measurements.

        If `warmup` is not 0, a sweep of the warm-up is timed.
        """
        groups = max(1, min(_MOST_GROUPS, _MOST_MASSES // (LANES * point.N)))
        plain = replace(point, measure=(), correlate=(), switches={})
        plain = replace(plain, schedule=point.schedule.rehearsal(_FOR_EVER, warmup, times=1))
        sample = rehearsal(plain, point.N, min(point.setup.chains, groups * LANES), plain.schedule)
        key = f"{kernels_of(plain)} {sample.setup.groups * sample.setup.lanes} {bool(warmup)}"
        key += "".join(f" {sum(one.record['sums']):.6g}" for one in point.setup.rules.values())
        seconds = self._recall(
            key, point.N, lambda: _seconds_per_move(sample) / cost_factor(sample)
        )
        return seconds * cost_factor(plain) * moves_per_sweep(plain)

    def _sample_seconds(self, point: Point, observable: Observable | None) -> float:
        """The seconds for one sample of `observable`, in a task of `point`.

        With None, the seconds for all measurements at one of a transient's times.
        """
        chains = min(point.setup.chains, LANES)
        sample = rehearsal(point, point.N, chains, point.schedule.rehearsal(_FOR_EVER, times=1))
        names = [observable.name] if observable else list(point.sums())
        key = f"{names} {chains} {point.schedule.sampling.has_time_blocks}"
        for own in (one for one in users_of(point) if one.name in names):
            key += f" {[one.checksum for one in own.measurements]}"
        numbers = point.N + sum(point.sums()[name].width for name in names)

        def rehearse() -> float:
            if observable is None:
                return _seconds_per_time(sample) / numbers
            (twin,) = (one for one in sample.observables() if one.name == observable.name)
            return _seconds_per_sample(sample, twin) / numbers

        return self._recall(key, point.N, rehearse) * numbers * point.setup.chains / chains

    def of(self, point: Point) -> Speed:
        measuring = self._sweep_seconds(point, 0)
        if point.schedule.separate_times:
            return Speed(0.0, measuring, self._sample_seconds(point, None))
        always = {type(one) for one in point.measurements()}
        for one in (one for one in point.observables() if type(one) not in always):
            measuring += (self._sample_seconds(point, one) + _CALL_SECONDS) / one.stride
        needs_warmup = point.pace.warmup_sweeps(roughly=True) > 0
        return Speed(self._sweep_seconds(point, _FOR_EVER) if needs_warmup else 0.0, measuring)
