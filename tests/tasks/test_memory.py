import gc
import weakref
from pathlib import Path

import pytest

from c2c_hpc.studies.sweep import parse_sweep
from c2c_hpc.tasks.simulation import Simulation

from ..jobs import EVERY_KIND

POINTS = {point.study: point for point in parse_sweep(EVERY_KIND, Path("test.yaml")).points}


@pytest.mark.parametrize("study", POINTS)
def test_a_dropped_task_is_freed_without_the_garbage_collector(study):
    """Otherwise a rank would hold the sums of several finished tasks at once."""
    point = POINTS[study]
    Simulation(point, 0).advance(point.schedule.cap)  # the compiler keeps what it has seen
    gc.disable()
    try:
        task = Simulation(point, 0)
        task.advance(point.schedule.cap)
        parts = [weakref.ref(one) for one in (task._recorder, *task.chain_sets)]
        del task
        assert not any(part() for part in parts)
    finally:
        gc.enable()
