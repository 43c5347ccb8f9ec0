"""Delay embedding as a table."""

from pathlib import Path
from typing import Any

import pandas as pd

from tsfast.base.checks import require_memory
from tsfast.compat.pyedm import _arguments as read


def lag_names(columns: list[Any], dim: int, tau: int) -> list[str]:
    """Return pyEDM's names for the lags of the columns, such as "x(t-0)" and "x(t-1)"."""
    sign = "-" if tau < 0 else "+"
    return [f"{name}(t{sign}{lag * abs(tau)})" for lag in range(dim) for name in columns]


def Embed(
    dataFrame: Any = None,
    E: int = 0,
    tau: int = -1,
    columns: Any = "",
    includeTime: bool = False,
    pathIn: Any = "./",
    dataFile: Any = None,
) -> pd.DataFrame:
    """Return E copies of the columns, each `tau` rows on from the last, with NaN beyond the data.

    Without a `dataFrame`, the CSV file `dataFile` in the folder `pathIn` is read.
    """
    if dataFrame is None and dataFile:
        dataFrame = pd.read_csv(Path(pathIn, dataFile))
    data = read.frame(dataFrame)
    dim = read.integer("E", E, 1)
    step = read.lag_step(tau)
    names = read.column_names("columns", columns, data)
    # pandas spends some kilobytes on each copy, however short.
    require_memory(dim * (2 * len(data) * len(names) + 1000), f"an embedding with E={dim:,}")
    chosen = data[names]
    rows = len(data)
    shifts = (max(-rows, min(-lag * step, rows)) for lag in range(dim))
    table = pd.concat([chosen.shift(shift) for shift in shifts], axis=1)
    table.columns = pd.Index(lag_names(names, dim, step))
    if read.switch("includeTime", includeTime):
        return pd.concat([data.iloc[:, :1], table], axis=1)
    return table
