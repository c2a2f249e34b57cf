"""The nodes and ranks that Slurm or PBS has granted, read from their environment variables."""

import os
import re
from contextlib import suppress
from pathlib import Path

from .cores import usable_cores


def number_in(key: str) -> int:
    text = os.environ.get(key, "")
    return int(text) if text.isdecimal() else 0


def slurm_job() -> str:
    """The ID of this Slurm job, or an empty string outside Slurm.

    A task of a job array is named ARRAY_TASK, because SLURM_JOB_ID may stand for the whole array.
    """
    array, task = (os.environ.get(f"SLURM_ARRAY_{key}_ID", "") for key in ("JOB", "TASK"))
    name = f"{array}_{task}" if array and task else os.environ.get("SLURM_JOB_ID", "")
    return name if re.fullmatch(r"\d+(_\d+)?", name) else ""


def job_name() -> str:
    """A name that the job keeps over all its requeues, or an empty string outside a queue."""
    return slurm_job() or os.environ.get("C2C_FIRST_JOB") or os.environ.get("PBS_JOBID", "")


def slurm_slots() -> int:
    """The number of tasks that Slurm has granted.

    Without SLURM_NTASKS, it is the sum of a list of tasks per node, such as `2(x3),1`.
    """
    groups = re.findall(r"(\d+)(?:\(x(\d+)\))?", os.environ.get("SLURM_TASKS_PER_NODE", ""))
    return number_in("SLURM_NTASKS") or sum(int(each) * int(nodes or 1) for each, nodes in groups)


def slurm_reaches_elsewhere() -> bool:
    """Whether the Slurm job has a node other than the one that this process runs on.

    The shell of `salloc` usually stays on the login node, which has no SLURMD_NODENAME.
    """
    if not slurm_job():
        return False
    nodes = number_in("SLURM_JOB_NUM_NODES")
    return nodes > 1 or (nodes == 1 and "SLURMD_NODENAME" not in os.environ)


def in_batch_script() -> bool:
    """Whether this process runs in a Slurm batch script itself, and not in a step of `srun`."""
    return "SLURMD_NODENAME" in os.environ and "SLURM_STEP_ID" not in os.environ


def pbs_slots() -> list[str]:
    """The host names in PBS's node file, one for each rank. The list is empty outside PBS."""
    with suppress(KeyError, OSError, ValueError):
        return Path(os.environ["PBS_NODEFILE"]).read_text().split()
    return []


def pbs_reaches_elsewhere() -> bool:
    return len(set(pbs_slots())) > 1


def reaches_elsewhere() -> bool:
    return slurm_reaches_elsewhere() or pbs_reaches_elsewhere()


def all_ranks() -> int:
    """The number of ranks that `--ranks all` stands for here."""
    if slurm_reaches_elsewhere():
        return max(1, slurm_slots())
    return len(pbs_slots()) if pbs_reaches_elsewhere() else usable_cores(len(pbs_slots()))
