"""Finds how many cores and how much memory this process may use.

On Linux, Docker, Kubernetes and Slurm set their limits through control groups, and leave the whole
machine in view. Version 2 of control groups has one tree of files, and version 1 has one for each
controller, such as "cpu" or "memory". Both are read.
"""

import math
import os
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath

_ROOT = Path("/")
_VERSION_2 = ""  # what stands in place of a controller's name
# Where the system will not say, only a request that no machine could meet is refused.
_UNKNOWN_MEMORY_BYTES = 2**40


def _words_in(path: Path) -> list[str]:
    """Return the words in a file of the system, or none if it cannot be read."""
    try:
        return path.read_text("utf-8").split()
    except (OSError, ValueError):
        return []


def _control_groups(controller: str) -> Iterator[Path]:
    """Yield the folder of this process's control group and of all above it: any may set a limit."""
    try:
        lines = (_ROOT / "proc/self/cgroup").read_text("utf-8").splitlines()
    except (OSError, ValueError):
        lines = []
    entries = (line.split(":", 2) for line in lines if line.count(":") > 1)
    paths = (path for _, controllers, path in entries if controller in controllers.split(","))
    innermost = PurePosixPath(next(paths, "/"))
    for group in (innermost, *innermost.parents):
        yield _ROOT / "sys/fs/cgroup" / controller / str(group).lstrip("/")


def _physical_memory_bytes() -> int:
    """Return the size of the whole machine's memory."""
    if sys.platform == "win32":
        import ctypes

        # MEMORYSTATUSEX is eight 64-bit words. The first begins with the structure's size, and
        # the second is the physical memory.
        status = (ctypes.c_uint64 * 8)()
        status[0] = ctypes.sizeof(status)
        succeeded = ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return status[1] if succeeded else _UNKNOWN_MEMORY_BYTES
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError):
        return _UNKNOWN_MEMORY_BYTES


@cache
def memory_bytes() -> int:
    """Return the machine's memory, or the limit of a control group if that is lower."""
    limits = [_physical_memory_bytes()]
    for controller, name in ((_VERSION_2, "memory.max"), ("memory", "memory.limit_in_bytes")):
        for group in _control_groups(controller):
            limits += [int(word) for word in _words_in(group / name) if word.isdecimal()]
    return min(limits)


@cache
def _quota() -> float:
    """Return the lowest CPU quota of the control groups, in cores, or infinity if none is set."""
    settings = [_words_in(group / "cpu.max") for group in _control_groups(_VERSION_2)]
    for group in _control_groups("cpu"):
        time_allowed = _words_in(group / "cpu.cfs_quota_us")
        settings.append(time_allowed + _words_in(group / "cpu.cfs_period_us"))
    cores = math.inf
    for words in settings:
        # Where there is no quota, the time allowed in each period is "max" or -1.
        if len(words) == 2 and all(word.isdecimal() for word in words):
            allowed, period = map(int, words)
            cores = min(cores, allowed / max(period, 1))
    return cores


def usable_cores() -> int:
    """Return the least of the cores in view, the CPU quota and OMP_NUM_THREADS, rounded up.

    joblib, Dask, Ray and Slurm tell their workers a limit through that variable.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    requested = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    limit = int(requested) if requested.isdecimal() and int(requested) else math.inf
    return max(math.ceil(min(cores or 1, _quota(), limit)), 1)
