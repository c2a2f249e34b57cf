"""This machine's speed on a sweep's points: measured by short rehearsals, and remembered."""

import json
import math
import statistics
from contextlib import suppress
from pathlib import Path

from ..errors import RunError
from ..kernels import LANES
from ..storage.atomic import write_text
from ..studies.cost import cost_factor, kernels_of, moves_per_sweep, rehearsal
from ..studies.point import Point, own_of
from ..tasks.simulation import Simulation

# Sizes within this factor share a rehearsal.
_SIZE_STEP = 1.3
_MOST_GROUPS = 4
_SLICES = 9
_SLICE_SECONDS = 0.015
_FOR_EVER = 1 << 40


def _seconds_per_move(point: Point) -> float:
    """Time the point in short slices, and return the median of the seconds per move.

    The first slice is left out, because it loads the kernels and fills the CPU's caches.
    """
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
    return statistics.median(readings[1:]) / moves_per_sweep(point)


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
        chains = min(point.setup.chains, _MOST_GROUPS * LANES)
        sample = rehearsal(point, point.N, chains, _FOR_EVER if warming else 0)
        size = round(math.log(point.setup.N, _SIZE_STEP))
        key = f"{kernels_of(point)} {size} {sample.setup.groups * sample.setup.lanes} {warming}"
        if own := own_of(point):
            key += f" {own.stride} {own.header()}"
        if key not in self._known:
            self._known[key] = _seconds_per_move(sample) / cost_factor(sample)
            with suppress(RunError):
                if self.path:
                    write_text(self.path, json.dumps(self._known))
        return self._known[key] * cost_factor(point) * moves_per_sweep(point)

    def task_seconds(self, point: Point, warmup: int) -> float:
        warming = warmup * self.sweep_seconds(point, True) if warmup else 0.0
        return warming + point.schedule.cap * self.sweep_seconds(point, False)
