"""What Slurm or PBS has granted, by their variables."""

import os
import re
from contextlib import suppress
from pathlib import Path

from .cores import usable_cores


def number_in(key: str) -> int:
    text = os.environ.get(key, "")
    return int(text) if text.isdecimal() else 0


def slurm_job() -> str:
    """The name by which Slurm knows this job alone: one task of an array has the array's ID."""
    array, task = (os.environ.get(f"SLURM_ARRAY_{key}_ID", "") for key in ("JOB", "TASK"))
    name = f"{array}_{task}" if array and task else os.environ.get("SLURM_JOB_ID", "")
    return name if re.fullmatch(r"\d+(_\d+)?", name) else ""


def job_name() -> str:
    """The same over all requeues of a job. Empty outside a queue."""
    return slurm_job() or os.environ.get("C2C_FIRST_JOB") or os.environ.get("PBS_JOBID", "")


def slurm_slots() -> int:
    """From a list such as 2(x3),1, unless the tasks are counted."""
    groups = re.findall(r"(\d+)(?:\(x(\d+)\))?", os.environ.get("SLURM_TASKS_PER_NODE", ""))
    return number_in("SLURM_NTASKS") or sum(int(each) * int(nodes or 1) for each, nodes in groups)


def slurm_reaches_elsewhere() -> bool:
    """The shell of `salloc` usually stays on the login node, which has no SLURMD_NODENAME."""
    nodes = number_in("SLURM_JOB_NUM_NODES") * bool(slurm_job())
    return nodes > 1 or (nodes == 1 and "SLURMD_NODENAME" not in os.environ)


def in_batch_script() -> bool:
    """Where no step holds the job's cores yet."""
    return "SLURMD_NODENAME" in os.environ and "SLURM_STEP_ID" not in os.environ


def pbs_slots() -> list[str]:
    """A host's name for each rank that it is meant for."""
    with suppress(KeyError, OSError, ValueError):
        return Path(os.environ["PBS_NODEFILE"]).read_text().split()
    return []


def pbs_reaches_elsewhere() -> bool:
    return len(set(pbs_slots())) > 1


def reaches_elsewhere() -> bool:
    return slurm_reaches_elsewhere() or pbs_reaches_elsewhere()


def all_ranks() -> int:
    """What `all` means here."""
    if slurm_reaches_elsewhere():
        return max(1, slurm_slots())
    return len(pbs_slots()) if pbs_reaches_elsewhere() else usable_cores(len(pbs_slots()))
