"""The cores and memory that this process may use, under a container or a batch system too.

Dask has such functions, but takes a second to import, and misses a limit on a parent cgroup.
"""

import math
import os
from collections.abc import Iterator
from pathlib import Path

import psutil

CGROUPS = Path("/sys/fs/cgroup")
OWN_GROUPS = Path("/proc/self/cgroup")
_MEMORY_FILES = ("memory.max", "memory.high", "memory.limit_in_bytes", "memory.soft_limit_in_bytes")


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []


def _groups(controller: str, *mounts: str) -> Iterator[Path]:
    """The folders whose limits apply: our group and its parents, in versions 1 and 2."""
    own = {"": "/"}
    for line in _words(OWN_GROUPS):
        if len(parts := line.split(":", 2)) == 3:
            own |= dict.fromkeys(parts[1].split(","), parts[2])
    for mount in ("", controller, *mounts):
        group = Path(own.get(controller if mount else "", "/").lstrip("/"))
        yield from (CGROUPS / mount / folder for folder in (group, *group.parents))


def usable_memory() -> int:
    """Return the bytes that this process may use, within any container's or job's limit."""
    limits = [psutil.virtual_memory().total]
    for folder in _groups("memory"):
        words = [word for name in _MEMORY_FILES for word in _words(folder / name)]
        limits += [int(word) for word in words if word.isdigit()]
    if hasattr(psutil, "RLIMIT_RSS"):
        limits.append(psutil.Process().rlimit(psutil.RLIMIT_RSS)[1])
    return min(limit for limit in limits if limit > 0)


def usable_cores() -> int:
    """Return how many cores this process may use. A quota of processor time is rounded up."""
    pinned = hasattr(os, "sched_getaffinity")
    limits = [len(os.sched_getaffinity(0)) if pinned else os.cpu_count() or 1]
    for folder in _groups("cpu", "cpu,cpuacct", "cpuacct,cpu"):
        words = _words(folder / "cpu.max") or [
            *_words(folder / "cpu.cfs_quota_us"),
            *_words(folder / "cpu.cfs_period_us"),
        ]
        if len(words) == 2 and all(word.isdigit() and int(word) for word in words):
            quota, period = map(int, words)
            limits.append(math.ceil(quota / period))
    return min(limits)
