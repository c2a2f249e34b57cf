"""Start the program as a user would, and compare what it writes."""

import io
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import redirect_stdout, suppress
from pathlib import Path

import h5py
import psutil

import c2c_hpc
from c2c_hpc.cluster.supervisor import launcher
from c2c_hpc.cluster.world import World
from c2c_hpc.pipeline.steps import Request, analyze_folder
from c2c_hpc.storage.store import Store

from .warm_start import COLD, search_path

CHECKOUT = Path(__file__).parents[1]
ENVIRONMENT = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}

SLOW_SITE = {"PYTHONPATH": search_path(CHECKOUT / "tests" / "campaigns" / "slow_site")}
# An endless job is only there to be stopped, so it sleeps between its slices and spares the cores.
_IDLING, FULL_SPEED = SLOW_SITE | {"SLICE_SECONDS": "0.15"}, {"SLICE_SECONDS": "0"}

EVERY_KIND = """\
base_seed: 11
checkpoint_every: 0.01s
defaults: {N: 12, seeds: 3, sweeps: 6000}
studies:
  fan:
    kind: ness
    left: [{beta: 0.1, m: -0.9}, {beta: 0.1, m: -0.5}]
    right: {beta: 0, m: -1}
    onsager_fit: true
    correlations: true
    conditional_currents: true
    current_noise: true
    chains: 70
  long_warmup: {kind: ness, dynamics: unpinned, left: {a: 1, h: 1.2}, right: {a: 2, h: 7},
    warmup: 4e4}
  gradient: {kind: onsager, N: [8, 12], at: {a: 1, h_tilde: 1.5}}
  rings: {kind: onsager, method: green_kubo, N: 32, at: {a: 1, h_tilde: 2},
    target_error: 0.045, sweeps: 5e4}
  triplets: {kind: onsager, method: uncorrelated, at: {a: 1, h_tilde: 1.5}, sweeps: 1e5}
  isolated: {kind: closed, at: {a: 1, h_tilde: 3}}
  mixed: {kind: closed, moves: anywhere, start: spread, at: {a: 1, h_tilde: 3}}
  draining: {kind: transient, left: {beta: 0, m: -1}, right: sink, start: {a: 1, h_tilde: 3},
    peaks: [{site: 6, mass: 20}], chains: 70, times: [0, 10, 100, 3000, 12000]}
  one_chain: {kind: ness, chains: 1, left: {a: 1, h: 1.5}, right: {a: 1, h: 2}, sweeps: 3e4}
  escaping: {kind: transient, chains: 3, left: {beta: -0.1, m: -1, cutoff: 5}, right: same,
    start: {a: 1, h_tilde: 2}, times: [100, 3000, 30000]}
  periodic: {kind: ness, left: {cycle: [{a: 1, h: 1.5}, wall, {a: 2, h: 7}], every: 5},
    right: {a: 1, h: 1.5}, chains: 12}
  tilted: {kind: cloning, left: {a: 1, h: 1.5}, right: {a: 1, h: 1.8}, tilt: {a: -0.3, h: 0.1},
    chains: 70, sweeps: 3000}
  splitting: {kind: escape, left: {beta: -0.1, m: -1, cutoff: 5}, right: same,
    start: {a: 1, h_tilde: 2}, chains: 24}
"""


def one_study(settings=""):
    reservoirs = "left: {beta: 0.1, m: -1}, right: {beta: 0, m: -1}"
    return f"studies:\n  s: {{kind: ness, {reservoirs}, {settings}}}\n"


ENDLESS = one_study("N: 16, seeds: 4, sweeps: 1e11")


def start(*arguments, ranks=0, env=None, fault=None, **options):
    """With `ranks` = 0 there is no launcher. A `fault` names a function in faults.py."""
    program = [str(CHECKOUT / "tests" / "faults.py"), fault] if fault else ["-m", "c2c_hpc"]
    prefix = [launcher(), "-n", str(ranks)] if ranks else []
    command = [*prefix, sys.executable, *program, *map(str, arguments)]
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    # A warm start would not inherit the limits and the ignored signals that `preexec_fn` sets.
    environment = os.environ | ENVIRONMENT | (COLD if "preexec_fn" in options else {}) | (env or {})
    return subprocess.Popen(command, env=environment, text=True, **(streams | options))


def kill(process):
    """SIGKILL to the launcher and all its ranks, as a queue does."""
    with suppress(psutil.NoSuchProcess):
        family = [
            psutil.Process(process.pid),
            *psutil.Process(process.pid).children(recursive=True),
        ]
        for member in reversed(family):
            with suppress(psutil.NoSuchProcess):
                member.send_signal(signal.SIGKILL)
    return process.communicate()[0]


# Kernels compile far quicker without optimisation, but numba then warns that it cannot cache some.
QUICK_COMPILER = {"NUMBA_OPT": "0", "PYTHONWARNINGS": "ignore:Cannot cache compiled function"}


def finish(process, expect=0):
    try:
        log = process.communicate(timeout=240)[0]
    except subprocess.TimeoutExpired:
        raise AssertionError(f"the job hangs:\n{kill(process)}") from None
    assert not re.search(r"\.py:\d+: \w*Warning: ", log or ""), f"Python warned:\n{log}"
    assert expect is None or process.returncode == expect, f"exit {process.returncode}:\n{log}"
    return log


def command(*arguments, expect=0, **options):
    return finish(start(*arguments, **options), expect)


def wait_for(condition, process):
    deadline = time.monotonic() + 200
    while not condition():
        if process.poll() is not None or time.monotonic() > deadline:
            raise AssertionError(f"the job never got there:\n{kill(process)}")
        time.sleep(0.01)


def dataset_bytes(path):
    found = {}

    def keep(name, item):
        if isinstance(item, h5py.Dataset):
            found[name] = (item.shape, item[()].tobytes())

    with h5py.File(path) as file:
        file.visititems(keep)
    assert found
    return found


class Job:
    """An input file and its output folder."""

    def __init__(self, folder, text):
        folder.mkdir(parents=True, exist_ok=True)
        self.input, self.output = folder / "input.yaml", folder / "out"
        self.input.write_text(text)

    @classmethod
    def copy_of(cls, job, folder):
        copy = cls(folder, job.input.read_text())
        shutil.copytree(job.output, copy.output)
        return copy

    def start(self, *flags, figures=False, **options):
        flags = flags if figures else (*flags, "--no-figures")
        if "sweeps: 1e11" in self.input.read_text():
            options["env"] = _IDLING | (options.get("env") or {})
        return start(self.input, "--output", self.output, *flags, **options)

    def run(self, *flags, expect=0, **options):
        return finish(self.start(*flags, **options), expect)

    def run_here(self, figures=False):
        """Like `run`, without the seconds that a new process takes."""
        with redirect_stdout(io.StringIO()) as log:
            c2c_hpc.run(self.input, self.output, figures=figures)
        return log.getvalue()

    def analyze_here(self):
        with redirect_stdout(io.StringIO()) as log:
            analyze_folder(World(), Store(self.output), Request("", 0, figures=False))
        return log.getvalue()

    def start_computing(self, *flags, **options):
        process = self.start(*flags, **options)
        wait_for((self.output / "checkpoints" / "_run" / "progress.json").exists, process)
        return process

    def edit(self, old, new):
        assert old in self.input.read_text()
        self.input.write_text(self.input.read_text().replace(old, new))

    def checkpoints(self):
        return sorted(self.output.glob("checkpoints/*/*/*.ckpt"))

    def results(self):
        return c2c_hpc.open_results(self.output)

    def differences(self, other):
        """The names of the datasets that are not the same to the bit."""
        ours, theirs = (dataset_bytes(job.output / "results.h5") for job in (self, other))
        return [name for name in ours | theirs if ours.get(name) != theirs.get(name)]
