"""End jobs/sweep.slurm in every way on two nodes, and compare with an unbroken run.

usage: python -m tests.campaigns.slurm VENV [WAY...]

VENV has c2c_hpc and one MPI library. Each save takes 3 s.
"""

import re
import sys
import time

from c2c_hpc.storage.checkpoint import read_checkpoint

from ..jobs import Job, command
from .nodes import cluster, wait

# Nothing is saved unless a stop saves it. The sweep never ends until it is shortened.
ENDLESS = """\
checkpoint_every: 1h
defaults: {N: 8, seeds: 1, chains: 64, sweeps: 1e11}
studies:
  steady: {kind: ness, seeds: 2, left: {beta: 0.1, m: -1}, right: {beta: 0, m: -1}}
  tilted: {kind: cloning, left: {a: 1, h: 1.5}, right: {a: 1, h: 1.8}, tilt: {a: -0.3, h: 0.1}}
  splitting: {kind: escape, left: {beta: -0.1, m: -1, cutoff: 5}, right: same, start: {a: 1, h: 2}}
"""
NO_WARNING = "--signal=B:URG@1"
TWO_MINUTES_LATE = {"LATE_RANK": "3", "LATE_LIBRARY": "mpi4py.MPI", "LATE_SECONDS": "120"}


class Trial:
    """Each way returns the node that it has killed, if any."""

    def __init__(self, nodes, name, options):
        self.nodes, self.job = nodes, Job(nodes.folder / name, ENDLESS)
        self.stuck = self.job.input.with_name("stuck")
        late = TWO_MINUTES_LATE if name == "late_rank" else {}
        self.number = nodes.submit(self.job, *options, STUCK=str(self.stuck), **late)

    def scancel(self):
        self.nodes.slurm("scancel", self.number)

    def requeue(self):
        self.nodes.slurm("scontrol", "requeue", self.number)

    def preemption(self):
        urgent = ["-p", "urgent", "-N", 3, "--exclusive", "-o", "/dev/null", "--wrap", "sleep 1"]
        self.nodes.slurm("sbatch", *urgent)

    def warning(self):
        self.nodes.slurm("scancel", "-b", "-s", "USR1", self.number)

    def time_limit(self):
        """It comes by itself."""

    def lowered_limit(self):
        """Behind the job's back, so that Slurm's own SIGTERM ends it."""
        self.nodes.slurm("scontrol", "update", f"JobId={self.number}", "EndTime=now+2")

    def dead_node(self, rank=3):
        node = self.nodes.ranks(self.number)[rank][0]
        self.nodes.do("cut", node)
        self.nodes.do("kill", node)
        return node

    def dead_first_node(self):
        return self.dead_node(0)

    def killed_rank(self, rank=3):
        self.nodes.ranks(self.number)[rank][1].kill()

    def killed_root(self):
        self.killed_rank(0)

    def frozen_rank(self):
        self.nodes.ranks(self.number)[3][1].suspend()

    def late_rank(self):
        """The job has waited for rank 3 to start, and is then cancelled."""
        assert "stopped answering" not in self.job.input.with_name("log").read_text()
        self.scancel()

    def stuck_save(self):
        self.stuck.write_text("3")
        self.warning()


# By name: the options of sbatch, the ranks that can save, and the rank that must be named.
WAYS = {
    "scancel": ([], 4, None),
    "requeue": ([], 4, None),
    "preemption": ([], 4, None),
    "warning": ([], 4, None),
    "time_limit": (["--time=1", NO_WARNING], 4, None),
    "lowered_limit": ([NO_WARNING], 4, None),
    "dead_node": ([], 2, 3),
    "dead_first_node": ([], 2, None),
    "killed_rank": ([], 3, 3),
    "killed_root": ([], 3, 0),
    "frozen_rank": ([], 3, 3),
    "stuck_save": ([], 3, 3),
    "late_rank": ([], 4, None),
}


def outcome(nodes, way):
    options, able, culprit = WAYS[way]
    trial = Trial(nodes, way, options)
    job, log = trial.job, trial.job.input.with_name("log")

    def state():
        return nodes.fields(trial.number)["JobState"]

    wait((job.output / "checkpoints" / "_run" / "progress.json").exists)
    time.sleep(6)
    began, dead = time.monotonic(), getattr(trial, way)()
    wait(lambda: state() != "RUNNING")
    seconds = time.monotonic() - began
    nodes.slurm("scontrol", "hold", trial.number)
    wait(lambda: not nodes.ranks(trial.number) and state() != "COMPLETING")
    requeued = nodes.fields(trial.number)["Restarts"] != "0"
    saved = [read_checkpoint(path).state.swept for path in job.checkpoints()]
    is_named = culprit is None or all(
        re.search(rf"rank {culprit} on n\d", text)
        for text in (log.read_text(), command("status", job.output))
    )
    if dead:
        nodes.do("boot", dead)
    job.edit("1e11", str(max([0, *saved]) + 1000))
    if requeued:
        nodes.slurm("scontrol", "release", trial.number)
        nodes.slurm("scontrol", "update", f"JobId={trial.number}", "TimeLimit=10")
        wait(lambda: state() in ("COMPLETED", "FAILED"))
    else:
        job.run_here()
    whole = Job(job.input.parent / "whole", job.input.read_text())
    whole.run_here()
    is_same = (job.output / "results.h5").exists() and not job.differences(whole)
    text = f"{len(saved)} of {able} saved, left after {seconds:.0f} s, requeued {requeued}, "
    text += f"named {is_named}, identical {is_same}"
    good = (
        len(saved) == able
        and requeued == (way not in ("scancel", "late_rank"))
        and is_named
        and is_same
    )
    return text if good else f"{text}: FAILED\n{log.read_text()}"


if __name__ == "__main__":
    with cluster(sys.argv[1], SAVE_SECONDS="3", SLICE_SECONDS="0.5", FIRST_START_ONLY="1") as nodes:
        for way in sys.argv[2:] or WAYS:
            print(f"{way}: {outcome(nodes, way)}", flush=True)
