"""Forecasts all the series of a long frame in one call."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from tsfast.data.frame_style import FrameStyle
from tsfast.data.frames import Names, column_names, is_dask, require_columns
from tsfast.data.long_series import LongSeries
from tsfast.data.rows import Rows
from tsfast.distributions.table import Request
from tsfast.kernels.parallel import progress
from tsfast.models.base import Model
from tsfast.panels.dask import Answer, by_series
from tsfast.panels.job import Job, checked_names
from tsfast.panels.panel_fit import PanelFit, answer, coming_of, require_future
from tsfast.panels.predicting import Forecaster, fresh_fits


def _pooled(job: Job, data: Any) -> Job:
    return job.pooled_on(LongSeries(Rows.of(job.table_of(data), [])).panel)


def _read(job: Job, data: Any) -> tuple[Rows, FrameStyle]:
    table = job.table_of(data)
    return Rows.of(table, job.x_names), FrameStyle.of(data, table)


def _on_frame(job: Job, request: Request, data: Any, future: Any, pooled: Job | None = None) -> Any:
    """Forecast a frame that fits in memory. Without totals, each fit is let go once it is used."""
    rows, style = _read(job, data)
    request.require_memory(len(rows.ids), f"of {len(rows.ids):,} series")
    series = LongSeries(rows)
    series.notify()
    coming = coming_of(job, rows, future)
    job = pooled or job.ready_for(series.panel)
    if job.groupings:
        fit = PanelFit.of(job, style, series)
        return answer(job, style, rows, fit.ids, request, fit.forecasts(request, coming))
    feed = fresh_fits(job, series, np.arange(len(rows.ids)))
    forecasts = Forecaster(rows, request, coming).forecasts(job, feed)
    return answer(job, style, rows, rows.ids, request, forecasts)


def _columns_of_future(data: Any, future: Any, names: Names) -> list[Any]:
    given = column_names("future", future)
    require_columns("future", given, {names.time: ""})
    columns = [name for name in given if name not in [*names.all, "unique_id"]]
    cures = dict.fromkeys(columns, "; it needs future's columns too, or those that x_cols names")
    require_columns("data", column_names("data", data), cures)
    if not columns:
        raise ValueError("future has no explanatory column; add one, or leave future out")
    return columns


def forecast(
    data: Any,
    h: int,
    model: Model | None = None,
    *,
    level: Sequence[float] | None = None,
    quantiles: Sequence[float] | None = None,
    bounds: Any = None,
    id_col: str | Sequence[str] = "unique_id",
    time_col: str = "ds",
    target_col: str = "y",
    future: Any = None,
    on_error: str = "raise",
    x_cols: Sequence[str] | None = None,
    totals: Sequence[Sequence[str]] | None = None,
    cumulative: bool = False,
    components: bool = False,
) -> Any:
    """Fit a model to each series of a long frame, and forecast h steps from its last time.

    Parameters
    ----------
    data : pandas, polars, Arrow or Dask frame
        A row for each series and time. Without the id column it is one series.
    h : int
        The number of steps.
    model : model, optional
        The default is `Auto()`.
    level : list of float, optional
        `[80]` adds the columns "lo-80" and "hi-80".
    quantiles : list of float, optional
        `[0.1, 0.5]` adds the columns "q-0.1" and "q-0.5".
    bounds : pair, optional
        `(0, 100)` or `(0, None)` holds each series' values within them.
    id_col : str or list of str
        The column, or the columns, that tell the series apart.
    time_col, target_col : str
        The columns of the times and of the values.
    future : frame, optional
        The times to come, with their values of the explanatory columns. It may have any of the id
        columns: a row serves all the series that agree with it in those. If it lacks the times
        just after a series' end, the first h that it has are forecast.
    on_error : {"raise", "skip", "fallback"}
        What to do with a series that cannot be forecast. "skip" leaves it out, and "fallback"
        gives it its mean with a wide interval. One notice counts such series.
    x_cols : list of str, optional
        The explanatory columns. The default is those of `future`; `Multiview` takes all the other
        columns of `data`, and needs no `future`.
    totals : list of lists of str, optional
        Groupings of the id columns: `[[], ["shop"]]` adds the grand total and each shop's, with
        the summed ids null. All series are then forecast from the panel's last time.
    cumulative : bool
        Whether step k is to be the total of the steps 1 to k.
    components : bool
        Whether to add the columns of `Forecast.components`, which add up to "forecast". They depend
        on the seasons that are found, so a Dask frame is then computed at once.

    Returns
    -------
    frame
        The ids, the time and "forecast", in the type of `data`, and lazy if that was. `Direction`
        adds "prob_up".

    Examples
    --------
    >>> import pandas as pd
    >>> import tsfast
    >>> sales = pd.DataFrame({"unique_id": "soap", "ds": range(48), "y": [10, 12, 17, 11] * 12})
    >>> tsfast.forecast(sales, 2).round()
      unique_id  ds  forecast
    0      soap  48      10.0
    1      soap  49      12.0
    """
    request = Request.checked(h, level, quantiles, bounds, cumulative, components)
    names = checked_names(data, id_col, time_col, target_col)
    if future is not None and x_cols is None:
        x_cols = _columns_of_future(data, future, names)
    job = Job.checked(data, model, names, x_cols, on_error, totals)
    request = job.request(request)
    require_future(job, future)
    if is_dask(data):
        columns = Answer([time_col], request.column_names, request.components)
        work = partial(_on_frame, job, request)
        return by_series(job, work, partial(_pooled, job), data, future, columns)
    with progress("forecasting"):
        return _on_frame(job, request, data, future)
