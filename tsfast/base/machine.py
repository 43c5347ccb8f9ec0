"""How many cores and how much memory this process may use."""

import math
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath

_ROOT = Path("/")


def _group_files(controller: str, name: str) -> Iterator[list[str]]:
    """The words in a file of this process's control group and of each above it, since any of them
    may set the limit. Version 2 of control groups has the controller ""."""
    try:
        lines = (_ROOT / "proc/self/cgroup").read_text().splitlines()
    except (OSError, ValueError):
        lines = []
    entries = (line.split(":", 2) for line in lines if line.count(":") > 1)
    own = next((path for _, names, path in entries if controller in names.split(",")), "/")
    for group in (PurePosixPath(own), *PurePosixPath(own).parents):
        try:
            yield (
                (_ROOT / "sys/fs/cgroup" / controller / str(group).lstrip("/") / name)
                .read_text()
                .split()
            )
        except (OSError, ValueError):
            continue


@cache
def memory_bytes() -> int:
    try:
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError):
        return 2**40  # Windows does not overcommit, so an allocation fails cleanly there.
    limits = [*_group_files("", "memory.max"), *_group_files("memory", "memory.limit_in_bytes")]
    return min([total, *(int(words[0]) for words in limits if "".join(words).isdecimal())])


@cache
def _quota() -> float:
    """In cores. Docker's --cpus and Kubernetes set one, and leave all cores in view."""
    older = zip(
        _group_files("cpu", "cpu.cfs_quota_us"),
        _group_files("cpu", "cpu.cfs_period_us"),
        strict=False,
    )
    pairs = [*_group_files("", "cpu.max"), *(quota + period for quota, period in older)]
    shares = (
        int(p[0]) / max(int(p[1]), 1) for p in pairs if len(p) == 2 and "".join(p).isdecimal()
    )
    return min(shares, default=math.inf)


def usable_cores() -> int:
    """joblib, Dask, Ray and Slurm tell their workers a limit through OMP_NUM_THREADS."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    told = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    limit = int(told) if told.isdecimal() and int(told) else math.inf
    return max(math.ceil(min(cores or 1, _quota(), limit)), 1)
