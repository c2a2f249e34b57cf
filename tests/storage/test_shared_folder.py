"""What nodes see of the output folder is checked, and so is the right to write there."""

import json
import shutil
import threading
from dataclasses import replace

import pytest

from c2c_hpc.errors import FolderTaken, RunError, StoppedEarly
from c2c_hpc.pipeline import steps
from c2c_hpc.pipeline.load import load_sweep
from c2c_hpc.storage import lock, visibility
from c2c_hpc.storage.lock import FolderLock
from c2c_hpc.storage.store import Store

from ..cluster.test_stopping import saved_sweeps
from ..jobs import ENDLESS, Job, finish, one_study

SMALL = one_study("N: 8, seeds: 2, sweeps: 100")


@pytest.mark.mpi
def test_a_folder_that_a_node_does_not_share_is_refused(tmp_path):
    job = Job(tmp_path, ENDLESS)
    (tmp_path / "elsewhere").mkdir()
    process = job.start("--output", "out", ranks=2, fault="second_node:elsewhere", cwd=tmp_path)
    assert "node1 cannot see the output folder out that node0" in finish(process, 2)
    assert not list(tmp_path.rglob("*.ckpt"))


@pytest.mark.slow
@pytest.mark.mpi
def test_one_rank_of_each_node_fills_its_kernel_cache(tmp_path):
    log = Job(tmp_path, SMALL).run(ranks=4, fault="second_node:.:2")
    assert "on 4 ranks" in log
    assert "of 2 nodes" in log
    assert sorted(line for line in log.splitlines() if "fills" in line) == ["0 fills", "2 fills"]


@pytest.mark.parametrize("moment", ["simulate", "reduce"])
@pytest.mark.parametrize("catches_up", [False, True])
def test_an_old_or_missing_checkpoint_is_waited_for_and_never_used(
    tmp_path, monkeypatch, moment, catches_up
):
    job = Job(tmp_path / "job", SMALL)
    job.run_here()
    path = job.checkpoints()[0]
    old = path.read_bytes()
    job.edit("100", "200")
    job.run_here()
    job.edit("200", "300")
    step = getattr(steps, moment)

    def from_a_stale_node(*arguments):
        new = path.rename(tmp_path / "new")
        if catches_up:
            threading.Timer(0.4, new.rename, [path]).start()
        else:
            path.write_bytes(old)
        return step(*arguments)

    monkeypatch.setattr(visibility, "PATIENCE_SECONDS", 30 if catches_up else 0.3)
    with monkeypatch.context() as patch:
        patch.setattr(steps, moment, from_a_stale_node)
        if catches_up:
            job.run_here()
        else:
            with pytest.raises(RunError, match=f"does not see {path} as this job saved it"):
                job.run_here()
    assert job.results()["s"][0].attrs["measured_sweeps"] == (600 if catches_up else 400)


def test_a_job_that_has_lost_its_lock_stops_without_writing(tmp_path):
    job = Job(tmp_path, ENDLESS)
    process = job.start_computing()
    (job.output / "checkpoints" / "_run" / "job.lock.2").write_text("{}")
    assert "another job has taken over" in finish(process, 1)
    assert not saved_sweeps(job)


def test_a_save_is_refused_at_its_last_moment(tmp_path):
    job = Job(tmp_path, SMALL)
    job.run_here()
    (point,), store = load_sweep(job.input).points, Store(job.output, lock_number=1)
    saved, before = store.load(point, 0), job.checkpoints()[0].read_bytes()
    store.save(point, saved)
    job.run_here()
    with pytest.raises(RunError, match="taken over"):
        store.save(point, replace(saved, state=replace(saved.state, swept=1)))
    assert job.checkpoints()[0].read_bytes() == before
    assert len(list(store.folder(point).iterdir())) == 2


def test_a_requeued_job_waits_for_its_earlier_start_and_then_requeues(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "_ORPHAN_SECONDS", 0.05)
    earlier = FolderLock(tmp_path, "job", "7")
    earlier.acquire()
    with pytest.raises(FolderTaken):
        FolderLock(tmp_path, "job", "8").acquire(patience=30)
    with pytest.raises(StoppedEarly, match="earlier start of this job"):
        FolderLock(tmp_path, "job", "7").acquire(patience=0.2)
    threading.Timer(0.3, earlier.release).start()
    (requeued := FolderLock(tmp_path, "job", "7")).acquire(patience=30)
    requeued.release()
    assert json.loads((tmp_path / "job.lock.2").read_text())["token"] == requeued.token


def test_the_parts_of_a_split_sweep_merge_into_the_whole(tmp_path):
    texts = [one_study(f"N: {sizes}, seeds: 2, sweeps: 100") for sizes in (8, 9, [8, 9], [8, 9])]
    *parts, merged, whole = (Job(tmp_path / str(k), text) for k, text in enumerate(texts))
    for job in (*parts, whole):
        job.run_here()
    for job in (merged, parts[0]):
        for part in parts[job is parts[0] :]:
            studies = job.output / "checkpoints" / "s"
            shutil.copytree(part.output / "checkpoints" / "s", studies, dirs_exist_ok=True)
    assert "resuming from 4 checkpoints" in merged.run_here()
    assert merged.differences(whole) == []
    assert "left out: 2 of `s`" in parts[0].analyze_here()
    assert "left out" not in merged.analyze_here()
