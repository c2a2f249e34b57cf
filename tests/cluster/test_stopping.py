import math
import os
import resource
import signal
import time

import psutil
import pytest

from c2c_hpc.cluster import stopping
from c2c_hpc.storage.checkpoint import read_checkpoint

from ..jobs import ENDLESS, EVERY_KIND, FULL_SPEED, Job, finish, one_study, wait_for
from ..warm_start import COLD


def saved_sweeps(job):
    return [read_checkpoint(path).state.swept for path in job.checkpoints()]


def fake_program(folder, name, script):
    (folder / name).write_text(f"#!/bin/sh\n{script}\n")
    (folder / name).chmod(0o755)
    return f"{folder}{os.pathsep}{os.environ['PATH']}"


@pytest.mark.slow
@pytest.mark.mpi
@pytest.mark.usefixtures("uninterrupted")  # for a warm cache
def test_a_walltime_shorter_than_the_checkpoint_interval_saves(tmp_path):
    job = Job(tmp_path, f"checkpoint_every: 10min\nwalltime: 1h\n{ENDLESS}")
    log = job.run("--walltime", "12s", ranks=2, expect=75)
    assert log.count("walltime is nearly used up") == 1
    assert saved_sweeps(job)


@pytest.mark.parametrize("seconds", [1, 5, 90, 43200])
def test_the_deadline_comes_before_the_limit(seconds):
    deadline = stopping.StopClock.for_job(100.0, seconds).wall
    assert 100 + seconds / 2 <= deadline <= 100 + seconds - min(2, seconds / 2)


@pytest.mark.parametrize(
    ("answer", "seconds"),
    [("4:05", 245), ("1:00:00", 3600), ("2-00:00:01", 172801), ("UNLIMITED", math.inf)],
)
def test_time_left_in_a_slurm_job(tmp_path, monkeypatch, answer, seconds):
    monkeypatch.setenv("PATH", fake_program(tmp_path, "squeue", f"echo {answer}"))
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    monkeypatch.setenv("SLURM_JOB_END_TIME", "1000")  # from before the limit was raised
    assert stopping.slurm_seconds_left() == seconds


def test_an_end_in_the_past_is_not_believed(tmp_path):
    env = {"SLURM_JOB_ID": "7", "SLURM_JOB_END_TIME": "1000"}
    env["PATH"] = fake_program(tmp_path, "squeue", "exit 1")
    assert "100.0% done" in Job(tmp_path, one_study("N: 8, sweeps: 100")).run(env=env)


@pytest.mark.parametrize(("answer", "stops"), [("1:00:00", False), ("0:10", True)])
def test_slurm_is_asked_again_at_the_deadline(tmp_path, monkeypatch, answer, stops):
    monkeypatch.setenv("PATH", fake_program(tmp_path, "squeue", f"echo {answer}"))
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    assert bool(stopping.StopClock(slurm=0, slurm_margin=10).reason()) == stops


@pytest.mark.slow
def test_stops_before_the_slurm_job_ends(tmp_path):
    env = {
        "SLURM_JOB_ID": "7",
        "SLURM_JOB_END_TIME": str(int(time.time()) + 8),
        "SLURM_NTASKS": "256",
        "PATH": fake_program(tmp_path, "squeue", "exit 1"),
    }
    assert "Slurm job is about to end" in Job(tmp_path, ENDLESS).run(env=env, expect=75)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "ranks"),
    [
        *((f"SIG{name}", 0) for name in ("USR1", "USR2", "XCPU", "TERM", "INT", "QUIT", "HUP")),
        pytest.param("SIGUSR1", 3, marks=pytest.mark.mpi),
    ],
)
def test_a_signal_saves_and_exits_75(tmp_path, name, ranks):
    job = Job(tmp_path, ENDLESS)
    process = job.start_computing(ranks=ranks)
    process.send_signal(getattr(signal, name))
    assert finish(process, 75).count(f"{name} was received") == 1
    assert min(saved_sweeps(job)) > 0


@pytest.mark.slow
@pytest.mark.mpi
@pytest.mark.parametrize(
    ("name", "to_all"), [("SIGHUP", False), ("SIGINT", True), ("SIGTERM", True), ("SIGUSR2", True)]
)
def test_own_ranks_save_whatever_the_launcher_would_do(tmp_path, name, to_all):
    """A queue that tracks jobs by control group signals every process."""
    job = Job(tmp_path, ENDLESS)
    process = job.start_computing("--ranks", 2)
    time.sleep(0.5)
    family = psutil.Process(process.pid).children(recursive=True) if to_all else []
    for member in (process, *(one for one in family if "proxy" not in one.name())):
        member.send_signal(getattr(signal, name))
    finish(process, 75)
    assert len(saved_sweeps(job)) == 2


@pytest.mark.slow
@pytest.mark.mpi
def test_ranks_save_and_leave_if_their_supervisor_is_killed(tmp_path):
    job = Job(tmp_path, ENDLESS)
    # Beats so frequent that some come while the ranks save, with no supervisor to read them.
    process = job.start_computing("--ranks", 2, env=FULL_SPEED | COLD | {"C2C_PATIENCE": "5"})
    family = psutil.Process(process.pid).children(recursive=True)
    ranks = [one for one in family if "python" in one.name()]
    # By their own clocks: on a busy machine one may still be loading its kernels.
    begun = [one.cpu_times().user for one in ranks]
    wait_for(
        lambda: all(one.cpu_times().user > at + 3 for one, at in zip(ranks, begun, strict=True)),
        process,
    )
    process.kill()
    finish(process, None)
    alive = psutil.wait_procs(ranks, 60)[1]
    assert [one for one in alive if one.status() != psutil.STATUS_ZOMBIE] == []
    assert len(saved_sweeps(job)) == 2


def test_under_nohup_it_runs_on(tmp_path):
    job = Job(tmp_path, ENDLESS)
    process = job.start_computing(preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN))
    process.send_signal(signal.SIGHUP)
    time.sleep(0.3)
    process.send_signal(signal.SIGTERM)
    log = finish(process, 75)
    assert "SIGTERM was received" in log
    assert log.count("\n") < 10


@pytest.mark.slow
def test_a_hard_limit_on_cpu_time_saves(tmp_path, uninterrupted):
    job = Job(tmp_path, ENDLESS)
    log = job.run(
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (9, 9)),
        env=FULL_SPEED,
        expect=75,
    )
    assert "limit on CPU time" in log
    assert saved_sweeps(job)


@pytest.mark.slow
@pytest.mark.mpi
@pytest.mark.parametrize("attempt", range(2))
def test_stopping_needs_no_buffering(tmp_path, attempt):
    env = {"MPIR_CVAR_NOLOCAL": "1", "UCX_TLS": "sm,self", "UCX_RNDV_THRESH": "0"}
    job = Job(tmp_path, ENDLESS)
    process = job.start_computing(ranks=2, env=env)
    time.sleep(0.5 + attempt)
    process.send_signal(signal.SIGUSR1)
    finish(process, 75)
    assert len(saved_sweeps(job)) == 2


def test_a_signal_before_the_imports_end_is_not_lost(tmp_path):
    assert "SIGUSR1 was received" in Job(tmp_path, ENDLESS).run(
        fault="signal_during_imports", env=COLD, expect=75
    )


@pytest.mark.slow
@pytest.mark.mpi
def test_a_stopped_run_resumes_to_the_same_numbers(tmp_path, uninterrupted):
    job = Job(tmp_path, EVERY_KIND.replace("0.01s", "10min"))
    process = job.start(ranks=2)
    wait_for(job.checkpoints, process)
    process.send_signal(signal.SIGUSR1)
    finish(process, 75)
    job.run(ranks=3)
    assert job.differences(uninterrupted) == []


@pytest.mark.slow
@pytest.mark.mpi
@pytest.mark.parametrize(
    ("place", "rank"), [("simulating", 0), ("simulating", 1), ("analysing", 1), ("writing", 1)]
)
def test_an_exception_on_any_rank_ends_the_job_with_its_cause(tmp_path, place, rank):
    job = Job(tmp_path, ENDLESS if place == "simulating" else one_study("N: [8, 9], sweeps: 100"))
    aborts = place == "writing"
    log = job.run(ranks=2, fault=f"exception:{place}:{rank}", env=COLD if aborts else {}, expect=1)
    assert f"rank {rank} failed: ZeroDivisionError('planted fault')" in log
    assert saved_sweeps(job)  # the other rank has saved
    assert not (job.output / "results.h5").exists()


@pytest.mark.slow
@pytest.mark.mpi
@pytest.mark.parametrize("fault", ["full_disk:.ckpt:3", "full_disk:.h5:1"])
def test_a_full_disk_gives_a_clear_error_and_keeps_what_was_saved(tmp_path, fault):
    job = Job(tmp_path, one_study("N: 8, sweeps: 2e4"))
    log = job.run(ranks=2, fault=fault, expect=1)
    assert log.count("No space left on device") == 1
    assert "Traceback" not in log
    assert len(saved_sweeps(job)) >= 2
    assert "resuming" in job.run_here()


def test_an_unwritable_output_folder_is_refused(tmp_path):
    job = Job(tmp_path, ENDLESS)
    job.output.write_text("a file in the way")
    assert "cannot write to the output folder" in job.run(expect=2)
    assert job.output.read_text() == "a file in the way"
