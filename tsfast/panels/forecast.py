"""Forecasts many series at once."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tsfast.distributions.table import Request
from tsfast.models.base import Model, note_unused
from tsfast.panels.dask import by_series
from tsfast.panels.job import Job, like, notify_skipped


def _pooled(job: Job, data: Any) -> Job:
    from tsfast.data.long_series import LongSeries, Rows

    return job.pooled(LongSeries(Rows.of(job.table_of(data), []), 1))


def _on_frame(job: Job, data: Any, future: Any, pooled: Job | None = None) -> Any:
    from tsfast.data.frames import LongTable, as_frame
    from tsfast.data.long_series import Future, LongSeries, Rows

    table, coming, h = job.table_of(data), None, job.request.h
    job.request.require_memory(len(table.ids), f"of {len(table.ids):,} series")
    series, members = LongSeries(Rows.of(table, job.x_names), h), np.arange(len(table.ids))
    series.notify()
    if future is not None:
        rows = LongTable.of(as_frame("future", future), job.names)
        coming = Future(rows, rows.explanatory(job.x_names, series.rows.x), table.clock)
    found, failures = (pooled or job).forecasts(series, members, coming)
    notify_skipped(failures, len(members))
    if failures:
        members = np.delete(members, list(failures))
        found = found.rows(members)
    times = {job.names.time: series.future_ticks[members].ravel()}
    return table.answer(members.repeat(h), times, found.columns(job.request))


def forecast(
    data: Any,
    h: int,
    model: Model | None = None,
    *,
    level: Sequence[float] | None = None,
    quantiles: Sequence[float] | None = None,
    bounds: Any = None,
    id_col: str = "unique_id",
    time_col: str = "ds",
    target_col: str = "y",
    future: Any = None,
    on_error: str = "raise",
) -> Any:
    """Fits a model to each series of a long frame, and forecasts h steps.

    `data` is a pandas, polars, Arrow or Dask frame; without `id_col` it is one series. The answer
    is of the same type, and lazy if `data` was. Its columns are id, time and "forecast".
    `Direction` adds "prob_up".

    model: None is `Auto()`.
    level: `[80]` adds "lo-80" and "hi-80".
    id_col, time_col, target_col: the columns of the series' names, times and values.
    quantiles: `[0.1, 0.5]` adds "q-0.1" and "q-0.5".
    bounds: `(0, 100)` or `(0, None)` holds every column within them.
    future: a frame of the times to come, and their values of some other columns of `data`. Those
        columns then serve as `X`. Without an id column its rows serve every series.
        `Multiview` needs none: it takes all the other columns of `data`.
    on_error: "skip" leaves out, with a `Notice`, the series that cannot be forecast.
    """
    from tsfast.data.frames import column_names, is_dask, require_columns

    request, own = Request.checked(h, level, quantiles, bounds), (id_col, time_col, target_col)
    job = Job.checked(data, model, request, own, on_error)
    if future is not None:
        require_columns("future", given := column_names("future", future), {time_col: ""})
        job = replace(job, x_names=[name for name in given if name not in own])
        cures = dict.fromkeys(job.x_names, "; it needs future's columns too")
        require_columns("data", column_names("data", data), cures)
        if not job.x_names:
            raise ValueError("future has no explanatory column; add one, or leave future out")
        note_unused(job.model, len(job.x_names))
    if is_dask(data):
        return by_series(
            job,
            partial(_on_frame, job),
            partial(_pooled, job),
            data,
            future,
            [time_col],
            list(job.blank_columns()),
        )
    return like(data, _on_frame(job, data, future))
