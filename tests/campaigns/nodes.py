"""A Slurm cluster of our own, from slurm_nodes.sh. It needs root."""

import os
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from ..jobs import CHECKOUT

HERE = Path(__file__).parent
AS_ROOT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}


def wait(condition, seconds=400):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never got there"
        time.sleep(0.5)
    return found


class Cluster:
    def __init__(self, folder, venv, **variables):
        self.folder = folder
        self.env = os.environ | AS_ROOT | variables
        self.env |= {
            "C2C_VENV": venv,
            "PYTHONPATH": str(HERE / "slow_site"),
            "SHARE": str(CHECKOUT),
        }

    def do(self, action, *arguments, **variables):
        command = ["bash", HERE / "slurm_nodes.sh", action, self.folder, *map(str, arguments)]
        env = self.env | variables
        done = subprocess.run(command, env=env, cwd=CHECKOUT, capture_output=True, text=True)
        return (done.stdout or done.stderr).strip()

    def slurm(self, *command, **variables):
        return self.do("on", "login", *command, **variables)

    def submit(self, job, *options, **variables):
        """The shipped script as it is, with an account and a partition."""
        ours = ["--parsable", "-A", "root", "-p", "debug", "-n", 4, "-o", job.input.parent / "log"]
        script = [CHECKOUT / "jobs" / "sweep.slurm", job.input, "--output", job.output]
        return self.slurm("sbatch", *ours, *options, *script, "--no-figures", **variables)

    def fields(self, number):
        words = self.slurm("scontrol", "show", "job", number).split()
        return dict(word.split("=", 1) for word in words if "=" in word)

    def ranks(self, number):
        """{rank: (node, process)} of a job."""
        found = {}
        for file in self.folder.glob("n*.pid"):
            with suppress(psutil.Error):
                for process in psutil.Process(int(file.read_text())).children(recursive=True):
                    with suppress(psutil.Error):
                        env = process.environ()
                        is_ours = env.get("SLURM_JOB_ID") == number and "C2C_OWN_RANK" in env
                        if is_ours and process.cmdline()[1:3] == ["-m", "c2c_hpc"]:
                            keys = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "SLURM_PROCID")
                            found[int(next(filter(None, map(env.get, keys))))] = file.stem, process
        return found


@contextmanager
def cluster(venv, **variables):
    with tempfile.TemporaryDirectory() as scratch:
        nodes = Cluster(Path(scratch), venv, **variables)
        try:
            assert not (problem := nodes.do("start")), problem
            yield nodes
        finally:
            nodes.do("stop")
