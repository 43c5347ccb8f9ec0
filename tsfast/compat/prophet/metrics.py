"""Scores the forecasts of `cross_validation` by their horizon."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from tsfast.data.notices import notify

__all__ = [
    "PERFORMANCE_METRICS",
    "coverage",
    "mae",
    "mape",
    "mdape",
    "mse",
    "performance_metrics",
    "register_performance_metric",
    "rmse",
    "rolling_mean_by_h",
    "rolling_median_by_h",
    "smape",
]

Metric = TypeVar("Metric", bound=Callable[[pd.DataFrame, int], pd.DataFrame])

PERFORMANCE_METRICS: dict[str, Callable[[pd.DataFrame, int], pd.DataFrame]] = {}
_DEFAULT_METRICS = ("mse", "rmse", "mae", "mape", "mdape", "smape", "coverage")
_LEAST_Y_FOR_MAPE = 1e-8


def register_performance_metric(func: Metric) -> Metric:
    """Let `performance_metrics` ask for a function by its name, and return the function.

    It is called with the forecasts, sorted by `horizon`, and the number of rows in a window, which
    is negative for no averaging. It returns the columns `horizon` and its own name.
    """
    PERFORMANCE_METRICS[func.__name__] = func
    return func


def performance_metrics(
    df: pd.DataFrame,
    metrics: Sequence[str] | None = None,
    rolling_window: float = 0.1,
    monthly: bool = False,
) -> pd.DataFrame | None:
    """Score cross-validated forecasts by how far ahead they were made.

    Parameters
    ----------
    df : pandas.DataFrame
        The result of `cross_validation`.
    metrics : list of str, optional
        By default mse, rmse, mae, mape, mdape, smape and coverage. `mape` is left out if a `y` is
        0, and `coverage` if there are no bounds.
    rolling_window : float
        The share of all rows that each score averages, ending at its horizon. 0 scores each horizon
        alone, 1 gives one row, and a negative share scores each forecast alone.
    monthly : bool
        Whether to count horizons in calendar months.

    Returns
    -------
    pandas.DataFrame or None
        `horizon` and a column for each metric; None if no metric is left.
    """
    names = _usable_metrics(df, list(_DEFAULT_METRICS if metrics is None else metrics))
    if not names:
        return None
    if monthly:
        horizon = _month_number(df["ds"]) - _month_number(df["cutoff"])
    else:
        horizon = df["ds"] - df["cutoff"]
    forecasts = df.assign(horizon=horizon).sort_values("horizon")
    window = int(rolling_window * len(df))
    if window >= 0:
        window = min(max(window, 1), len(df))
    tables = [PERFORMANCE_METRICS[name](forecasts, window) for name in names]
    scores = {name: table[name] for name, table in zip(names, tables, strict=True)}
    return tables[0].assign(**scores)


def _usable_metrics(df: pd.DataFrame, names: list[str]) -> list[str]:
    for name in names:
        if name not in PERFORMANCE_METRICS:
            raise ValueError(f"no metric is named {name!r}; use {', '.join(PERFORMANCE_METRICS)}")
        if names.count(name) > 1:
            raise ValueError(f"metrics lists {name!r} more than once")
    if "coverage" in names and not {"yhat_lower", "yhat_upper"} <= set(df.columns):
        names.remove("coverage")
    if "mape" in names and df["y"].abs().min() < _LEAST_Y_FOR_MAPE:
        notify("mape was left out, since it divides by y, which is 0 in some rows")
        names.remove("mape")
    return names


def _month_number(times: "pd.Series[Any]") -> "pd.Series[Any]":
    return (12 * times.dt.year + times.dt.month).astype("int64")


def rolling_mean_by_h(x: Any, h: Any, w: int, name: str) -> pd.DataFrame:
    """Average the last `w` values of `x` up to each horizon in `h` that has so many.

    Where a window takes only some of a horizon's values, each counts as that horizon's mean.
    The result has the columns `horizon` and `name`.
    """
    values = np.asarray(x, float)
    horizons, group = np.unique(np.asarray(h), return_inverse=True)
    is_known = ~np.isnan(values)
    counts = np.bincount(group, is_known)
    sums = np.bincount(group, np.where(is_known, values, 0))
    ends = counts.cumsum()
    last = np.flatnonzero(ends >= w)
    first = ends.searchsorted(ends[last] - w, side="right")
    # Each window is summed by itself: a running total would let one huge error blur all the rest.
    edges = np.column_stack([first, last + 1]).ravel()
    totals = np.add.reduceat(np.append(sums, 0), edges)[::2]
    surplus = ends[last] - w - (ends[first] - counts[first])
    totals -= np.where(surplus > 0, sums[first], 0) * surplus / counts[first]
    return pd.DataFrame({"horizon": horizons[last], name: totals / w})


def rolling_median_by_h(x: Any, h: Any, w: int, name: str) -> pd.DataFrame:
    """Take the median of each horizon's values of `x`, topped up to `w` from earlier horizons.

    The result has the columns `horizon` and `name`.
    """
    values = np.asarray(x, float)[np.argsort(np.asarray(h), kind="stable")]
    horizons, counts = np.unique(np.asarray(h), return_counts=True)
    ends = counts.cumsum()
    starts = ends - np.maximum(counts, w)
    is_full = starts >= 0
    medians = [
        np.median(values[start:end])
        for start, end in zip(starts[is_full], ends[is_full], strict=True)
    ]
    return pd.DataFrame({"horizon": horizons[is_full], name: np.array(medians, float)})


def _by_horizon(
    df: pd.DataFrame,
    w: int,
    name: str,
    values: "pd.Series[Any]",
    average: Callable[[Any, Any, int, str], pd.DataFrame] = rolling_mean_by_h,
) -> pd.DataFrame:
    if w < 0:
        return pd.DataFrame({"horizon": df["horizon"], name: values})
    return average(values, df["horizon"], w, name)


def _absolute_errors(df: pd.DataFrame) -> "pd.Series[Any]":
    return (df["yhat"] - df["y"]).abs()


@register_performance_metric
def mse(df: pd.DataFrame, w: int) -> pd.DataFrame:
    """Return the mean squared error by horizon, over windows of `w` rows."""
    return _by_horizon(df, w, "mse", _absolute_errors(df) ** 2)


@register_performance_metric
def rmse(df: pd.DataFrame, w: int) -> pd.DataFrame:
    """Return the root mean squared error by horizon, over windows of `w` rows."""
    squares = mse(df, w)
    return pd.DataFrame({"horizon": squares["horizon"], "rmse": np.sqrt(squares["mse"])})


@register_performance_metric
def mae(df: pd.DataFrame, w: int) -> pd.DataFrame:
    """Return the mean absolute error by horizon, over windows of `w` rows."""
    return _by_horizon(df, w, "mae", _absolute_errors(df))


@register_performance_metric
def mape(df: pd.DataFrame, w: int) -> pd.DataFrame:
    """Return the mean of |error| / |y| by horizon, over windows of `w` rows."""
    return _by_horizon(df, w, "mape", _absolute_errors(df) / df["y"].abs())


@register_performance_metric
def mdape(df: pd.DataFrame, w: int) -> pd.DataFrame:
    """Return the median of |error| / |y| by horizon, over windows of `w` rows."""
    return _by_horizon(df, w, "mdape", _absolute_errors(df) / df["y"].abs(), rolling_median_by_h)


@register_performance_metric
def smape(df: pd.DataFrame, w: int) -> pd.DataFrame:
    """Return the mean of 2 |error| / (|y| + |yhat|) by horizon, over windows of `w` rows."""
    shares = 2 * _absolute_errors(df) / (df["y"].abs() + df["yhat"].abs())
    return _by_horizon(df, w, "smape", shares.fillna(0))


@register_performance_metric
def coverage(df: pd.DataFrame, w: int) -> pd.DataFrame:
    """Return the share of values inside their bands by horizon, over windows of `w` rows."""
    return _by_horizon(df, w, "coverage", df["y"].between(df["yhat_lower"], df["yhat_upper"]))
