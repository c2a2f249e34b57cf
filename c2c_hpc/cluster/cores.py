"""How many cores this process may keep busy."""

import os
from contextlib import suppress
from pathlib import Path

# What Slurm, Grid Engine and PBS have granted, where they do not bind the job to its cores.
_GRANTS = ("SLURM_CPUS_ON_NODE", "NSLOTS", "NCPUS")


def _quota(group: Path) -> float | None:
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):  # cgroup v2, v1
        with suppress(OSError, ValueError):
            allowed, period = map(int, " ".join((group / n).read_text() for n in names).split())
            return allowed / period if allowed > 0 else None
    return None


def cpu_quotas(
    membership: Path = Path("/proc/self/cgroup"), mount: Path = Path("/sys/fs/cgroup")
) -> list[float]:
    """In cores, of this process's control group and of those above it."""
    groups = []
    with suppress(OSError):
        for line in os.fsdecode(membership.read_bytes()).splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                own = Path(name.lstrip("/"))
                groups += [mount / controllers / group for group in (own, *own.parents)]
    return [quota for group in groups if (quota := _quota(group))]


def usable_cores(pbs_chunks: int = 0) -> int:
    """PBS's NCPUS counts the cores of one rank, if the job asked for several ranks."""
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    granted = [
        int(text) * (max(1, pbs_chunks) if key == "NCPUS" else 1)
        for key in _GRANTS
        if (text := os.environ.get(key, "")).isdecimal()
    ]
    return max(1, int(min([visible or 1, *granted, *cpu_quotas()])))
