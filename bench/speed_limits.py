"""The kernels whose work is plain to count, against the limit of the machine in the same rounds."""

import ctypes
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import tsfast
from bench.timing import Job, race, table
from bench.workloads import price_walk, searches
from tsfast.base.search import checked_search
from tsfast.kernels.neighbors import search


def peak_loop() -> Job:
    """Bare multiply-adds in float64. It returns how many operations it did."""
    with tempfile.TemporaryDirectory() as folder:
        flags = ["-O3", "-march=native", "-ffp-contract=fast", "-shared", "-fPIC"]
        source = Path(__file__).with_name("peak.c")
        subprocess.run(["cc", *flags, source, "-o", f"{folder}/peak.so"], check=True)
        loop = ctypes.CDLL(f"{folder}/peak.so").multiply_add
    loop.restype, sink = ctypes.c_double, ctypes.pointer(ctypes.c_double())
    return partial(loop, ctypes.c_long(10_000_000), ctypes.c_double(0.5), sink)


def scan(y: np.ndarray, dim: int, delay: int, *, k: int, library: range, queries: range) -> object:
    """By the one method that visits every pair and lag."""
    job = checked_search(y, dim, delay, k, library, queries, None, "euclidean", 0, False)
    return search(job, "scan")


def rows() -> Iterator[list[object]]:
    job, loop, walk = searches()["sine-32"], peak_loop(), price_walk(10_000_000)
    ours, limit = race({"ours": partial(job.run, scan), "limit": loop}, 12).values()
    rate, peak = 2 * job.dim * job.library * job.queries / ours, 2 * loop() / limit
    work = "a multiply-add for each pair and lag"
    yield ["search, by scan", work, f"{peak / 1e9:.0f} float32 GFLOP/s", f"{rate / peak:.0%}"]
    ours, limit = race({"ours": partial(tsfast.turning_points, walk, 0.01), "": walk.max}).values()
    peak = walk.nbytes / limit
    yield ["turning points", "one read of 80 MB", f"{peak / 1e9:.0f} GB/s", f"{limit / ours:.0%}"]


def main() -> None:
    table("Limits", ["Kernel", "Work", "Limit", "Share reached"], rows())
