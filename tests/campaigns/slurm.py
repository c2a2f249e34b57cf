"""Stop jobs/sweep.slurm in every way that Slurm has, and compare with an unbroken run.

usage: python -m tests.campaigns.slurm VENV...

It needs a Slurm on this machine whose partition `urgent` preempts the partition `debug`, by
requeueing. Each VENV has c2c_hpc and one MPI library.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from c2c_hpc.storage.checkpoint import read_checkpoint

from ..jobs import CHECKOUT, ENVIRONMENT, Job, one_study

# Nothing is saved unless a stop saves it. The sweep never ends until it is shortened.
ENDLESS = "checkpoint_every: 1h\n" + one_study("N: 8, seeds: 2, sweeps: 1e11")


def slurm(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    return done.stdout.strip()


def field(number, name):
    return slurm("scontrol", "show", "job", number).partition(f" {name}=")[2].split()[0]


def wait(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never got there"
        time.sleep(0.2)


def preempt(_number):
    slurm("sbatch", "-p", "urgent", "--exclusive", "-o", os.devnull, "--wrap", "sleep 1")


def time_limit(number):
    """Lowered behind the job's back, so that Slurm's own SIGTERM ends it."""
    slurm("scontrol", "update", f"JobId={number}", "EndTime=now+2")


def idle_until_late(number):
    """Pause the job for most of its minute, so that the unbroken run is short too."""
    listed = slurm("scontrol", "listpids", number).splitlines()[1:]
    shell = min(int(line.split()[0]) for line in listed)
    family = psutil.Process(shell).children(recursive=True)
    for member in family:
        member.suspend()
    wait(lambda: field(number, "RunTime") >= "00:00:50")
    for member in family:
        member.resume()


# By name: what is done to the job, the options of sbatch, and whether it must start again.
WAYS = {
    "scancel": (lambda number: slurm("scancel", number), [], False),
    "scontrol requeue": (lambda number: slurm("scontrol", "requeue", number), [], True),
    "preemption": (preempt, [], True),
    "warning signal": (lambda number: slurm("scancel", "-b", "-s", "USR1", number), [], True),
    "time limit": (idle_until_late, ["--time=1", "--signal=B:URG@1"], True),
    "lowered time limit": (time_limit, ["--signal=B:URG@1"], True),
}


def trial(folder, venv, way):
    """Returns the job, the sweeps that the stop saved, and whether it was requeued."""
    act, options, _ = WAYS[way]
    job, log = Job(folder, ENDLESS), folder / "log"
    submit = ["sbatch", "--parsable", "-A", "root", "-p", "debug", "-n", 2, "-o", log]
    env = os.environ | ENVIRONMENT | {"C2C_VENV": venv}
    script = [CHECKOUT / "jobs" / "sweep.slurm", job.input, "--output", job.output, "--no-figures"]
    number = slurm(*submit, *options, *script, env=env, cwd=CHECKOUT)
    wait((job.output / "checkpoints" / "_run" / "progress.json").exists)
    time.sleep(1)
    act(number)
    wait(lambda: field(number, "JobState") not in ("RUNNING", "COMPLETING"))
    time.sleep(2)
    requeued = field(number, "Restarts") != "0"
    saved = [read_checkpoint(path).state.swept for path in job.checkpoints()]
    job.edit("1e11", str(max([0, *saved]) + 1000))
    if requeued:
        slurm("scontrol", "update", f"JobId={number}", "StartTime=now", "TimeLimit=10")
        wait(lambda: field(number, "JobState") in ("COMPLETED", "FAILED"))
        assert "resuming from 2 checkpoints" in log.read_text(), log.read_text()
    else:
        assert field(number, "JobState") == "CANCELLED"
        job.run()
    return job, saved, requeued


if __name__ == "__main__":
    for venv in sys.argv[1:]:
        for way in os.environ.get("WAYS", ",".join(WAYS)).split(","):
            with tempfile.TemporaryDirectory() as scratch:
                job, saved, requeued = trial(Path(scratch, "stopped"), venv, way)
                whole = Job(Path(scratch, "whole"), job.input.read_text())
                whole.run(ranks=2)
                good = len(saved) == 2 and requeued == WAYS[way][2] and not job.differences(whole)
                library = re.findall(r"ranks \((.*?)\)", (job.input.parent / "log").read_text())[0]
                verdict = (
                    "saved and identical"
                    if good
                    else f"FAILED\n{(job.input.parent / 'log').read_text()}"
                )
                print(
                    f"{venv} ({library}), {way}: {saved}, requeued {requeued}: {verdict}",
                    flush=True,
                )
