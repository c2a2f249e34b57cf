"""The job scripts, with stand-ins for the launcher and the queue."""

import os
import signal
import subprocess
import sys

import pytest

from ..cluster.test_stopping import fake_program
from ..jobs import CHECKOUT, wait_for


@pytest.fixture
def queue(tmp_path):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "activate").touch()
    (tmp_path / "nodes").write_text("n1\nn1\nn2\n")
    for name in ("scontrol", "qsub"):
        path = fake_program(tmp_path / "bin", name, f'echo "{name} $*" >> calls')
    fake_program(tmp_path / "bin", "squeue", 'echo "$STATE"')
    fake_program(tmp_path / "bin", "qstat", 'echo "$DESCRIPTION"')
    # The real supervisor, around a stand-in for the launcher and its ranks.
    python = f'printf "%s|" "$@" > launched; exec {sys.executable} -m c2c_hpc supervise mpirun'
    fake_program(tmp_path / "bin", "python", python)
    env = {"PATH": path, "C2C_VENV": str(tmp_path), "SLURM_NTASKS": "256", "SLURM_JOB_ID": "7"}
    env |= {"PBS_O_WORKDIR": str(tmp_path), "PBS_NODEFILE": str(tmp_path / "nodes")}

    def submit(script, launcher, *arguments, **more):
        fake_program(tmp_path / "bin", "mpirun", launcher)
        command = ["bash", CHECKOUT / "jobs" / script, *arguments]  # an absolute path stays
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


SAVING = """trap 'sleep 0.3; touch saved; exit 75' USR1
touch ready; for _ in $(seq 600); do sleep 0.1; done"""


@pytest.mark.parametrize("script", ["sweep.slurm", "sweep.pbs"])
@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGUSR2", "SIGXCPU"])
def test_every_stop_saves_and_a_cancelled_job_stays_cancelled(queue, tmp_path, script, name):
    shell = queue(script, SAVING)
    wait_for((tmp_path / "ready").exists, shell)
    shell.send_signal(getattr(signal, name))
    assert shell.wait(60) == 75
    assert (tmp_path / "saved").exists()
    assert (tmp_path / "calls").exists() == (name in ("SIGUSR2", "SIGXCPU"))


@pytest.mark.parametrize(
    ("state", "again"), [("COMPLETING None", False), ("COMPLETING TimeLimit", True)]
)
def test_slurms_own_word_decides_on_requeueing(queue, tmp_path, state, again):
    assert queue("sweep.slurm", "exit 75", STATE=state).wait(60) == 75
    assert (tmp_path / "calls").exists() == again


def test_an_edited_pbs_script_resubmits_itself_with_its_options(queue, tmp_path):
    copy = tmp_path / "mine.pbs"
    copy.write_text((CHECKOUT / "jobs" / "sweep.pbs").read_text().replace("04:00:00", "09:00:00"))
    description = "    Account_Name = lab\n    Resource_List.select = 2:ncpus=8\n"
    description += "    Variable_List = PBS_O_HOME=/h,MINE=1"
    assert queue(copy, "exit 75", DESCRIPTION=description, PBS_O_QUEUE="long").wait(60) == 75
    assert (tmp_path / "launched").read_text().endswith("--walltime|09:00:00|")
    assert (tmp_path / "calls").read_text() == (
        f"qsub -A lab -q long -l select=2:ncpus=8 -v "
        f"C2C_FIRST_JOB,C2C_INPUT,C2C_RESTARTS,C2C_VENV,MINE {copy}\n"
    )


def test_the_warning_signal_reaches_the_launcher_and_is_waited_for(queue, tmp_path):
    shell = queue("sweep.slurm", SAVING, "my $(input).yaml")
    wait_for((tmp_path / "ready").exists, shell)
    shell.send_signal(signal.SIGUSR1)
    assert shell.wait(60) == 75
    assert (tmp_path / "calls").read_text() == "scontrol requeue 7\n"
    assert (tmp_path / "launched").read_text() == "-m|c2c_hpc|run|--ranks|256|my $(input).yaml|"


def test_a_task_of_an_array_reads_and_requeues_itself_alone(queue, tmp_path):
    squeue = 'case "$*" in *" 7_3 "*) echo RUNNING;; *) echo COMPLETING;; esac'
    fake_program(tmp_path / "bin", "squeue", squeue)
    array = {"SLURM_ARRAY_JOB_ID": "7", "SLURM_ARRAY_TASK_ID": "3"}
    assert queue("sweep.slurm", "exit 75", **array).wait(60) == 75
    assert (tmp_path / "calls").read_text() == "scontrol requeue 7_3\n"


def test_requeueing_is_bounded(queue, tmp_path):
    assert queue("sweep.slurm", "exit 75", SLURM_RESTART_COUNT="100").wait(60) == 75
    assert not (tmp_path / "calls").exists()


@pytest.mark.parametrize(
    ("script", "program"), [("sweep.slurm", "scontrol"), ("sweep.pbs", "qsub")]
)
@pytest.mark.parametrize("is_refused", [True, False])
def test_a_refused_requeue_says_to_submit_again(
    queue, tmp_path, capfd, script, program, is_refused
):
    fake_program(tmp_path / "bin", program, f"exit {int(is_refused)}")
    assert queue(script, "exit 75").wait(60) == 75
    assert ("submit again" in capfd.readouterr().out) == is_refused
