"""Analysis reads each checkpoint once, and a judgement computes no theory."""

from collections import Counter
from dataclasses import replace

from c2c_hpc.analysis.samples import Samples
from c2c_hpc.pipeline.load import load_sweep
from c2c_hpc.points.analysing import analyse
from c2c_hpc.storage import store
from c2c_hpc.tasks.restoring import saved_run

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


def test_a_judgement_reads_once_and_agrees_with_the_analysis(uninterrupted, monkeypatch):
    folder, verdicts = store.Store(uninterrupted.output), set()
    for point in load_sweep(uninterrupted.input).points:
        if point.kind != "transient":
            runs = [saved_run(folder.load(point, seed)) for seed in range(point.seeds)]
            samples = Samples([run.measured for run in runs], lambda runs=runs: iter(runs))
            auto, once = replace(point, schedule=replace(point.schedule, is_auto=True)), iter(runs)
            if point.study == "triplets":
                auto = replace(auto, schedule=replace(auto.schedule, target_error=1e-6))
            with monkeypatch.context() as patch:
                patch.setattr(type(point), "add_theory", None)
                verdict = auto.schedule.judge(
                    auto, replace(samples, read=lambda once=once: once)
                ).may_stop
            assert verdict == analyse(auto, samples).may_stop
            verdicts.add(verdict)
    assert verdicts == {True, False}
