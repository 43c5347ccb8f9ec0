"""`forecast` with its default model on very many short series."""

from functools import partial

import numpy as np
import pandas as pd

import tsfast
from bench.timing import on_threads, race, table
from bench.workloads import noisy_sine

LENGTH = 100


def job(count: int) -> partial:
    ids, times = np.divmod(np.arange(count * LENGTH), LENGTH)
    frame = pd.DataFrame({"unique_id": ids, "ds": times, "y": 5 + noisy_sine(len(ids))})
    return partial(tsfast.forecast, frame, 12)


def main() -> None:
    small = job(10_000)
    times = race({"small": small, "two": on_threads(2, small), "large": job(100_000)}, 3, 20)
    header = ["10,000 series, s", "100,000, s", "Their ratio", "Two threads over one"]
    ratios = [times["large"] / times["small"], times["small"] / times["two"]]
    table(f"Auto on series of {LENGTH} points", header, [[times["small"], times["large"], *ratios]])
