"""How many cores and how much memory this process may use, also under a container's or a batch system's limits."""

import math
import os
import sys
import time
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

_CGROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
_MEMORY_FILES = (
    ("memory.max", "memory.current", "inactive_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)
"""The limit, the use, and the part of that which is only cached files; in cgroup v2 and in v1."""
_SHORTEST_SAMPLE = 0.15
"""Seconds. The system counts processor time in hundredths."""


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's Linux control groups and of all groups above them."""
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(path.lstrip("/"))
                yield from (_CGROUPS / controllers / part for part in (group, *group.parents))


def _own_cores() -> Collection[int]:
    return os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1)


def available_cores() -> int:
    cores = len(_own_cores())
    for folder in _control_groups("cpu"):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):
                quota, period = (int(word) for name in files for word in (folder / name).read_text().split())
                cores = min(cores, max(1, math.floor(quota / period))) if quota > 0 else cores
    return cores


class _Sample(NamedTuple):
    time: float
    cores: int
    taken: float
    """Seconds that other processes have spent on those cores."""


def _sample() -> _Sample:
    try:
        times = psutil.cpu_times(percpu=True)
        busy = [times[k].user + times[k].system + getattr(times[k], "nice", 0) for k in _own_cores()]
    except (OSError, IndexError):
        busy = [math.nan]
    return _Sample(time.monotonic(), len(busy), sum(busy) - time.process_time())


_last_sample, _free_cores = _sample(), math.inf


def free_cores() -> float:
    """How many cores other processes have left since this was last asked. Infinite where that is not known."""
    global _last_sample, _free_cores
    if time.monotonic() - (last := _last_sample).time >= _SHORTEST_SAMPLE:
        now = _last_sample = _sample()
        free = now.cores - (now.taken - last.taken) / (now.time - last.time)
        _free_cores = math.inf if math.isnan(free) else free
    return _free_cores


def available_memory() -> int:
    """Bytes that are left after what this process, and any others of the same job, already use."""
    room = [int(psutil.virtual_memory().available)]
    if sys.platform == "linux":
        process = psutil.Process()
        if (cap := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            room.append(cap - process.memory_info().vms)
    for folder in _control_groups("memory"):
        for limit, use, cached in _MEMORY_FILES:
            with suppress(OSError, ValueError):
                room.append(int((folder / limit).read_text()) - int((folder / use).read_text()))
                statistics = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
                room[-1] += int(statistics.get(cached, 0))
    return max(min(room), 0)
