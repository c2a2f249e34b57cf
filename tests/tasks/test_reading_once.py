"""Analysis reads each checkpoint once, and a judgement computes only what decides it."""

from collections import Counter
from dataclasses import replace

import pytest

from c2c_hpc.analysis.samples import Samples
from c2c_hpc.pipeline.load import load_sweep
from c2c_hpc.storage import store
from c2c_hpc.studies.analysing import analyse, judge
from c2c_hpc.tasks.accumulators import saved_run

from ..jobs import Job


def test_analyze_reads_each_checkpoint_once(tmp_path, uninterrupted, monkeypatch):
    job, reads, read = Job.copy_of(uninterrupted, tmp_path), Counter(), store.read_checkpoint
    monkeypatch.setattr(store, "read_checkpoint", lambda path: reads.update([path]) or read(path))
    job.analyze_here()
    assert reads == dict.fromkeys(job.checkpoints(), 1)
    assert job.differences(uninterrupted) == []


def test_analyze_leaves_out_a_damaged_checkpoint(tmp_path, uninterrupted):
    job = Job.copy_of(uninterrupted, tmp_path)
    victim = next(job.output.glob("checkpoints/long_warmup/*/seed-00001.ckpt"))
    victim.write_bytes(victim.read_bytes()[:-1])
    assert f"{victim} is damaged" in job.analyze_here()
    assert job.results()["long_warmup"][0].attrs["measured_sweeps"] == 2 * 6000


def test_a_judgement_finds_the_same_error_from_less(uninterrupted):
    folder = store.Store(uninterrupted.output)
    for point in load_sweep(uninterrupted.input).points:
        if point.kind != "transient":
            runs = [saved_run(folder.load(point, seed)) for seed in range(point.seeds)]
            samples = Samples([run.measured for run in runs], lambda runs=runs: iter(runs))
            once = iter(runs)
            judged, whole = (
                judge(point, replace(samples, read=lambda once=once: once)),
                analyse(point, samples),
            )
            assert judged.relative_error == pytest.approx(whole.relative_error, rel=1e-12)
            assert (
                judged.attributes["independent_samples"] == whole.attributes["independent_samples"]
            )
            assert not {"C", "a", "exact/a", "mass_distribution"} & set(judged.datasets)
