"""Runs work on whole series over a Dask frame."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from tsfast.data.times import as_ticks, on_clock
from tsfast.kernels.parallel import threads
from tsfast.panels.job import Job

Work = Callable[[Any, Any], Any]  # of a pandas frame, and its rows of `future`

_IS_FUTURE = "_tsfast_future"


def _on_partition(
    rows: Any, future: Any = None, *, work: Work, id_col: str, empty: Any, categorical: list[str]
) -> Any:
    rows = rows.astype(dict.fromkeys(categorical, "category"))
    if _IS_FUTURE in rows.columns:
        rows, future = rows[~rows[_IS_FUTURE]], rows[rows[_IS_FUTURE]]
        # Its series then fail one by one, each for want of its rows.
        future = future if len(future) else rows.groupby(id_col, observed=True).head(1)
    if not len(rows):
        return empty
    with threads(1):  # Dask already keeps every core busy
        answer = work(rows, future)
    # Dask may not know a column's categories, and then describes them by a placeholder.
    return answer.astype(
        {n: "category" if kind == "category" else kind for n, kind in empty.dtypes.items()}
    )


def _without_categories(frame: Any) -> Any:
    """Dask cannot join a categorical column to a plain one, nor always tell what it holds."""
    return frame.astype({name: object for name, kind in frame.dtypes.items() if kind == "category"})


def _empty_answer(job: Job, data: Any, times: Sequence[str], numbers: Sequence[str]) -> Any:
    import dask.dataframe as dd
    import pandas as pd

    names, given = job.names, dd.utils.make_meta(data).reset_index(drop=True)
    if pd.api.types.is_string_dtype((time := given[names.time]).dtype):
        raise TypeError(f"in a Dask frame, {names.time!r} must hold dates or whole numbers")
    columns = {names.id: given[names.id]} if names.id in given else {}
    if columns and given[names.id].dtype == "category":
        columns[names.id] = dd.utils.clear_known_categories(given[names.id])
    columns |= dict.fromkeys(
        times, time.astype(np.int64) if pd.api.types.is_float_dtype(time) else time
    )
    return pd.DataFrame(columns | dict.fromkeys(numbers, np.empty(0)))


def by_series(
    job: Job, work: Work, data: Any, future: Any, times: Sequence[str], numbers: Sequence[str]
) -> Any:
    """Each series is first gathered into one partition, with its rows of `future`. The answer has
    the id, then columns of `times`, then columns of `numbers`."""
    import dask.dataframe as dd

    from tsfast.data.frames import is_dask

    names, several = job.names, job.names.id in data.columns
    data = data[[names.id] * several + [names.time, names.target, *job.x_names]]
    empty = _empty_answer(job, data, times, numbers)
    declared = [name for name in job.x_names if data[name].dtype == "category"]
    if is_dask(future) and several and names.id in future.columns:
        past, ahead = (
            as_ticks(dd.utils.meta_nonempty(dd.utils.make_meta(f))[names.time], "a frame")
            for f in (data, future)
        )
        on_clock(*ahead, past[1], "future's")
        marked = [data.assign(**{_IS_FUTURE: False}), future.assign(**{_IS_FUTURE: True})]
        data, future = dd.concat([_without_categories(each) for each in marked]), None
    data = data.shuffle(names.id, ignore_index=True) if several else data.repartition(npartitions=1)
    task = partial(_on_partition, work=work, id_col=names.id, empty=empty, categorical=declared)
    if is_dask(future):
        return data.map_partitions(task, future.repartition(npartitions=1), meta=empty)
    return data.map_partitions(partial(task, future=future), meta=empty)
