import numpy as np
import pytest

from c2c_hpc import onsager_matrix
from c2c_hpc.analysis.blocks import Run
from c2c_hpc.analysis.samples import Samples
from c2c_hpc.chains.chain_set import generators
from c2c_hpc.kernels import LANES, plain
from c2c_hpc.kernels.drift import record_ring
from c2c_hpc.kernels.move import arc_threshold
from c2c_hpc.points.analysing import analyse
from c2c_hpc.storage.checkpoint import read_checkpoint
from c2c_hpc.tasks.simulation import finished_task

from ..harness import agrees, reference_onsager, simulate, sweep_of
from ..storage.test_released_formats import FORMAT_1, stored_job

RINGS = "kind: onsager, method: green_kubo"


def test_the_drift_is_the_mean_displacement_of_the_next_sweep():
    c, centre = np.random.default_rng(0).exponential(size=(6, LANES)), 0.7
    Q, W = np.zeros((2, 1, 2, LANES))
    rng = generators(np.random.SeedSequence(0), 1)[0]
    record_ring(c, rng, arc_threshold(True), centre, Q, W)
    uniforms, expected = (np.arange(600) + 0.5) / 600, np.zeros((2, 4))
    for lane in range(4):
        for site in range(6):
            before = np.roll(c[:, lane], 1 - site)[:3]
            for uniform in uniforms:
                after = before.copy()
                plain.move(after, 1, uniform, True)
                for k in range(2):
                    change = (after - centre) ** (k + 1) - (before - centre) ** (k + 1)
                    expected[k, lane] += (change[2] - change[0]) / len(uniforms)
    assert np.abs(expected).min() > 1e-3
    assert W[0, :, :4] == pytest.approx(expected, abs=2e-4)


def test_both_estimators_agree_on_the_same_rings_and_the_drift_has_less_noise():
    (point,) = sweep_of(f"{RINGS}, at: {{a: 2, h_tilde: 1.3}}, chains: 70, sweeps: 4096").points
    runs = [finished_task(point, seed).run() for seed in range(8)]
    without = [
        Run(run.measured, {"current_products": run.blocks["current_products"]}) for run in runs
    ]
    drift, current = (
        analyse(point, Samples([point.schedule.cap] * 8, lambda some=some: iter(some)))
        for some in (runs, without)
    )
    assert [result.attributes["estimator"] for result in (drift, current)] == ["drift", "current"]
    assert agrees(drift.estimate("L"), *current.estimate("L"))
    assert agrees(drift.estimate("running/L"), *current.estimate("running/L"))
    assert not agrees(drift.estimate("L"), onsager_matrix(2, 1.3, "uncorrelated"))
    assert (4 * drift.datasets["L_err"] < current.datasets["L_err"]).all()


@pytest.mark.parametrize("h_tilde", [1.1, 1.2])
def test_cold_rings_match_the_reference(h_tilde):
    L = simulate(f"{RINGS}, at: {{a: 1, h_tilde: {h_tilde}}}, sweeps: 2048").estimate("L")
    expected, error = reference_onsager("green_kubo", h_tilde)
    assert agrees(L, expected, error)
    assert not agrees(L, 1.02 * expected, error)


def test_a_ring_too_cold_for_any_pinning_still_has_an_error():
    result = simulate(f"{RINGS}, at: {{a: 1, h_tilde: 1.001}}, sweeps: 512")
    assert agrees(result.estimate("L"), onsager_matrix(1, 1.001, "unpinned"))
    assert not agrees(result.estimate("L"), 1.0001 * onsager_matrix(1, 1.001, "unpinned"))


def test_a_released_point_keeps_its_estimator_also_with_more_seeds(tmp_path):
    job = stored_job(FORMAT_1, tmp_path)
    job.edit("seeds: 2", "seeds: 3")
    job.edit("sweeps: 1024", "sweeps: 2048")
    job.run_here()
    paths = sorted(job.output.glob("checkpoints/rings/*/*.ckpt"))
    assert [read_checkpoint(path).format_version for path in paths] == [1, 1, 2]
    point = job.results()["rings"][0]
    assert (point.attrs["estimator"], point.attrs["measured_sweeps"]) == ("current", 3 * 2048)
    assert "keeps its estimator" in point.attrs["notes"][0]
