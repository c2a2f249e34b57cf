"""The job scripts, with stand-ins for the launcher and the queue."""

import os
import signal
import subprocess

import pytest

from .jobs import CHECKOUT, wait_for
from .test_stopping import fake_program


@pytest.fixture
def queue(tmp_path):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "activate").touch()
    (tmp_path / "nodes").write_text("n1\nn1\nn2\n")
    for name in ("scontrol", "qsub"):
        path = fake_program(tmp_path / "bin", name, f'echo "{name} $*" >> calls')
    env = {"PATH": path, "C2C_VENV": str(tmp_path), "SLURM_NTASKS": "256", "SLURM_JOB_ID": "7"}
    env |= {"PBS_O_WORKDIR": str(tmp_path), "PBS_NODEFILE": str(tmp_path / "nodes")}

    def submit(script, launcher, *arguments, **more):
        fake_program(tmp_path / "bin", "mpirun", f'printf "%s|" "$@" > launched\n{launcher}')
        command = ["bash", CHECKOUT / "jobs" / script, *arguments]
        return subprocess.Popen(command, cwd=tmp_path, env=os.environ | env | more)

    return submit


@pytest.mark.parametrize(
    ("script", "again"), [("sweep.slurm", "scontrol requeue 7"), ("sweep.pbs", "qsub")]
)
@pytest.mark.parametrize("code", [0, 1, 2, 75])
def test_only_an_early_stop_is_requeued(queue, tmp_path, script, again, code):
    assert queue(script, f"exit {code}").wait(60) == code
    calls = (tmp_path / "calls").read_text() if (tmp_path / "calls").exists() else ""
    assert calls.startswith(again) == (code == 75)


def test_the_warning_signal_reaches_the_launcher_and_is_waited_for(queue, tmp_path):
    launcher = (
        "trap 'sleep 0.3; exit 75' USR1; sleep 0.3; touch ready; for _ in "
        "$(seq 600); do sleep 0.1; done"
    )
    shell = queue("sweep.slurm", launcher, "my $(input).yaml")
    wait_for((tmp_path / "ready").exists, shell)
    shell.send_signal(signal.SIGUSR1)
    assert shell.wait(60) == 75
    assert (tmp_path / "calls").read_text() == "scontrol requeue 7\n"
    assert (tmp_path / "launched").read_text() == "-n|256|python|-m|c2c_hpc|my $(input).yaml|"


def test_requeueing_is_bounded(queue, tmp_path):
    assert queue("sweep.slurm", "exit 75", SLURM_RESTART_COUNT="100").wait(60) == 75
    assert not (tmp_path / "calls").exists()
