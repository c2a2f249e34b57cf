import errno
import json
import os
import socket

import pytest

from c2c_hpc.storage import lock
from c2c_hpc.storage.lock import FolderLock

from ..jobs import ENDLESS, Job, command, kill
from ..warm_start import COLD


@pytest.mark.slow
def test_a_second_job_is_refused_and_a_killed_job_does_not_block(tmp_path):
    job = Job(tmp_path, ENDLESS)
    first = job.start_computing(env=COLD)
    try:
        assert f"another job is running in this output folder (process {first.pid}" in job.run(
            expect=2
        )
        assert command("status", job.output).startswith("running")
    finally:
        kill(first)
    assert command("status", job.output).startswith("stopped")
    job.edit("1e11", "100")
    assert "100.0% done" in job.run_here()


@pytest.fixture
def without_flock(monkeypatch):
    """As on a shared file system that is mounted without it."""

    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(lock.fcntl, "flock", unsupported)
    monkeypatch.setattr(lock, "HEARTBEAT_SECONDS", 0.05)


@pytest.mark.usefixtures("without_flock")
def test_the_heartbeat_keeps_others_out(tmp_path):
    owner, other = FolderLock(tmp_path, "job"), FolderLock(tmp_path, "job")
    assert owner.try_acquire()
    assert not other.try_acquire()
    owner.release()
    assert other.try_acquire()
    other.release()


@pytest.mark.parametrize("content", [json.dumps({"host": "another-node", "pid": 1, "beat": 5}), ""])
def test_a_silent_owner_on_another_node_is_taken_over(tmp_path, monkeypatch, content):
    monkeypatch.setattr(lock, "PATIENCE_SECONDS", 0.3)
    (tmp_path / "job.lock.4").write_text(content)
    successor = FolderLock(tmp_path, "job")
    assert successor.try_acquire()
    successor.release()
    assert [path.name for path in tmp_path.iterdir()] == ["job.lock.5"]


@pytest.mark.parametrize(
    ("host", "pid", "is_taken_over"),
    [
        ("another-node", os.getpid(), True),
        (socket.gethostname(), 2**30, True),
        (socket.gethostname(), os.getpid(), False),
    ],
    ids=["a dead node", "this node before a reboot", "a suspended job on this node"],
)
def test_a_flock_that_outlives_its_owner_does_not_keep_the_folder(
    tmp_path, monkeypatch, host, pid, is_taken_over
):
    monkeypatch.setattr(lock, "PATIENCE_SECONDS", 0.3)
    (tmp_path / "job.lock.1").write_text(json.dumps({"host": host, "pid": pid, "beat": 5}))
    with (tmp_path / "job.lock.1").open() as stale:
        lock.fcntl.flock(stale, lock.fcntl.LOCK_EX)
        successor = FolderLock(tmp_path, "job")
        assert successor.try_acquire() == is_taken_over
        successor.release()
