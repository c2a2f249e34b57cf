"""The places where people start a run."""

import os
import subprocess
import sys

import pytest

from c2c_hpc.cluster import cores, supervisor

from ..jobs import CHECKOUT, Job, one_study
from .test_setup_faults import without_mpi
from .test_stopping import fake_program

SMALL = one_study("N: 8, seeds: 2, sweeps: 100")
SRUN_SHELL = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0", "SLURM_PTY_PORT": "4000"}


def test_one_process_in_an_srun_shell(tmp_path):
    assert "100.0% done" in Job(tmp_path, SMALL).run(env=SRUN_SHELL | {"PMI_SIZE": "4"})


@pytest.mark.mpi
def test_own_ranks_in_an_srun_shell_start_no_other_step(tmp_path):
    env = SRUN_SHELL | {"SLURM_JOBID": "7", "SLURM_NODELIST": "localhost", "SLURM_NNODES": "1"}
    env |= {"SLURM_TASKS_PER_NODE": "1", "PATH": fake_program(tmp_path, "srun", "exit 1")}
    assert "on 2 ranks" in Job(tmp_path, SMALL).run("--ranks", 2, env=env)


@pytest.mark.parametrize(
    "env",
    [{"PALS_RANKID": "0", "PALS_LOCAL_SIZE": "4"}, {"PALS_RANKID": "3"}, {"ALPS_APP_PE": "1"}],
    ids=lambda env: "-".join(env),
)
def test_cray_launchers_with_another_library_are_refused(tmp_path, env):
    job = Job(tmp_path, SMALL)
    assert "launcher does not match" in job.run(env=without_mpi(tmp_path) | env, expect=2)
    assert not job.output.exists()


@pytest.mark.parametrize(
    ("membership", "files", "quotas"),
    [
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "150000 100000"}, [1.5]),
        ("0::/outside", {"cpu.max": "300000 100000"}, [3]),
        (
            "3:memory:/m\n2:cpu,cpuacct:/",
            {"cpu,cpuacct/cpu.cfs_quota_us": "200000", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            [2],
        ),
        ("2:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, []),
    ],
)
def test_cpu_quotas(tmp_path, membership, files, quotas):
    for name, text in (files | {"cgroup": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cores.cpu_quotas(tmp_path / "cgroup", tmp_path) == quotas


@pytest.mark.parametrize(("quota", "expected"), [(0.5, 1), (2.5, 2), (99, 8)])
def test_the_quota_bounds_the_ranks(monkeypatch, quota, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8))
    monkeypatch.setattr(cores, "cpu_quotas", lambda: [quota])
    monkeypatch.setattr(os, "environ", {})
    assert cores.usable_cores() == expected


def test_ranks_that_think_they_are_alone_start_no_more_ranks(monkeypatch, tmp_path, capfd):
    fake_program(tmp_path, "mpirun", 'shift 2; exec "$@"')
    monkeypatch.setattr(supervisor, "launcher", lambda: str(tmp_path / "mpirun"))
    assert supervisor.start_ranks(2, ["-m", "c2c_hpc", "a.yaml", "--ranks", "2"]) == 2
    assert "do not know each other" in capfd.readouterr().err


def test_intels_shell_script_is_passed_over(tmp_path):
    for name in ("mpirun", "mpiexec.hydra"):
        fake_program(tmp_path, name, "exit 0")
    assert supervisor._real_launcher(str(tmp_path / "mpirun")) == str(tmp_path / "mpiexec.hydra")


def test_an_environment_with_its_own_mpi_is_left_alone(tmp_path):
    (tmp_path / "bin").mkdir()
    spy = f'echo "$*" >> {tmp_path}/calls; case "$*" in *pip*) exit 1;; esac; '
    spy += f'exec {sys.executable} "$@"'
    fake_program(tmp_path / "bin", "python", spy)
    command = [CHECKOUT / "jobs" / "local.sh", "--version"]
    env = os.environ | {"C2C_VENV": str(tmp_path)}
    assert subprocess.run(command, env=env, capture_output=True).stdout.startswith(b"c2c_hpc ")
    assert "pip" not in (tmp_path / "calls").read_text()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bin", "calls"]


def test_the_constraints_pin_every_dependency():
    from importlib.metadata import requires

    from packaging.requirements import Requirement
    from packaging.utils import canonicalize_name

    lines = (CHECKOUT / "constraints.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    pins = {canonicalize_name(name): version for name, version in pins.items()}
    for requirement in map(Requirement, requires("c2c_hpc")):
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier
        assert "==" not in str(requirement.specifier)
