"""Choose how to launch the ranks so that all can save, and say what is at risk if none can."""

import math
import os
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from . import allocation
from .pulse import patience
from .signals import STOP_SIGNALS

_PRINT_MPI_VENDOR = """import mpi4py; mpi4py.rc(initialize=False); from mpi4py import MPI
print(MPI.get_vendor()[0], "--with-pmix" in MPI.Get_library_version(), sep=",")"""
_PRINT_WORLD_SIZE = "from mpi4py import MPI; print('size', MPI.COMM_WORLD.size)"
_THIS_NODE_ONLY = {
    "HYDRA_LAUNCHER": "fork",
    "HYDRA_RMK": "user",
    "I_MPI_HYDRA_BOOTSTRAP": "fork",
    "OMPI_MCA_ras": "^slurm",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "PRTE_MCA_ras": "^slurm",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
}


class Launch(NamedTuple):
    """How to start the ranks: the launcher's command, its environment, and a note for the log."""

    command: list[str]
    environment: dict[str, str]
    note: str = ""


def _output(command: list[str], environment: dict[str, str]) -> str:
    with suppress(OSError, subprocess.SubprocessError):
        done = subprocess.run(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=2 * patience(),
        )
        return done.stdout.decode(errors="replace")
    return ""


def _slurms_pmi_library(srun: str) -> str:
    prefix = Path(srun).resolve().parents[1]
    found = chain(prefix.glob("lib*/libpmi2.so*"), prefix.glob("lib*/*/libpmi2.so*"))
    return str(next(found, "libpmi2.so"))


def _srun(count: int, environment: dict[str, str]) -> Launch | None:
    """A launch by srun, or None if no trial start of two ranks works.

    srun is preferred because Slurm signals its own tasks, and leaves the others alone when one
    dies.
    """
    if (program := shutil.which("srun")) is None:
        return None
    vendor, _, has_pmix = _output([sys.executable, "-c", _PRINT_MPI_VENDOR], environment).partition(
        ","
    )
    plugins = ["--mpi=pmix" if vendor == "Open MPI" or "True" in has_pmix else "--mpi=pmi2", ""]
    if vendor == "Intel MPI":
        environment = {"I_MPI_PMI_LIBRARY": _slurms_pmi_library(program)} | environment
    step = [program, "--overlap", "--kill-on-bad-exit=0", "--wait=0", "--export=ALL"]
    for plugin in plugins:  # the second is the site's own choice, as on a Cray
        command = [*step, plugin] if plugin else [*step]
        probe = [*command, "-N1", "-n2", "--overcommit", sys.executable, "-c", _PRINT_WORLD_SIZE]
        if _output(probe, environment).count("size 2") == 2:
            if count > allocation.slurm_slots():
                command.append("--overcommit")
            return Launch([*command, "-n", str(count)], environment)
    return None


def _shell_that_delays_a_death() -> list[str]:
    """A shell command to wrap each rank in, which lingers if a signal kills its rank.

    mpirun kills all ranks as soon as it sees one die. The delay gives the others time to save.
    """
    names = " ".join(number.name.removeprefix("SIG") for number in STOP_SIGNALS)
    # A trapped signal ends `wait` early.
    script = (
        f"trap 'again=1; kill -USR1 $! 2>/dev/null' {names}; "
        '"$@" & again=1; while [ "$again" ]; do again=; wait $!; code=$?; done; '
        f"trap '' {names}; [ $code -le 128 ] || sleep {math.ceil(patience())}; exit $code"
    )
    return ["/bin/sh", "-c", script, "rank"]


def _flags_across_nodes(mpirun: str, environment: dict[str, str]) -> list[str]:
    """The flags that hand PBS's node file and PYTHONPATH to mpirun, where it needs them.

    A flag is used only if the launcher's version or help text shows that it takes it. Cray's PALS,
    for one, refuses the flags of the others, and needs none under PBS.
    """
    version = _output([mpirun, "--version"], environment)
    is_open_mpi = "Open MPI" in version or "OpenRTE" in version
    flags = []
    if allocation.pbs_reaches_elsewhere():
        if is_open_mpi or "HYDRA" in version or "Intel(R) MPI" in version:
            known = ["-machinefile"]
        else:
            help_text = _output([mpirun, "--help"], environment)
            known = re.findall(r"(?<![\w-])--?(?:machine|host)file\b", help_text)
        if known:
            flags += [known[0], os.environ["PBS_NODEFILE"]]
    if is_open_mpi and "PYTHONPATH" in environment:  # the others pass on all variables
        flags += ["-x", "PYTHONPATH"]
    return flags


def choose_launch(count: int, mpirun: str | None, environment: dict[str, str]) -> Launch | None:
    """Choose between srun and mpirun for `count` ranks. Returns None if neither can be used."""
    under_slurm = allocation.slurm_reaches_elsewhere()
    under_pbs = allocation.pbs_reaches_elsewhere()
    if "SLURM_STEP_ID" in environment:  # else the ranks would take themselves for its tasks
        environment = {k: v for k, v in environment.items() if not k.startswith(("PMI_", "PMIX_"))}
    fills_job = allocation.in_batch_script() and count <= allocation.slurm_slots()
    if (under_slurm or fills_job) and (launch := _srun(count, environment)):
        return launch
    if mpirun is None:
        return None
    is_hydra = Path(mpirun).resolve().with_name("mpiexec.hydra").exists()
    command = [mpirun, "-n", str(count)]
    if not (under_slurm or under_pbs):
        return Launch([*command, *_shell_that_delays_a_death()], _THIS_NODE_ONLY | environment)
    command += _flags_across_nodes(mpirun, environment)
    events = "a lost node" if is_hydra else "a cancellation, preemption, or a lost node"
    note = (
        f"mpirun is used. After {events} it may kill the ranks before they save, and each then "
        "loses up to `checkpoint_every` of work. A stop by the walltime or its warning saves all."
    )
    if under_slurm:
        note = "srun cannot start this MPI library, so " + note
    return Launch([*command, *_shell_that_delays_a_death()], environment, note)
