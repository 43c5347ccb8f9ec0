"""Runs work on whole series over a Dask frame."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from tsfast._protocol import needs_of
from tsfast.data.times import as_ticks, on_clock
from tsfast.kernels.parallel import threads
from tsfast.panels.job import Job

Work = Callable[
    [Any, Any, Any], Any
]  # of a pandas frame, its rows of `future`, and what was pooled

_IS_FUTURE = "_tsfast_future"
_ROWS_POOLED = 2_000_000


def _on_partition(
    rows: Any,
    pooled: Any,
    future: Any = None,
    *,
    work: Work,
    id_col: str,
    empty: Any,
    categorical: list[str],
) -> Any:
    rows = rows.astype(dict.fromkeys(categorical, "category"))
    if _IS_FUTURE in rows.columns:
        rows, future = rows[~rows[_IS_FUTURE]], rows[rows[_IS_FUTURE]]
        # Its series then fail one by one, each for want of its rows.
        future = future if len(future) else rows.groupby(id_col, observed=True).head(1)
    if not len(rows):
        return empty
    with threads(1):  # Dask already keeps every core busy
        answer = work(rows, future, pooled)
    # Dask may not know a column's categories, and then describes them by a placeholder.
    return answer.astype(
        {n: "category" if kind == "category" else kind for n, kind in empty.dtypes.items()}
    )


def _sample(rows: Any, job: Job, most: int) -> Any:
    """Whole series, in the order of their ids' hashes, and one that ends last."""
    import pandas as pd

    names = job.names
    rows = rows[~rows[_IS_FUTURE]] if _IS_FUTURE in rows.columns else rows
    if len(rows) <= most:
        return rows
    keys = pd.util.hash_pandas_object(rows[names.id], index=False).to_numpy()
    distinct, sizes = np.unique(keys, return_counts=True)
    latest = np.isin(distinct, keys[(rows[names.time] == rows[names.time].max()).to_numpy()])
    return rows[
        np.isin(keys, [*distinct[np.cumsum(sizes) <= most], distinct[np.argmax(sizes * latest)]])
    ]


def pooled_once(job: Job, pool: Callable[[Any], Any], data: Any) -> Any:
    """One task, whose result every partition waits for."""
    import dask

    def joined(*parts: Any) -> Any:
        import pandas as pd

        rows = _without_categories(pd.concat(parts))
        return pool(rows.sort_values(job.names.id, kind="stable", ignore_index=True))

    most = _ROWS_POOLED // data.npartitions
    samples = (
        dask.delayed(partial(_sample, job=job, most=most))(each) for each in data.to_delayed()
    )
    return dask.delayed(joined)(*samples)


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
    job: Job,
    work: Work,
    pool: Callable[[Any], Any],
    data: Any,
    future: Any,
    times: Sequence[str],
    numbers: Sequence[str],
) -> Any:
    """Each series is first gathered into one partition, with its rows of `future`. The answer has
    the id, then columns of `times`, then columns of `numbers`. For a model that learns across
    series, `pool` is first called once, on a sample of them."""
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
    pooled = pooled_once(job, pool, data) if several and needs_of(job.model).pools else None
    if is_dask(future):
        return data.map_partitions(task, pooled, future.repartition(npartitions=1), meta=empty)
    return data.map_partitions(partial(task, future=future), pooled, meta=empty)
