"""Logs, quotas, personal settings, the kernel cache, paths and the locale cost no work."""

import errno
import fcntl
import os
import shutil
import signal
import subprocess
import sys

import pytest

from c2c_hpc import open_results
from c2c_hpc.errors import InputError
from c2c_hpc.paths import user_path
from c2c_hpc.storage.forgiving_file import ForgivingFile

from ..cluster.test_stopping import saved_sweeps
from ..jobs import CHECKOUT, ENDLESS, QUICK_COMPILER, Job, command, finish, one_study

SMALL = one_study("N: 8, seeds: 2, sweeps: 100")
OWN_LAUNCHER = pytest.param(["--ranks", 2], marks=pytest.mark.mpi)


@pytest.mark.slow
@pytest.mark.parametrize("flags", [[], OWN_LAUNCHER])
@pytest.mark.parametrize("log", ["dead", "full"])
def test_a_log_that_cannot_be_written(tmp_path, log, flags):
    reader, writer = os.pipe()
    os.close(reader)
    with open("/dev/full" if log == "full" else writer, "wb") as stream:
        job = Job(tmp_path, SMALL)
        job.run(*flags, stdout=stream)
    assert not job.results().partial


@pytest.mark.slow
def test_a_log_that_nobody_reads_does_not_hold_up_a_stop(tmp_path):
    reader, writer = os.pipe()
    os.write(writer, bytes(fcntl.fcntl(writer, fcntl.F_GETPIPE_SZ)))
    job = Job(tmp_path, ENDLESS)
    process = job.start_computing(stdout=writer)
    process.send_signal(signal.SIGTERM)
    finish(process, 75)
    assert saved_sweeps(job)
    os.close(reader)
    os.close(writer)


def test_closed_streams(tmp_path):
    job = Job(tmp_path, SMALL)
    job.run(preexec_fn=lambda: os.closerange(0, 3))
    assert not job.results().partial


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [0, pytest.param(2, marks=pytest.mark.mpi)])
def test_a_quota_gives_one_clear_error(tmp_path, uninterrupted, ranks):
    job = Job.copy_of(uninterrupted, tmp_path)
    log = job.run(ranks=ranks, fault="quota:20000", expect=1)
    assert log.count("Disk quota exceeded") == 1
    assert "Traceback" not in log
    assert job.differences(uninterrupted) == []
    assert not list(job.output.rglob("*.c2c-tmp"))


def test_hdf5_reads_back_what_never_reached_the_disk(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    with ForgivingFile(tmp_path / "f") as file:
        file.write(b"abcd")
        monkeypatch.setattr(os, "pwrite", refuse)
        file.seek(2)
        file.write(b"XYZ")
        file.seek(1)
        assert (file.readinto(buffer := bytearray(5)), buffer) == (5, b"bXYZ\0")
        with pytest.raises(OSError, match="quota"):
            file.check()


@pytest.mark.mpi
@pytest.mark.mpio
def test_serial_hdf5_on_request_and_where_there_are_no_locks(tmp_path, uninterrupted):
    job = Job.copy_of(uninterrupted, tmp_path)
    assert "serial HDF5" in command("analyze", job.output, "--no-figures", "--serial-hdf5", ranks=2)
    assert "file system has no locks" in job.run(ranks=2, fault="no_locks")
    job.edit("base_seed", "serial_hdf5: true\nbase_seed")
    assert "serial HDF5" in job.run(ranks=2)
    assert job.differences(uninterrupted) == []


@pytest.mark.slow
def test_figures_ignore_personal_settings_and_one_that_fails_costs_only_itself(tmp_path):
    plain, personal = Job(tmp_path / "plain", SMALL), Job(tmp_path / "personal", SMALL)
    plain.run_here(figures=True)
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\naxes.facecolor: red\n")
    env = {"MATPLOTLIBRC": str(tmp_path / "matplotlibrc"), "MPLBACKEND": "nonsense"}
    log = personal.run(figures=True, env=env, cwd=tmp_path, fault="failing_figure:isotherms")
    assert "the figure isotherms could not be drawn" in log
    ours, theirs = (
        {path.name: path.read_bytes() for path in job.output.glob("figures/*.png")}
        for job in (personal, plain)
    )
    del theirs["isotherms.png"]
    assert ours == theirs
    assert "isotherms could not be drawn" in (personal.output / "report.html").read_text()


@pytest.mark.slow
def test_a_damaged_kernel_cache_is_compiled_again(tmp_path):
    text = "studies: {s: {kind: onsager, method: uncorrelated, at: {a: 1, h: 2}, sweeps: 100}}"
    env = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | QUICK_COMPILER
    first, second, third = (Job(tmp_path / name, text) for name in "abc")
    assert "compiling" in first.run(env=env)
    files = sorted(tmp_path.glob("cache/**/*.nbc"))
    assert len(files) >= 3
    for number, path in enumerate(files):
        data = bytearray(path.read_bytes())
        data[len(data) // 2] ^= 1
        path.write_bytes(data if number % 3 else data[:100])
    assert "compiling" in second.run(env=env)
    assert "compiling" not in third.run(env=env)
    assert first.differences(second) == first.differences(third) == []


def test_each_copy_of_the_source_has_a_kernel_cache_of_its_own(tmp_path):
    shutil.copytree(CHECKOUT / "c2c_hpc", tmp_path / "c2c_hpc")
    script = "from c2c_hpc.kernels.jit import cache_folder; print(cache_folder())"
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    ours, copys, again = (
        subprocess.check_output([sys.executable, "-c", script], cwd=folder, env=env)
        for folder in (CHECKOUT, tmp_path, CHECKOUT)
    )
    assert ours == again != copys


@pytest.mark.slow
def test_every_path_is_expanded(tmp_path, monkeypatch):
    (tmp_path / "a.yaml").write_text(f"output: $PLACE/x\n{SMALL}")
    env = {"HOME": str(tmp_path), "PLACE": str(tmp_path / "scratch")}
    env |= {"XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME", os.path.expanduser("~/.cache"))}
    options = {"cwd": tmp_path / "work"}
    options["cwd"].mkdir()
    refusal = command("~/a.yaml", env=env | {"PLACE": ""}, expect=2, **options)
    assert "line 1: output: the variable PLACE" in refusal
    command("~/a.yaml", "--no-figures", env=env, **options)
    del env["PLACE"]
    command("${HOME}/a.yaml", "--output=~/z", "--no-figures", env=env, **options)
    assert command("status", "~/scratch/x", env=env, **options).startswith("finished")
    assert not list(options["cwd"].iterdir())
    monkeypatch.setenv("HOME", str(tmp_path))
    assert list(open_results("~/z")) == list(open_results("$HOME/scratch/x")) == ["s"]


def test_paths_that_only_look_like_variables_stay_text(tmp_path):
    (tmp_path / "a$UNSET_b").mkdir()
    for name in ("a$UNSET_b", "$(x) $1 ~"):
        assert user_path(tmp_path / name) == tmp_path / name
    assert str(user_path("a$$b")) == "a$b"
    with pytest.raises(InputError, match="home folder"):
        user_path("~nobody-at-all/x")


@pytest.mark.slow
def test_any_name_runs_in_an_ascii_locale_and_resumes_in_another(tmp_path):
    text = "output: résultat\n" + SMALL.replace(" s:", " βé:")
    (tmp_path / "a.yaml").write_text(text, encoding="utf-8")
    env = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command("a.yaml", env=env, cwd=tmp_path)
    command("predict", "a.yaml", "--output", "guess", env=env, cwd=tmp_path)
    assert "βé: 1 of 1" in command("status", "résultat", cwd=tmp_path)
    assert "resuming from 2" in command("a.yaml", "--no-figures", cwd=tmp_path)
    assert (tmp_path / "résultat" / "figures" / "βé_profiles.png").exists()


def test_vector_code_needs_no_typed_pointers():
    script = (
        "from llvmlite import ir; from c2c_hpc.kernels.simd import F64, I64, Memory\n"
        "kind = ir.FunctionType(ir.VoidType(), [ir.PointerType()] * 2)\n"
        "f = ir.Function(ir.Module(), kind, 'f')\n"
        "b = ir.IRBuilder(f.append_basic_block())\n"
        "row = Memory(b, f.args[0], F64).at(Memory(b, f.args[1], I64).number())\n"
        "row.at(4).store(row.load(4)); print(f)"
    )
    code = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "load <4 x double>, ptr" in code
    assert "*" not in code
