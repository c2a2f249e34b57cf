import os
import signal
import time

import pytest

from c2c_hpc.cluster import stopping
from c2c_hpc.storage.checkpoint import read_checkpoint

from .jobs import ENDLESS, EVERY_KIND, Job, finish, one_study, wait_for


def saved_sweeps(job):
    return [read_checkpoint(path).state.swept for path in job.checkpoints()]


def fake_program(folder, name, script):
    (folder / name).write_text(f"#!/bin/sh\n{script}\n")
    (folder / name).chmod(0o755)
    return f"{folder}{os.pathsep}{os.environ['PATH']}"


@pytest.mark.mpi
@pytest.mark.usefixtures("uninterrupted")  # for a warm cache
def test_a_walltime_shorter_than_the_checkpoint_interval_saves(tmp_path):
    job = Job(tmp_path, f"checkpoint_every: 10min\nwalltime: 1h\n{ENDLESS}")
    log = job.run("--walltime", "12s", ranks=2, expect=75)
    assert log.count("walltime is nearly used up") == 1
    assert saved_sweeps(job)


@pytest.mark.parametrize("seconds", [1, 5, 90, 43200])
def test_the_deadline_comes_before_the_limit(seconds):
    (deadline,) = stopping.StopClock.for_job(100.0, seconds).deadlines.values()
    assert 100 + seconds / 2 <= deadline <= 100 + seconds - min(2, seconds / 2)


@pytest.mark.parametrize(
    ("answer", "seconds"),
    [("4:05", 245), ("1:00:00", 3600), ("2-00:00:01", 172801), ("UNLIMITED", None)],
)
def test_time_left_in_a_slurm_job(tmp_path, monkeypatch, answer, seconds):
    monkeypatch.setenv("PATH", fake_program(tmp_path, "squeue", f"echo {answer}"))
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    monkeypatch.delenv("SLURM_JOB_END_TIME", raising=False)
    assert stopping.slurm_seconds_left() == seconds


def test_stops_before_the_slurm_job_ends(tmp_path):
    env = {
        "SLURM_JOB_ID": "7",
        "SLURM_JOB_END_TIME": str(int(time.time()) + 5),
        "SLURM_NTASKS": "256",
    }
    assert "Slurm job is about to end" in Job(tmp_path, ENDLESS).run(env=env, expect=75)


@pytest.mark.parametrize(
    ("name", "ranks"),
    [
        ("SIGUSR1", 0),
        ("SIGTERM", 0),
        ("SIGINT", 0),
        pytest.param("SIGUSR1", 3, marks=pytest.mark.mpi),
    ],
)
def test_a_signal_saves_and_exits_75(tmp_path, name, ranks):
    job = Job(tmp_path, ENDLESS)
    process = job.start_computing(ranks=ranks)
    process.send_signal(getattr(signal, name))
    assert finish(process, 75).count(f"{name} was received") == 1
    assert min(saved_sweeps(job)) > 0


def test_a_signal_before_the_imports_end_is_not_lost(tmp_path):
    assert "SIGUSR1 was received" in Job(tmp_path, ENDLESS).run(
        fault="signal_during_imports", expect=75
    )


@pytest.mark.mpi
def test_a_stopped_run_resumes_to_the_same_numbers(tmp_path, uninterrupted):
    job = Job(tmp_path, EVERY_KIND.replace("0.01s", "10min"))
    process = job.start(ranks=2)
    wait_for(job.checkpoints, process)
    process.send_signal(signal.SIGUSR1)
    finish(process, 75)
    job.run(ranks=3)
    assert job.differences(uninterrupted) == []


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("place", "rank"), [("simulating", 0), ("simulating", 1), ("analysing", 1), ("writing", 1)]
)
def test_an_exception_on_any_rank_ends_the_job_with_its_cause(tmp_path, place, rank):
    job = Job(tmp_path, ENDLESS if place == "simulating" else one_study("N: [8, 9], sweeps: 100"))
    log = job.run(ranks=2, fault=f"exception:{place}:{rank}", expect=1)
    assert f"rank {rank} failed: ZeroDivisionError('planted fault')" in log
    assert saved_sweeps(job)  # the other rank has saved
    assert not (job.output / "results.h5").exists()


@pytest.mark.mpi
@pytest.mark.parametrize("fault", ["full_disk:.ckpt:3", "full_disk:.h5:1"])
def test_a_full_disk_gives_a_clear_error_and_keeps_what_was_saved(tmp_path, fault):
    job = Job(tmp_path, one_study("N: 8, sweeps: 2e4"))
    log = job.run(ranks=2, fault=fault, expect=1)
    assert log.count("No space left on device") == 1
    assert "Traceback" not in log
    assert len(saved_sweeps(job)) >= 2
    assert "resuming" in job.run()


def test_an_unwritable_output_folder_is_refused(tmp_path):
    job = Job(tmp_path, ENDLESS)
    job.output.write_text("a file in the way")
    assert "cannot write to the output folder" in job.run(expect=2)
    assert job.output.read_text() == "a file in the way"
