"""The cores and memory that this process may use."""

from __future__ import annotations

import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import psutil

SAFE_SHARE = 0.75
CGROUP_ROOT = Path("/sys/fs/cgroup")
CGROUP_MEMBERSHIP = Path("/proc/self/cgroup")


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def _process(pid: int) -> psutil.Process:
    return psutil.Process(pid)


def resident() -> int:
    return int(_process(os.getpid()).memory_info().rss)


def _container_limits() -> Iterator[int]:
    """The memory limit of each control group that holds this process, version 1 or 2."""
    try:
        lines = CGROUP_MEMBERSHIP.read_text().splitlines()
    except OSError:
        return
    for _, controllers, group in (line.split(":", 2) for line in lines):
        if controllers not in ("", "memory"):
            continue
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            try:
                yield int((CGROUP_ROOT / controllers / folder / name).read_text())
            except (OSError, ValueError):  # no such group in this namespace, or "max"
                continue


@cache
def installed_memory() -> int:
    return int(min([psutil.virtual_memory().total, *_container_limits()]))


def safe_memory() -> int:
    """A share of the bytes that the machine, the container and the rlimit all still allow."""
    process = _process(os.getpid())
    used = process.memory_info()
    room = [psutil.virtual_memory().available]
    room += [limit - used.rss for limit in _container_limits()]
    if hasattr(process, "rlimit") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) >= 0:
        room.append(limit - used.vms)
    return max(0, int(SAFE_SHARE * min(room)))
