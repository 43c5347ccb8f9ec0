"""`forecast` with its default model on very many short series."""

from functools import partial

import numpy as np
import pandas as pd

import tsfast
from bench.timing import race, table
from bench.workloads import noisy_sine

LENGTH = 100


def job(count: int, length: int = LENGTH) -> partial:
    ids, times = np.divmod(np.arange(count * length), length)
    frame = pd.DataFrame({"unique_id": ids, "ds": times, "y": 5 + noisy_sine(len(ids))})
    return partial(tsfast.forecast, frame, 12)


def main() -> None:
    small, large = race({"small": job(5000), "large": job(50_000)}, 3, 10).values()
    header = ["5,000 series, s", "50,000, s", "Their ratio"]
    table(f"Auto on series of {LENGTH} points", header, [[small, large, large / small]])
