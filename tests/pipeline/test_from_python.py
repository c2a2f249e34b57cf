import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import nbformat
import numpy as np
import pytest
import yaml
from nbclient import NotebookClient

import c2c_hpc
from c2c_hpc.cluster.supervisor import launcher
from c2c_hpc.errors import InputError, StoppedEarly

from ..cluster.test_stopping import saved_sweeps
from ..jobs import ENDLESS, ENVIRONMENT, EVERY_KIND, Job, finish, one_study, wait_for

SMALL = one_study("N: 8, seeds: 2, sweeps: 100")


def script(text, *arguments, ranks=0):
    prefix = [launcher(), "-n", str(ranks)] if ranks else []
    return subprocess.Popen(
        [*prefix, sys.executable, "-c", f"import sys, c2c_hpc\n{text}", *map(str, arguments)],
        env=os.environ | ENVIRONMENT,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


@pytest.mark.slow
def test_a_dict_gives_the_bits_of_the_command_and_resumes(tmp_path, uninterrupted, capsys):
    job, sweep = Job(tmp_path, EVERY_KIND), yaml.safe_load(EVERY_KIND)
    sweep["studies"]["gradient"]["N"] = np.array([8, 12])
    sweep["studies"]["isolated"]["at"] = {"a": np.float64(1), "h_tilde": range(3, 4)}
    fewer = {name: sweep["studies"][name] for name in ("fan", "isolated")}
    c2c_hpc.run(sweep | {"studies": fewer, "output": job.output}, figures=False)
    results = c2c_hpc.run(sweep, job.output, figures=False)
    assert "resuming from 9 checkpoints" in capsys.readouterr().out
    assert job.differences(uninterrupted) == []
    assert results["fan"][0]["j_a"] == uninterrupted.results()["fan"][0]["j_a"]


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=pytest.mark.mpi)])
def test_bad_input_raises_the_commands_message(tmp_path, monkeypatch, ranks):
    monkeypatch.setattr(os, "environ", os.environ | ENVIRONMENT)
    job = Job(tmp_path, SMALL)
    assert c2c_hpc.run(job.input, job.output, ranks, False).provenance["ranks"] == ranks
    for edit in (("100", "50"), ("sweeps", "sweps")):
        job.edit(*edit)
        with pytest.raises(c2c_hpc.InputError) as refusal:
            c2c_hpc.run(job.input, job.output, ranks)
        assert job.run(expect=2) == f"c2c_hpc: error: {refusal.value}\n"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (({"studies": {"s": {"kind": "nes"}}},), "^studies.s.kind: 'nes' is not known"),
        (([1],), "a path or a dict"),
        (({}, 3), "output: 3"),
        (({}, None, 0), "ranks: 0"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(InputError, match=words):
        c2c_hpc.run(*arguments)


@pytest.mark.slow
def test_the_callers_process_is_left_as_it_was(tmp_path):
    text = """
import os, signal, threading, matplotlib, scipy.linalg, threadpoolctl
signal.signal(signal.SIGTERM, print)
threadpoolctl.threadpool_limits(2)
matplotlib.rcParams["text.usetex"] = True
def state():
    return (
        [signal.getsignal(number) for number in range(1, 32)],
        signal.pthread_sigmask(signal.SIG_BLOCK, []),
        [pool["num_threads"] for pool in threadpoolctl.threadpool_info()],
        dict(dict.items(matplotlib.rcParams)), dict(os.environ), threading.active_count(),
        sys.stdout, sys.stderr,
        [name in sys.modules for name in ("matplotlib.pyplot", "mpi4py.MPI", "pandas", "xarray")],
    )
before = state()
c2c_hpc.run(sys.argv[1], sys.argv[2])
assert state() == before, [k for k, pair in enumerate(zip(state(), before)) if pair[0] != pair[1]]
"""
    job = Job(tmp_path, SMALL)
    assert "could not be drawn" not in finish(script(text, job.input, job.output))
    assert (job.output / "figures" / "s_profiles.png").exists()


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=pytest.mark.mpi)])
def test_an_interrupt_saves_and_the_next_run_goes_on(tmp_path, ranks):
    text = """
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it
try:
    c2c_hpc.run(sys.argv[1], sys.argv[2], int(sys.argv[3]))
except KeyboardInterrupt:
    print("interrupted")
sweep = {"studies": {"s": {"kind": "closed", "N": 8, "at": {"a": 1, "h": 2}, "sweeps": 10}}}
print(c2c_hpc.run(sweep, sys.argv[2] + "2", figures=False))
"""
    job = Job(tmp_path, ENDLESS)
    process = script(text, job.input, job.output, ranks)
    wait_for((job.output / "checkpoints" / "_run" / "progress.json").exists, process)
    process.send_signal(signal.SIGINT)
    log = finish(process)
    assert "interrupted" in log
    assert "<Results: s>" in log
    assert saved_sweeps(job)


def test_a_walltime_in_another_thread(tmp_path):
    job, raised = Job(tmp_path, ENDLESS), []

    def work():
        try:
            c2c_hpc.run(job.input, job.output, walltime="1s")
        except StoppedEarly as stop:
            raised.append(str(stop))

    thread = threading.Thread(target=work)
    thread.start()
    thread.join()
    assert "walltime" in raised[0]


@pytest.mark.slow
@pytest.mark.mpi
@pytest.mark.parametrize("first", ["", "from mpi4py import MPI"])
def test_in_a_script_that_is_under_mpirun(tmp_path, first):
    text = f"""{first}
try:
    c2c_hpc.run({{}})
except c2c_hpc.InputError:
    results = c2c_hpc.run(sys.argv[1], sys.argv[2], figures=False)
    sys.stdout.write("got %d %s\\n" % (results.provenance["ranks"], results["s"][0]["j_a"].value))
"""
    job, alone = Job(tmp_path / "two", SMALL), Job(tmp_path / "one", SMALL)
    log = finish(script(text, job.input, job.output, ranks=2))
    current = c2c_hpc.run(alone.input, alone.output, figures=False)["s"][0]["j_a"].value
    assert log.count(f"got 2 {current}") == 2


@pytest.mark.slow
def test_a_sweep_runs_in_jupyter_with_a_progress_bar(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    for key, value in ENVIRONMENT.items():
        monkeypatch.setenv(key, value)
    cells = [
        "import c2c_hpc\nends = {'left': {'beta': 0.1, 'm': -1}, 'right': {'beta': 0, 'm': -1}}",
        "study = {'kind': 'ness', 'N': [10, 20], 'sweeps': 20_000} | ends",
        "c2c_hpc.run({'studies': {'s': study}}, figures=False)",
        "study['N'] += [40]",
        "results = c2c_hpc.run({'studies': {'s': study}}, ranks=2, figures=False)",
        "%matplotlib inline\nc2c_hpc.figures(results['s'])['s_profiles']",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    streams = "".join(output.get("text", "") for output in outputs)
    assert streams.count("\r") >= 2
    assert "on 2 ranks" in streams
    assert "resuming from 16 checkpoints" in streams
    assert {"text/html", "image/png"} <= {kind for one in outputs for kind in one.get("data", {})}
