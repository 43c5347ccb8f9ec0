"""The search on two threads, on a million points, one query at a time, and on ties."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.spatial import cKDTree

import tsfast
from bench.speed_panel import job as panel
from bench.timing import Job, on_threads, race, seconds, table
from bench.workloads import noisy_sine, searches
from tsfast import Analog, Auto, BayesianDLS, HoltWinters, NeuralNet, datasets

MILLION = 1_000_000
MEMORY = """
import pathlib, re, numpy as np, tsfast
def size(name):
    return int(re.search(name + r":\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
y = {}
pathlib.Path("/proc/self/clear_refs").write_text("5")
before = size("VmRSS")
tsfast.neighbors(y, 32, k=10, queries=range(len(y) - 2000, len(y)))
print((size("VmHWM") - before) / 1000)
"""


def thread_rows() -> Iterator[list[object]]:
    for name, job in searches().items():
        times = race({"one": job.run, "two": on_threads(2, job.run)}, rounds=25)
        yield [f"search, {name}", times["one"] / times["two"]]
    for name, job in {
        "4,000 series of 100": panel(4000),
        "400 series of 1,000, with a level": partial(panel(400, 1000), level=[80]),
    }.items():
        times = race({"one": job, "two": on_threads(2, job)}, rounds=4, patience=15)
        yield [f"`forecast`, {name}", times["one"] / times["two"]]
    # Two independent processes' worth of arithmetic shows what the second core can give at all.
    block = np.ones((700, 700))

    def both() -> None:
        other = threading.Thread(target=np.linalg.matrix_power, args=(block, 8))
        other.start()
        np.linalg.matrix_power(block, 8)
        other.join()

    times = race({"one": partial(np.linalg.matrix_power, block, 8), "two": both}, rounds=25)
    yield ["BLAS, two separate products", 2 * times["one"] / times["two"]]


def interrupted_after(job: Job) -> float:
    """The longest wait, over several moments, from SIGINT to KeyboardInterrupt."""
    waits = [0.0]
    for delay in (0.1, 0.4, 0.9):
        timer = threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT))
        start = time.perf_counter()
        try:
            timer.start()
            job()
            timer.cancel()
        except KeyboardInterrupt:
            waits.append(time.perf_counter() - start - delay)
    return max(waits)


def rows() -> Iterator[list[object]]:
    chaos, noisy = datasets.lorenz(MILLION), noisy_sine(MILLION)
    plain = {"local": "mean", "weight_power": 0, "difference": False, "upsample": 1}
    fixed = Analog(dim=4, delay=16, k=5, strategy="iterated", transform=None, **plain)
    causal = partial(tsfast.backtest, fixed, chaos, start=1000)
    yield ["Causal backtest, 999,000 origins of Lorenz, s", race({"": causal}, 2)[""]]
    yield ["`Analog().fit` on a million Lorenz points, s", seconds(partial(Analog().fit, chaos))]
    job = searches()["lorenz-10dB"]
    last = np.array([job.library + 100])
    single = {
        "tsfast": partial(tsfast.neighbors, job.y[: last[0] + 1], 8, 4, k=9, queries=last),
        "cKDTree, with its build": lambda: cKDTree(job.clouds()[0]).query(np.zeros(8), 9),
    }
    for name, taken in race(single, 30).items():
        yield [f"A single query of 40,000 points, {name}, ms", taken * 1e3]
    tied = {"noise": noisy, "a cycle of 3": np.arange(20_000) % 3, "a constant": np.ones(20_000)}
    times = race({n: partial(tsfast.neighbors, y[:20_000], 6, k=4) for n, y in tied.items()}, 3)
    for name in list(tied)[1:]:
        yield [f"Ties: the time on {name} over that on noise", times[name] / times["noise"]]
    for y in ("np.random.default_rng(0).normal(size=10**6)", "tsfast.datasets.lorenz(10**6)"):
        if sys.platform == "linux":
            found = subprocess.check_output([sys.executable, "-c", MEMORY.format(y)])
            yield [
                f"Extra memory at dim 32, {'Lorenz' if 'lor' in y else 'noise'}, MB",
                float(found),
            ]
    jobs = [partial(m.fit, noisy) for m in (Auto(), NeuralNet(), BayesianDLS(), HoltWinters())]
    jobs += [causal, partial(tsfast.neighbors, noisy, 32, k=10), partial(tsfast.select_dim, noisy)]
    yield [
        "Ctrl-C, the longest wait over 7 calls on a million points, s",
        max(map(interrupted_after, jobs)),
    ]


def main() -> None:
    table("Two threads over one", ["Workload", "Times"], thread_rows())
    table("Large and small jobs", ["Job", "Measured"], rows())
