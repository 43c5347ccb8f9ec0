"""Each kernel against this machine's limit, which is measured in the same rounds.

Arithmetic is set against the loop in peak.c, and reading against `ndarray.max` on 80 MB.
Only the work that the method cannot do without is counted, and the time is the whole call's.
"""

import ctypes
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import tsfast
from bench.pairs import PAIRS
from bench.timing import Job, race, table
from bench.workloads import bare, lessons, noisy_sine, price_walk, searches
from tsfast._specs import Terms
from tsfast.kernels import backprop, smoothing
from tsfast.kernels.seasons import find_seasons
from tsfast.kernels.variational import Regression

POINTS = 10_000_000


def peak_loop() -> Job:
    with tempfile.TemporaryDirectory() as folder:
        flags = ["-O3", "-march=native", "-ffp-contract=fast", "-shared", "-fPIC"]
        source = Path(__file__).with_name("peak.c")
        subprocess.run(["cc", *flags, source, "-o", f"{folder}/peak.so"], check=True)
        loop = ctypes.CDLL(f"{folder}/peak.so").multiply_add
    loop.restype, sink = ctypes.c_double, ctypes.pointer(ctypes.c_double())
    return partial(loop, ctypes.c_long(10_000_000), ctypes.c_double(0.5), sink)


def kernels(walk: np.ndarray) -> Iterator[tuple[str, Job, str, str, float]]:
    """A name, a job, its limit, and the work counted, in words and in operations or bytes."""
    jobs, y = searches(), noisy_sine(200_000)
    scan, chain, tree = jobs["student-t"], jobs["sine-168"], jobs["lorenz"]
    yield "search, scan", scan.run, "float32", "2 a pair and lag", 2e1 * scan.library * scan.queries
    yield (
        "search, recurrence",
        chain.run,
        "float32",
        "6 a pair",
        6.0 * chain.library * chain.queries,
    )
    moved = tree.library * (12 * 24 + 64) + tree.queries * 49 * 32
    yield "search, tree", tree.run, "memory", "12 partitions, a copy, a leaf a query", moved
    job = partial(backprop.train, *lessons(30, 3, 150, 16, 200))
    yield "backpropagation", job, "float64", "6 a weight and example", 6.0 * 97 * 150 * 16 * 200
    job = partial(tsfast.turning_points, walk, 0.01)
    yield "turning points", job, "memory", "one read", walk.nbytes
    job = partial(Regression(bare(y), Terms(list(range(1, 15)), [24, 168], [])).fit, 0.0)
    yield "variational", job, "float64", "the Gram matrix", 16.0 * 17 * len(y)
    job = partial(
        smoothing.forecast,
        y,
        smoothing.fit(y[:999], 24, False)[None],
        np.ones(1),
        np.array([len(y)]),
        1,
    )
    yield "smoothing", job, "float64", "11 a value, in one chain", 11.0 * len(y)
    job = partial(find_seasons, y[:6000])
    yield "seasons", job, "float64", "2 a value and length, twice", 4.0 * 6000 * 2000
    for name, limit, counted, work in (
        ("analog", "float32", "2 a pair and lag", 16.0 * 2800 * 1600),
        ("smap", "float64", "distances and the Gram matrix", (15 + 56) * 1e6),
        ("linear", "float64", "a step's quadratic form", (2 * 16 + 4 * 24) * 5e4),
        ("intervals", "memory", "half a window moved twice a step", 8000 * 256 * 8.0),
    ):
        yield name, PAIRS[name]()[0], limit, counted, work


def rows() -> Iterator[list[object]]:
    walk, loop = price_walk(POINTS), peak_loop()
    limits = {"float64": (loop, loop()), "float32": (loop, 2 * loop())}
    limits["memory"] = walk.max, walk.nbytes
    for name, job, limit, counted, work in kernels(walk):
        times = race({"ours": job, "limit": limits[limit][0]}, rounds=12, patience=1.5)
        rate, peak = work / times["ours"], limits[limit][1] / times["limit"]
        unit = "GB/s" if limit == "memory" else f"{limit} GFLOP/s"
        yield [name, counted, f"{peak / 1e9:.0f} {unit}", rate / 1e9, f"{rate / peak:.0%}"]


def main() -> None:
    table("Limits", ["Kernel", "Work counted", "Limit", "Reached", "Share"], rows())
