"""The Time column of a result."""

from typing import Any

import numpy as np
import pandas as pd

from tsfast.base.checks import Ints


def time_column(data: pd.DataFrame, no_time: bool) -> "pd.Series[Any]":
    """Return the first column, with text read as dates; or the row numbers from 1."""
    if no_time:
        return pd.Series(np.arange(1, len(data) + 1, dtype=np.int64))
    times = data.iloc[:, 0].reset_index(drop=True)
    if not isinstance(times.iloc[0], str):
        return times
    try:
        try:
            return pd.to_datetime(times, format="ISO8601")
        except pd.errors.OutOfBoundsDatetime:  # pandas 2 parses into nanoseconds, from 1677 to 2262
            return pd.Series(times.to_numpy().astype("datetime64[us]"), name=times.name)
    except ValueError:
        raise ValueError(
            f"the first column, {times.name!r}, must hold numbers or ISO 8601 dates in one time "
            "zone; convert it, or pass noTime=True"
        ) from None


def times_at(times: "pd.Series[Any]", rows: Ints, beyond: Ints, widen: bool) -> "pd.Series[Any]":
    """Return the times of some rows, each moved on by `beyond` of the data's first step.

    Whole numbers become floats if any is moved, or if `widen`.
    """
    moved = np.flatnonzero(beyond)
    if times.dtype.kind in "iu" and (widen or len(moved)):
        times = times.astype(np.float64)
    labels = times.take(rows).reset_index(drop=True)
    if not len(moved):
        return labels
    try:
        step = times.iloc[1] - times.iloc[0]
        if times.dtype.kind in "fMm":
            labels.iloc[moved] = (labels.iloc[moved] + step * beyond[moved]).astype(labels.dtype)
        else:
            labels.iloc[moved] = [labels.iloc[at] + step * int(beyond[at]) for at in moved]
    except (TypeError, IndexError, OverflowError, ValueError):
        raise ValueError(
            f"the times in the first column, {times.name!r}, cannot be continued past the data; "
            "pass noTime=True"
        ) from None
    return labels
