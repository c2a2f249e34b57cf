"""No function, however slow or stuck, keeps a job from stopping."""

import os
import signal
import time

import pytest

from c2c_hpc.pipeline.load import sweep_of_dict
from c2c_hpc.tasks import simulation

from ..cluster.test_stopping import saved_sweeps
from ..jobs import Job, finish, wait_for
from ..warm_start import COLD
from .test_edits import RING

HOST = os.uname().nodename
# After WHEN samples, `f` hangs on the rank RANK. On the other ranks it sleeps, to spare the cores.
FUNCTION = """
import os, pathlib, time
here, samples = pathlib.Path(__file__).parent, []
os.register_at_fork(after_in_child=lambda: os.environ.update(IS_COPY="1"))

def swallow():
    while True:
        try:
            time.sleep(1000)
        except BaseException:
            pass

def spin():
    while True:
        pass

def locked():
    sum(range(10**14))  # compiled code that keeps the interpreter

def hang():
    (here / "stuck").touch()
    HOW

def f(c):
    rank = os.environ.get("PMI_RANK") or os.environ.get("OMPI_COMM_WORLD_RANK", "0")
    samples.append(len(c))
    if samples.count(64) > WHEN and "IS_COPY" not in os.environ:
        if rank == "RANK":
            hang()
        time.sleep(0.01)
    return c
"""
INTERRUPTIBLE = {"sleep": "time.sleep(1000)", "loop": "spin()"}
HOPELESS = {"compiled": "locked()", "swallowing": "swallow()"}


def stuck_job(folder, how, rank=0, when=20, top=""):
    text = FUNCTION.replace("HOW", (INTERRUPTIBLE | HOPELESS)[how]).replace('RANK":', f'{rank}":')
    (folder / "mine.py").write_text(text.replace("WHEN", str(when)))
    study = RING | {"sweeps": 1e11, "measure": {"x": "mine.py:f"}}
    return Job(folder, f"{top}studies: {{s: {study}}}")


def stuck(job, *flags, patience=2, env=None, **options):
    process = job.start(*flags, env={"C2C_PATIENCE": str(patience)} | (env or {}), **options)
    wait_for(job.input.with_name("stuck").exists, process)
    return process


@pytest.mark.slow
@pytest.mark.parametrize(("how", "name"), [("sleep", "SIGTERM"), ("loop", "SIGINT")])
def test_a_signal_interrupts_the_function_and_saves(tmp_path, how, name):
    process = stuck(job := stuck_job(tmp_path, how), patience=1000)
    process.send_signal(getattr(signal, name))
    assert f"rank 0 on {HOST}, the function for `x` was interrupted" in finish(process, 75)
    assert saved_sweeps(job)[0] > 1000


@pytest.mark.slow
@pytest.mark.mpi
@pytest.mark.parametrize("rank", [0, 1])
def test_at_the_walltime_all_ranks_save(tmp_path, rank):
    job = stuck_job(tmp_path, "sleep", rank)
    log = finish(stuck(job, "--walltime", "11s", ranks=2), 75)
    assert f"rank {rank} on {HOST}, the function for `x` was interrupted" in log
    assert len(saved_sweeps(job)) == 2


@pytest.mark.slow
def test_without_any_stop_a_hang_is_named_and_then_ends_the_job(tmp_path):
    log = finish(stuck(job := stuck_job(tmp_path, "sleep"), patience=0.2), 75)
    assert "the function for `x` has not returned" in log
    assert "hangs" in log
    assert "`x`" in job.output.joinpath("checkpoints/_run/incidents.jsonl").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("how", HOPELESS)
def test_a_function_that_cannot_be_interrupted_ends_the_process(tmp_path, how):
    process = stuck(stuck_job(tmp_path, how))
    process.terminate()
    assert "the function for `x` does not return" in finish(process, 75)


@pytest.mark.slow
def test_a_second_ctrl_c_does_not_wait(tmp_path):
    process = stuck(stuck_job(tmp_path, "compiled"), patience=1000)

    for _ in range(2):
        process.send_signal(signal.SIGINT)
        time.sleep(0.3)
    assert "cannot be interrupted" in finish(process, 75)


@pytest.mark.slow
@pytest.mark.mpi
@pytest.mark.parametrize("supervised", [False, True])
def test_the_others_save_when_rank_0_is_stuck_in_compiled_code(tmp_path, supervised):
    job = stuck_job(tmp_path, "compiled")
    flags, options = (["--ranks", 2], {}) if supervised else ([], {"ranks": 2, "env": COLD})
    process = stuck(job, *flags, patience=3, **options)
    process.send_signal(signal.SIGUSR1)
    assert f"rank 0 on {HOST}" in finish(process, 75)
    assert len(saved_sweeps(job)) == 1


@pytest.mark.slow
@pytest.mark.parametrize("how", ["sleep", "compiled"])
def test_the_inputs_walltime_ends_a_trial_call_that_hangs(tmp_path, how):
    job = stuck_job(tmp_path, how, when=-1, top="walltime: 4s\n")
    assert "the function for `x`" in finish(stuck(job), 75)


def test_slices_end_by_the_clock(monkeypatch):
    now = [0.0]

    def slow(c):
        now[0] += 0.02
        return c

    study = RING | {"sweeps": 1e6, "warmup": 0, "measure": {"x": slow}, "measure_every": 1}
    task = simulation.Simulation(sweep_of_dict({"studies": {"s": study}}).points[0], 0)
    monkeypatch.setattr(simulation.time, "monotonic", lambda: now[0])
    for _ in range(100):
        before = now[0]
        task.advance(10**6)
        assert now[0] - before < 0.2
