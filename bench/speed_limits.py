"""The kernels whose work is plain to count, against the limit of the machine in the same rounds."""

import ctypes
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import tsfast
from bench.timing import Job, race, table
from bench.workloads import bare, noisy_sine, price_walk, searches
from tsfast.base.regression_specs import Plans, RegressionRows
from tsfast.base.search import checked_search
from tsfast.kernels import smoothing_ensemble
from tsfast.kernels.neighbors import search
from tsfast.kernels.quantile_net import quantiles
from tsfast.kernels.regression import fit_regressions
from tsfast.methods.auto.net import shipped
from tsfast.methods.regression.plan import Season, Situation, planned_groups, planned_settings

Counted = tuple[Job, int]  # a job, and the multiply-adds or like operations that it must do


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


def searching() -> Counted:
    job = searches()["sine-32"]
    return partial(job.run, scan), job.dim * job.library * job.queries


def smoothing() -> Counted:
    """Each row of eight problems is read for 20 points at 9 operations, and for 3 sets of normal
    equations at 83."""
    count = 20
    length = 1000
    panel = replace(bare(noisy_sine(count * length)), ends=length * np.arange(1, count + 1))
    job = partial(smoothing_ensemble.fit, panel, np.full(count, 24))
    return job, count * length * 8 * (20 * 9 + 3 * 83)


def net(in_integers: bool) -> Counted:
    origins = np.arange(500, 600)
    steps = np.tile(np.arange(1, 49), (len(origins), 1))
    asked = bare(5 + noisy_sine(600)), np.array([[24, 0, 0, 0.0]]), origins, steps
    return partial(quantiles, shipped(), *asked, in_integers), steps.size * len(shipped().weights)


def regression() -> Counted:
    """A fit multiplies its terms in each of its passes, of which there are at least two."""
    count = 10
    length = 4000
    draws = np.random.default_rng(0)
    values = np.tile(np.resize(draws.normal(size=168), length), count) + noisy_sine(count * length)
    days = 19_000 + np.arange(length + 1) // 24
    zeros = np.zeros(count, dtype=np.int64)
    no_columns = np.empty((0, len(values)))
    offsets = length * np.arange(count + 1)
    panel = RegressionRows(values, no_columns, offsets, days, zeros, days[:0], days[:0], 0)
    situation = Situation((Season(24, False), Season(168, False)), 8766, 24, False, 0, None)
    groups = planned_groups(situation)
    settings = np.tile(planned_settings(situation), (count, 1))
    job = partial(fit_regressions, panel, Plans(settings, groups, zeros, zeros + len(groups)))
    terms = np.diff(job().coefficient_offsets)
    return job, int(length * np.sum(terms * (terms + 1)))


# Each kernel, the work that is counted, the bits of the limit's floats, and the job.
KERNELS: list[tuple[str, str, int, Callable[[], Counted]]] = [
    ("search, by scan", "a multiply-add for each pair and lag", 32, searching),
    ("smoothing ensemble", "the operations of its passes over the rows", 32, smoothing),
    ("pretrained net, in floats", "a multiply-add for each weight", 32, partial(net, False)),
    ("the same in 16-bit integers", "the same", 32, partial(net, True)),
    ("regression", "the products of its terms, in two passes", 64, regression),
]


def rows() -> Iterator[list[object]]:
    loop = peak_loop()
    for kernel, work, bits, counted in KERNELS:
        job, multiply_adds = counted()
        ours, limit = race({"ours": job, "limit": loop}, 12).values()
        peak = 64 / bits * loop() / limit
        share = 2 * multiply_adds / ours / peak
        yield [kernel, work, f"{peak / 1e9:.0f} float{bits} GFLOP/s", f"{share:.0%}"]
    walk = price_walk(10_000_000)
    ours, limit = race({"ours": partial(tsfast.turning_points, walk, 0.01), "": walk.max}).values()
    peak = walk.nbytes / limit
    yield ["turning points", "one read of 80 MB", f"{peak / 1e9:.0f} GB/s", f"{limit / ours:.0%}"]


def main() -> None:
    table("Limits", ["Kernel", "Work", "Limit", "Share reached"], rows())
