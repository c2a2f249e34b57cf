import fcntl
import importlib
import os
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core.dispatcher import Dispatcher

import c2c_hpc
from c2c_hpc import kernels
from c2c_hpc.kernels import jit
from c2c_hpc.studies.sweep import parse_sweep
from c2c_hpc.tasks.simulation import Simulation

from ..jobs import CHECKOUT, EVERY_KIND, Job, command, one_study

SMALL = one_study("N: 8, seeds: 4, sweeps: 100")


def without_mpi(folder):
    """An mpi4py that fails as the real one does when it finds no library."""
    (folder / "mpi4py").mkdir()
    (folder / "mpi4py" / "__init__.py").write_text("raise RuntimeError('cannot load MPI library')")
    return {"PYTHONPATH": str(folder)}


def test_one_process_runs_without_an_mpi_library(tmp_path):
    job = Job(tmp_path, SMALL)
    assert "no MPI library" in job.run(env=without_mpi(tmp_path))
    assert len(job.results()["s"]) == 1


@pytest.mark.parametrize("key", ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"])
def test_processes_that_each_think_they_are_alone_are_refused(tmp_path, key):
    job = Job(tmp_path, SMALL)
    assert "launcher does not match" in job.run(env=without_mpi(tmp_path) | {key: "4"}, expect=2)
    assert not job.output.exists()


@pytest.mark.mpi
def test_a_real_launcher_without_its_library_is_refused_once(tmp_path):
    job = Job(tmp_path, SMALL)
    assert (
        job.run(ranks=3, env=without_mpi(tmp_path), expect=2).count("launcher does not match") == 1
    )
    assert not job.output.exists()


@pytest.mark.mpi
def test_the_variables_of_the_other_mpi_are_refused(tmp_path):
    script = (
        "import mpi4py; mpi4py.rc.initialize = False; from mpi4py import "
        "MPI; print(MPI.get_vendor())"
    )
    vendor = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout
    env = {"PMI_SIZE": "2"} if "Open MPI" in vendor else {"OMPI_COMM_WORLD_SIZE": "2"}
    job = Job(tmp_path, SMALL)
    assert job.run(env=env, expect=2).startswith("c2c_hpc: error: the launcher does not match")
    assert not job.output.exists()


@pytest.mark.slow
def test_many_ranks_on_a_cold_cache_with_no_home_leave_the_install_untouched(tmp_path):
    install = shutil.copytree(
        CHECKOUT / "c2c_hpc",
        tmp_path / "site" / "c2c_hpc",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    before = sorted(install.rglob("*"))
    (tmp_path / "tmp").mkdir()
    # Permissions do not bind root, so these paths lead through a file.
    env = dict.fromkeys(("XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), f"{os.devnull}/cache")
    env |= {"TMPDIR": str(tmp_path / "tmp"), "PYTHONDONTWRITEBYTECODE": "1"}
    cold, warm = Job(tmp_path / "cold", SMALL), Job(tmp_path / "warm", SMALL)
    assert cold.run(ranks=4, env=env, cwd=install.parent).count("compiling") == 1
    assert list((tmp_path / "tmp").glob("c2c_hpc-*/*/*.filled"))
    warm.run()
    assert cold.differences(warm) == []
    assert list((tmp_path / "tmp").glob("c2c_hpc-*/*/*/*.nbc"))
    assert sorted(install.rglob("*")) == before


def test_a_change_to_any_kernel_file_changes_the_cache(tmp_path):
    (tmp_path / "caller.py").write_text("x = 1")
    (tmp_path / "callee.py").write_text("y = 1")
    before = jit.source_digest(tmp_path)
    (tmp_path / "callee.py").write_text("y = 2")
    assert jit.source_digest(tmp_path) != before


def test_each_kernel_has_one_signature_so_that_racing_ranks_write_the_same_files():
    script = "from tests.cluster.test_setup_faults import most_signatures; print(most_signatures())"
    assert (
        subprocess.run(
            [sys.executable, "-c", script], cwd=CHECKOUT, capture_output=True, text=True, check=True
        ).stdout
        == "1\n"
    )


def most_signatures():
    for point in parse_sweep(EVERY_KIND.replace("4e4", "1"), Path("s")).points:
        simulation = Simulation(point, 0)
        while not simulation.advance(point.schedule.sampling.period):
            pass
    modules = [
        importlib.import_module(f"c2c_hpc.kernels.{module.name}")
        for module in pkgutil.iter_modules(kernels.__path__)
    ]
    return max(
        len(item.signatures)
        for module in modules
        for item in vars(module).values()
        if isinstance(item, Dispatcher)
    )


def test_results_open_where_hdf5_locking_fails(tmp_path, uninterrupted, monkeypatch):
    monkeypatch.delenv("HDF5_USE_FILE_LOCKING", raising=False)
    job = Job.copy_of(uninterrupted, tmp_path)
    with (job.output / "results.h5").open("rb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        assert c2c_hpc.open_results(job.output)["fan"][0]["a"].value.shape == (12,)
        assert "L_ah" in command("analyze", job.output, "--no-figures")


def test_message_tags_do_not_grow_with_the_sweep():
    from c2c_hpc.cluster.world import World

    class Recorder:
        rank, size, tags = 0, 2, ()

        def issend(self, _message, _rank, tag):
            self.tags = (*self.tags, tag)

    world = World(Recorder())
    for task in (0, 40_000):
        world.send(1, task)
    assert len(set(world.communicator.tags)) == 1
    assert world.communicator.tags[0] <= 32767
