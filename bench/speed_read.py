"""`read` of a million clean rows beside pandas, which also parses the dates."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import tsfast
from bench.timing import race, table
from bench.workloads import noisy_sine

ROWS = 1_000_000


def frames() -> dict[str, pd.DataFrame]:
    y = 100 + noisy_sine(ROWS)
    minutes, days = (
        pd.date_range("2020", periods=n, freq=f) for n, f in ((ROWS, "min"), (1000, "D"))
    )
    ids = np.repeat([f"store {number}" for number in range(1000)], 1000)
    return {
        "One series": pd.DataFrame({"ds": minutes, "y": y.round(4)}),
        "1,000 series": pd.DataFrame({"unique_id": ids, "ds": np.tile(days, 1000), "y": y}),
    }


def rows(folder: Path) -> Iterator[list[object]]:
    for name, frame in frames().items():
        frame.to_csv(csv := folder / "a.csv", index=False)
        frame.to_parquet(parquet := folder / "a.parquet")
        for kind, path, theirs in (
            ("CSV", csv, partial(pd.read_csv, parse_dates=["ds"])),
            ("Parquet", parquet, partial(pd.read_parquet, use_threads=False)),
        ):
            np.testing.assert_array_equal(np.sort(tsfast.read(path)["y"]), np.sort(frame["y"]))
            own, taken = race(
                {"ours": partial(tsfast.read, path), "": partial(theirs, path)}
            ).values()
            yield [name, kind, 1e3 * own, 1e3 * taken, own / taken]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        header = ["Rows of", "File", "tsfast, ms", "pandas, ms", "Times as long"]
        table("Reading a million rows", header, rows(Path(folder)))
