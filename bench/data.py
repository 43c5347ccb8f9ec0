"""The real series, which are not part of the project. docs/accuracy.md credits them."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

FOLDER = Path(os.environ.get("TSFAST_DATA") or Path(__file__).parents[2] / "shared" / "data")
BENCHMARKS = FOLDER.parent / "benchmarks"
FILES = {
    "measles": "nyc_measles_1928_1963.csv",
    "chickenpox": "nyc_chickenpox_1931_1972.csv",
    "tepco": "tepco_hourly_2008_2014.csv",
    "victoria": "vic_elec_halfhourly_2012_2014.csv",
    "usdjpy-daily": "usdjpy_daily_1971_2021.csv",
    "usdjpy-minutes": "usdjpy_1min_bid_201302.csv",
}


def frame(name: str) -> pd.DataFrame:
    return pd.read_csv(FOLDER / FILES[name], index_col="ds", parse_dates=True)


def values(name: str) -> np.ndarray:
    return frame(name)["y"].to_numpy(float)


def laser() -> np.ndarray:
    parts = (pd.read_csv(FOLDER / name)["y"] for name in ("santafe_a.csv", "santafe_a_cont.csv"))
    return pd.concat(parts).to_numpy(float)


def m4_hourly(part: str) -> list[np.ndarray]:
    table = pd.read_csv(FOLDER / f"m4_hourly_{part}.csv")
    return [rows.to_numpy(float) for _, rows in table.groupby("unique_id", sort=False)["y"]]


def tepco_test(training_from: str) -> dict[str, Any]:
    """Backtest settings of the Bayesian paper: 2011-07-10 to 07-31, refitted each midnight."""
    y = frame("tepco")["y"][training_from:"2011-07-31"].to_numpy(float)
    return {"y": y, "start": len(y) - 22 * 24, "refit": 24}
