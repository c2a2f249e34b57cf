"""How many cores this process may keep busy."""

import os
from contextlib import suppress
from pathlib import Path

# Slurm, Grid Engine and PBS may not bind a job to its cores, but state their number in these.
_GRANTED_CORES_KEYS = ("SLURM_CPUS_ON_NODE", "NSLOTS", "NCPUS")


def _quota(group: Path) -> float | None:
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # cgroup v2, v1
        with suppress(OSError, ValueError):
            allowed, period = map(int, " ".join((group / n).read_text() for n in names).split())
            return allowed / period if allowed > 0 else None
    return None


def cpu_quotas(
    membership: Path = Path("/proc/self/cgroup"), mount: Path = Path("/sys/fs/cgroup")
) -> list[float]:
    """The CPU quotas, in cores, of this process's control group and of the groups above it."""
    groups = []
    with suppress(OSError):
        for line in os.fsdecode(membership.read_bytes()).splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                own = Path(name.lstrip("/"))
                groups += [mount / controllers / group for group in (own, *own.parents)]
    return [quota for group in groups if (quota := _quota(group))]


def usable_cores(pbs_chunks: int = 0) -> int:
    """The number of cores that the CPU affinity, the queue and the CPU quotas all allow.

    If a PBS job asked for several ranks, NCPUS counts the cores of only one. So it is multiplied by
    `pbs_chunks`, the number of those ranks.
    """
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    granted = [
        int(text) * (max(1, pbs_chunks) if key == "NCPUS" else 1)
        for key in _GRANTED_CORES_KEYS
        if (text := os.environ.get(key, "")).isdecimal()
    ]
    return max(1, int(min([visible or 1, *granted, *cpu_quotas()])))
