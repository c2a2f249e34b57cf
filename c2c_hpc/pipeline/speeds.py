"""This machine's speed on a sweep's points: measured by short rehearsals, and remembered."""

import json
import math
import statistics
from contextlib import suppress
from pathlib import Path

from ..errors import RunError
from ..kernels import LANES
from ..storage.atomic import write_text
from ..studies.base import Point
from ..tasks.simulation import Simulation

# Sizes within this factor share a rehearsal.
_SIZE_STEP = 1.3
_MOST_GROUPS = 4
_SLICES = 9
_SLICE_SECONDS = 0.015
_FOR_EVER = 1 << 40


def _seconds_per_move(point: Point) -> float:
    """The median over slices, after one that loads the kernels and fills the CPU's caches."""
    simulation, readings = Simulation(point, 0), []
    longest_stride = max((one.stride for one in point.observables()), default=1)
    for _ in range(_SLICES + 1):
        before = simulation.state
        while simulation.state.swept < before.swept + longest_stride or (
            simulation.state.seconds < before.seconds + _SLICE_SECONDS
        ):
            simulation.advance(_FOR_EVER)
        after = simulation.state
        readings.append((after.seconds - before.seconds) / (after.swept - before.swept))
    return statistics.median(readings[1:]) / point.moves_per_sweep


class Speeds:
    def __init__(self) -> None:
        from ..kernels.jit import cache_folder, cpu_type

        folder = cache_folder()
        self.cpu, self._known = cpu_type(), {}
        self.path = Path(folder, "speeds.json") if folder else None
        with suppress(OSError, ValueError, TypeError, AttributeError):
            stored = json.loads(self.path.read_bytes()) if self.path else {}
            self._known = {key: float(time) for key, time in stored.items() if 0 < time < 1}

    def sweep_seconds(self, point: Point, warming: bool) -> float:
        """The core time of one sweep of a task, during the warm-up or after it."""
        sample = point.rehearsal(
            chains=min(point.chains, _MOST_GROUPS * LANES), warmup=_FOR_EVER * warming
        )
        size = round(math.log(point.sites, _SIZE_STEP))
        key = f"{point.kernels} {size} {sample.groups * sample.lanes} {warming}"
        key += "".join(f" {own.stride} {own.header()}" for own in point.own)
        if key not in self._known:
            self._known[key] = _seconds_per_move(sample) / sample.cost_factor()
            with suppress(RunError):
                if self.path:
                    write_text(self.path, json.dumps(self._known))
        return self._known[key] * point.cost_factor() * point.moves_per_sweep

    def task_seconds(self, point: Point, warmup: int) -> float:
        warming = warmup * self.sweep_seconds(point, True) if warmup else 0.0
        return warming + point.cap * self.sweep_seconds(point, False)
