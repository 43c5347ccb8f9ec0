"""Timing for noisy machines: contestants take turns, and each keeps its best round."""

import time
import tracemalloc
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

import tsfast

Job = Callable[[], object]


def seconds(job: Job) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def race(jobs: Mapping[str, Job], rounds: int = 7, patience: float = 4.0) -> dict[str, float]:
    """Best times. A contestant sits out once it has used `patience` seconds in all."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, job in jobs.items():
            if sum(times[name]) < patience:
                times[name].append(seconds(job))
    return {name: min(taken) for name, taken in times.items()}


def geometric_mean(ratios: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(list(ratios)))))


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints Markdown, row by row as the rows are worked out."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        cells = (
            f"{cell:,.0f}"
            if isinstance(cell, float) and abs(cell) >= 1000
            else f"{cell:.3g}"
            if isinstance(cell, float)
            else str(cell)
            for cell in row
        )
        print(f"| {' | '.join(cells)} |", flush=True)


def spread(values: Iterable[float], digits: int = 3) -> str:
    """The median, with the least and the most."""
    low, middle, high = np.percentile(list(values), [0, 50, 100])
    return f"{middle:.{digits}f}" + f" ({low:.{digits}f} to {high:.{digits}f})" * bool(low < high)


def on_threads(count: int, job: Job) -> Job:
    def limited() -> object:
        with tsfast.threads(count):
            return job()

    return limited


def peak_megabytes(job: Job) -> float:
    """Of numpy's arrays; a kernel's own scratch is not seen."""
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
