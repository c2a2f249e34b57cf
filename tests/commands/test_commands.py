import csv
import json
import re
import shutil
import signal
import subprocess
import sys

import pytest

import c2c_hpc

from ..jobs import CHECKOUT, ENDLESS, Job, command, finish, one_study, wait_for


@pytest.mark.slow
def test_provenance_names_the_cpus_that_simulated(tmp_path):
    job = Job(
        tmp_path,
        "studies: {s: {kind: onsager, method: uncorrelated, at: {a: 1, h: 2}, sweeps: 100}}",
    )
    generic = {"NUMBA_CPU_NAME": "generic"}
    assert "several CPU types" not in job.run_here()
    own = job.results().provenance["cpu"]
    command("analyze", job.output, "--no-figures", env=generic)
    assert [job.results().provenance[key] for key in ("cpu", "analysis_cpu")] == [own, "generic"]
    job.edit("100", "200")
    assert "several CPU types" in job.run(env=generic)
    assert job.results().provenance["cpu"] == ", ".join(sorted([own, "generic"]))
    assert "bit for bit" in job.results()["s"][0].attrs["notes"][0]


def test_status_does_not_call_a_purged_run_finished(tmp_path, uninterrupted):
    job = Job.copy_of(uninterrupted, tmp_path)
    shutil.rmtree(job.output / "checkpoints" / "rings")
    assert command("status", job.output).startswith("stopped")


@pytest.mark.slow
def test_status_and_analyze_on_a_live_partial_run(tmp_path):
    waiting = "  later: {kind: closed, N: 8, at: {a: 1, h: 2}, sweeps: 10}\n"
    job = Job(tmp_path, f"checkpoint_every: 0.1s\n{ENDLESS}{waiting}")
    process = job.start()
    wait_for(job.checkpoints, process)
    try:
        wait_for(lambda: "left" in command("status", job.output), process)
        log = command("analyze", job.output, "--no-figures")
    finally:
        process.send_signal(signal.SIGUSR1)
        finish(process, 75)
    assert "PARTIAL RESULTS" in log
    results = job.results()
    assert results.partial
    assert results["s"][0].attrs["partial"]
    assert "j_a" in results["s"][0]
    assert not list(results["later"][0])
    assert json.loads((job.output / "summary.json").read_text())["partial"]
    assert "Partial results" in (job.output / "report.html").read_text()
    assert re.match(
        r"stopped: 0.0% done, 0 of 12 tasks finished, about .* left", command("status", job.output)
    )


def test_status_of_a_finished_run(uninterrupted):
    assert command("status", uninterrupted.output).startswith(
        "finished: 100.0% done, 45 of 45 tasks"
    )


def test_analyze_without_checkpoints_keeps_the_results(tmp_path, uninterrupted):
    job = Job.copy_of(uninterrupted, tmp_path)
    shutil.rmtree(job.output / "checkpoints")
    shutil.rmtree(job.output / "tables")
    command("analyze", job.output, "--no-figures")
    assert job.differences(uninterrupted) == []
    assert (job.output / "tables" / "fan_currents.csv").exists()


@pytest.mark.parametrize("name", ["status", "analyze"])
def test_a_folder_without_a_run_is_refused(tmp_path, name):
    assert "holds no run" in command(name, tmp_path, expect=2)
    assert not list(tmp_path.iterdir())


def test_a_bare_number_is_no_walltime(tmp_path):
    assert "--walltime: '3600' is not" in Job(tmp_path, one_study()).run(
        "--walltime", "3600", expect=2
    )


@pytest.mark.slow
def test_predict(tmp_path):
    log = command(
        "predict",
        "--left",
        "beta=0.02,m=-1",
        "--right",
        "{beta: 0.02, m: -2.5}",
        "-N",
        80,
        "--output",
        tmp_path,
    )
    expected = c2c_hpc.predict({"beta": 0.02, "m": -1}, {"beta": 0.02, "m": -2.5}, 80)
    assert f"j_a = {expected.j_a:.4g}" in log
    assert (
        "enters the condensed phase, from site {} to site {}".format(*expected.condensed_sites)
        in log
    )
    with (tmp_path / "prediction.csv").open() as file:
        assert [float(row["a"]) for row in csv.DictReader(file)] == pytest.approx(expected.a)
    assert (tmp_path / "prediction_path.png").exists()
    assert command("predict", CHECKOUT / "inputs" / "quick.yaml").count("j_a = ") == 7
    assert "comma inside a number" in command(
        "predict", "--left", "beta=0,1,m=-1", "--right", "a=1,h=2", expect=2
    )


@pytest.mark.slow
def test_predict_the_covariance(tmp_path):
    ends = ("--left", "beta=0.1,m=-1", "--right", "beta=0,m=-1")
    log = command("predict", *ends, "-N", 100_000, "--correlations", "--output", tmp_path)
    assert re.search(
        r"N C within each of 10 cells, from left to right: 0\.0\d+ .* -0\.00\d+\n", log
    )
    assert (tmp_path / "prediction_covariance.png").exists()


def test_the_installed_command_is_the_same_program():
    program = shutil.which("c2c-hpc", path=sys.prefix + "/bin")
    assert subprocess.run(
        [program, "--version"], capture_output=True, text=True, check=True
    ).stdout == command("--version")


def test_the_notebook_api_needs_no_mpi(uninterrupted):
    script = (
        "import sys; sys.modules['mpi4py'] = None\n"
        "from c2c_hpc import *\n"
        "value, error = open_results(sys.argv[1])['fan'].fits['onsager_fit/N12']['L']\n"
        "print(value.shape, error.shape, *densities(0, -1))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, uninterrupted.output],
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout == "(2, 2) (2, 2) 1.0 2.0\n"
