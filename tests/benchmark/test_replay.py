import pytest

from c2c_hpc.benchmark.replay import Costs, measure_costs, model_job
from c2c_hpc.storage.store import Store

from ..harness import sweep_of

STUDY = "kind: closed, N: 8, at: {a: 1, h: 2}, seeds: 6, sweeps: 1000, warmup: 0"


def test_the_model_adds_up_a_schedule_that_is_known():
    costs = Costs(
        start_up=10, sweep=[1.0], save=[5], analyse=[7], write=[3], outputs=[20, 30], serial=40
    )
    wall, after, efficiency = model_job(sweep_of(STUDY), costs, 4)
    assert after == 80
    assert wall == pytest.approx(10 + 2 * (1000 + 2 * 5) + 80, abs=2)
    assert efficiency == pytest.approx(6000 / (4 * wall))


def test_costs_are_measured_for_every_point_and_output(tmp_path):
    costs = measure_costs(sweep_of(STUDY), Store(tmp_path / "replay"), 1.0)
    assert len(costs.outputs) == 1 + len(list(tmp_path.glob("replay/figures/*.png")))
    assert min(*costs.sweep, *costs.save, *costs.analyse, *costs.write, costs.serial) > 0
