"""Which launcher starts the ranks, and where, by the queue's variables and against stand-ins."""

import os
import subprocess
import sys

import pytest

from c2c_hpc.cluster import allocation, stopping
from c2c_hpc.cluster.launchers import choose_launch

from ..jobs import CHECKOUT
from .test_stopping import fake_program

SALLOC = {"SLURM_JOB_ID": "7", "SLURM_JOB_NUM_NODES": "1", "SLURM_TASKS_PER_NODE": "48"}
TWO_NODES = SALLOC | {"SLURM_JOB_NUM_NODES": "3", "SLURM_TASKS_PER_NODE": "48(x2),4"}
ON_NODE = {"SLURMD_NODENAME": "n1"}


@pytest.fixture
def launch(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)

    def choose(variables, srun_works=True, count=None, says="mpirun (Open MPI) 4.1.4"):
        fake_program(tmp_path, "mpirun", f"echo '{says}'")
        answer = "size 2" if srun_works else "size 1"
        path = fake_program(tmp_path, "srun", f"echo {answer}; echo {answer}")
        for key, value in (variables | {"PATH": path}).items():
            monkeypatch.setenv(key, value)
        monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8))
        monkeypatch.setattr("c2c_hpc.cluster.cores.cpu_quotas", list)
        found = choose_launch(
            count or allocation.all_ranks(), f"{tmp_path}/mpirun", dict(os.environ)
        )
        is_local = found.environment.get("HYDRA_LAUNCHER") == "fork"
        return (
            " ".join(found.command).removeprefix(f"{tmp_path}/").split(" /bin/sh")[0],
            is_local,
            found.note,
        )

    return choose


@pytest.mark.parametrize(
    ("variables", "program", "count"),
    [
        ({}, "mpirun", 8),
        (SALLOC, "srun", 48),
        (TWO_NODES | ON_NODE, "srun", 100),
        (TWO_NODES | {"SLURM_NTASKS": "64"}, "srun", 64),
        (SALLOC | ON_NODE, "srun", 8),
        (SALLOC | ON_NODE | {"SLURM_NTASKS": "1"}, "mpirun", 8),
        (SALLOC | ON_NODE | {"SLURM_STEP_ID": "0"}, "mpirun", 8),
    ],
)
def test_all_ranks_use_the_allocation(launch, variables, program, count):
    command, is_local, note = launch(variables)
    assert command.startswith(program)
    assert command.endswith(f"-n {count}")
    assert (is_local, note) == (program == "mpirun", "")


def test_without_a_working_srun_the_log_says_what_a_stop_would_lose(launch):
    command, is_local, note = launch(TWO_NODES, srun_works=False)
    assert (command, is_local) == ("mpirun -n 100", False)
    assert "cancellation" in note
    assert "checkpoint_every" in note


def test_open_mpi_passes_the_search_path_to_other_nodes(launch):
    command, _, _ = launch(TWO_NODES | {"PYTHONPATH": "mine"}, srun_works=False)
    assert command == "mpirun -n 100 -x PYTHONPATH"


@pytest.mark.parametrize(("hosts", "count"), [("a a b b b", 5), ("a a a", 3)])
def test_pbs_gives_its_hosts_and_ncpus_counts_one_ranks_cores(launch, tmp_path, hosts, count):
    (tmp_path / "nodes").write_text("\n".join(hosts.split()))
    command, is_local, _ = launch({"PBS_NODEFILE": str(tmp_path / "nodes"), "NCPUS": "1"})
    assert command.startswith(f"mpirun -n {count}")
    assert ("-machinefile" in command) == ("b" in hosts) != is_local


@pytest.mark.parametrize(
    ("says", "flags"),
    [
        ("mpirun (Open MPI) 5.0.11", ["-machinefile", "-x"]),
        ("HYDRA build details:", ["-machinefile"]),
        ("mpiexec version 1.2.11 -n, -np, --np --hostfile, --hosts --env --envall", ["--hostfile"]),
        ("a launcher that nobody knows", []),
    ],
)
def test_under_pbs_a_launcher_gets_only_flags_that_it_knows(launch, tmp_path, says, flags):
    (tmp_path / "nodes").write_text("a\nb\n")
    variables = {"PBS_NODEFILE": str(tmp_path / "nodes"), "PYTHONPATH": "mine"}
    command, _, _ = launch(variables, says=says)
    assert [word for word in command.split() if word.startswith("-")] == ["-n", *flags]


def test_a_task_of_an_array_asks_for_its_own_time(tmp_path, monkeypatch):
    squeue = 'case "$*" in *" 7_3 "*) echo 2:00;; *) echo 9:00;; esac'
    monkeypatch.setenv("PATH", fake_program(tmp_path, "squeue", squeue))
    for key, value in {"JOB_ID": "7", "ARRAY_JOB_ID": "7", "ARRAY_TASK_ID": "3"}.items():
        monkeypatch.setenv(f"SLURM_{key}", value)
    assert stopping.slurm_seconds_left() == 120


@pytest.mark.parametrize(
    ("minors", "named", "chosen"),
    [
        ({"3": 15, "3.13": 13}, "", "python3.13"),
        ({"3": 15}, "", ""),
        ({"3": 15}, "python3", "python3"),
    ],
)
def test_a_python_that_is_too_new_is_passed_over(tmp_path, minors, named, chosen):
    for name, minor in minors.items():
        pretend = f"import sys; sys.version_info = (3, {minor}, 0)"
        fake_program(tmp_path, f"python{name}", f'exec {sys.executable} -c "{pretend}; $2"')
    script = f"source {CHECKOUT}/jobs/venv.sh; PATH={tmp_path} PYTHON={named} find_python"
    done = subprocess.run(["bash", "-c", script], capture_output=True, text=True)
    assert done.stdout.strip() == chosen
    assert ("3.11 to 3.14" in done.stderr) == (not chosen)
