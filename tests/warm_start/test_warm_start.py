"""A warm start is used where it is meant to be, and the job dies with its client."""

import os
import re
import shutil
import signal

import psutil
import pytest

from ..jobs import CHECKOUT, ENDLESS, Job, command, finish
from . import COLD


@pytest.fixture(autouse=True)
def _needs_the_server():
    if not os.environ.get("WARM_START_SOCKET"):
        pytest.skip("all jobs start cold")


@pytest.mark.parametrize(
    ("env", "is_warm"), [({}, True), (COLD, False), ({"PYTHONHASHSEED": "7"}, False)]
)
def test_a_job_is_a_fork_unless_it_must_start_cold_and_a_kill_ends_it(tmp_path, env, is_warm):
    job = Job(tmp_path, ENDLESS)
    process = job.start_computing(env=env)
    try:
        worker = psutil.Process(int(re.search(r"\(process (\d+)", job.run(expect=2))[1]))
    finally:
        process.kill()
    finish(process, -signal.SIGKILL)
    assert (worker.pid != process.pid) == is_warm
    assert not psutil.wait_procs([worker], 10)[1]


def test_a_copy_of_the_package_runs_its_own_code(tmp_path):
    copy = shutil.copytree(CHECKOUT / "c2c_hpc", tmp_path / "c2c_hpc")
    with (copy / "__init__.py").open("a") as file:
        file.write("__version__ = 'copy'\n")
    assert command("--version", cwd=tmp_path) == "c2c_hpc copy\n"


def test_a_job_runs_without_the_server(tmp_path):
    assert command("--version", env={"WARM_START_SOCKET": str(tmp_path)}) == command("--version")
