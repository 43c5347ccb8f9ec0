"""Runs work on whole series over a Dask frame."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from tsfast._protocol import needs_of
from tsfast.base.checks import Ints
from tsfast.data.calendar import Clock
from tsfast.data.frame_style import nullable_in_pandas
from tsfast.data.frames import is_dask
from tsfast.data.times import as_ticks, on_clock
from tsfast.kernels.parallel import threads
from tsfast.methods.components.names import in_order
from tsfast.panels.job import Job

# Of a pandas frame, its rows of `future`, and what was pooled.
Work: TypeAlias = Callable[[Any, Any, Any], Any]

_IS_FUTURE = "_tsfast_future"
_ROWS_POOLED = 2_000_000


@dataclass(frozen=True)
class Answer:
    """The names of the columns that follow the ids in the answer of some work.

    With `has_components`, more columns follow, whose names only the work can tell.
    """

    times: Sequence[str]
    numbers: Sequence[str]
    has_components: bool = False

    def empty(self, job: Job, data: Any) -> Any:
        """Return a pandas frame of the answer's types, with no rows."""
        import dask.dataframe as dd
        import pandas as pd

        given = dd.utils.make_meta(data).reset_index(drop=True)
        time = given[job.names.time]
        if pd.api.types.is_string_dtype(time.dtype):
            raise TypeError(f"in a Dask frame, {time.name!r} must hold dates or whole numbers")
        if pd.api.types.is_float_dtype(time):
            time = time.astype(np.int64)
        columns = {name: given[name] for name in job.names.ids}
        for name, column in columns.items():
            if column.dtype == "category":
                columns[name] = dd.utils.clear_known_categories(column)
            elif not all(name in grouping for grouping in job.groupings):
                columns[name] = column.astype(nullable_in_pandas(column.dtype.name))
        columns |= dict.fromkeys(self.times, time)
        return pd.DataFrame(columns | dict.fromkeys(self.numbers, np.empty(0)))


def _on_partition(
    rows: Any,
    pooled: Any,
    future: Any = None,
    *,
    job: Job,
    work: Work,
    empty: Any,
    kinds: list[str],
) -> Any:
    """Do the work on one partition. `kinds` names the columns that were given as categories."""
    rows = rows.astype(dict.fromkeys(kinds, "category"))
    if _IS_FUTURE in rows.columns:
        future = rows[rows[_IS_FUTURE]]
        rows = rows[~rows[_IS_FUTURE]]
        # Its series then fail one by one, each for want of its rows.
        future = future if len(future) else rows.head(1)
    if not len(rows):
        return empty
    with threads(1):  # Dask already keeps every core busy
        # A shuffle loses the order of the rows, for which the caller is not to be blamed.
        answer = work(rows.sort_values(job.names.time, kind="stable"), future, pooled)
    # Dask may not know a column's categories, and then describes them by a placeholder.
    types = {
        name: "category" if kind == "category" else kind for name, kind in empty.dtypes.items()
    }
    return answer.astype(types)


def _sample(rows: Any, job: Job, most: int) -> Any:
    """Return whole series, in the order of their ids' hashes, and one that ends last."""
    import pandas as pd

    names = job.names
    if _IS_FUTURE in rows.columns:
        rows = rows[~rows[_IS_FUTURE]]
    if len(rows) <= most:
        return rows
    keys = pd.util.hash_pandas_object(rows[names.ids], index=False).to_numpy()
    distinct, sizes = np.unique(keys, return_counts=True)
    ends_last = np.isin(distinct, keys[(rows[names.time] == rows[names.time].max()).to_numpy()])
    chosen = [*distinct[np.cumsum(sizes) <= most], distinct[np.argmax(sizes * ends_last)]]
    return rows[np.isin(keys, chosen)]


def pooled_once(job: Job, pool: Callable[[Any], Any], data: Any) -> Any:
    """Return one task that pools a sample of the series, for which every partition waits."""
    import dask

    def pool_samples(*samples: Any) -> Any:
        import pandas as pd

        rows = _without_categories(pd.concat(samples))
        return pool(rows.sort_values(job.names.all[:-1], kind="stable", ignore_index=True))

    sample = dask.delayed(partial(_sample, job=job, most=_ROWS_POOLED // data.npartitions))
    return dask.delayed(pool_samples)(*map(sample, data.to_delayed()))


def _without_categories(frame: Any) -> Any:
    """Dask cannot join a categorical column to a plain one, nor always tell what it holds."""
    return frame.astype({name: object for name, kind in frame.dtypes.items() if kind == "category"})


def _with_future(job: Job, data: Any, future: Any) -> Any:
    """Return the rows of two Dask frames as one, in which those of `future` are marked."""
    import dask.dataframe as dd

    def times_of(frame: Any) -> tuple[Ints, Clock]:
        return as_ticks(
            dd.utils.meta_nonempty(dd.utils.make_meta(frame))[job.names.time], "a frame"
        )

    on_clock(*times_of(future), times_of(data)[1], "future's")
    future = future[[*job.names.all[:-1], *job.x_names]]
    marked = [data.assign(**{_IS_FUTURE: False}), future.assign(**{_IS_FUTURE: True})]
    return dd.concat([_without_categories(frame) for frame in marked])


def _widened(partition: Any, columns: list[Any]) -> Any:
    return partition.reindex(columns=columns, fill_value=0.0)


def _with_the_same_components(answers: Any, empty: Any) -> Any:
    """Compute the partitions, where they are, and give each the components that any one has."""
    import dask
    import dask.dataframe as dd

    partitions = dask.persist(*answers.to_delayed())
    by_partition = dask.compute(*(partition.columns for partition in partitions))
    names = in_order(name for columns in by_partition for name in columns[empty.shape[1] :])
    widen = partial(_widened, columns=[*empty.columns, *names])
    return dd.from_delayed(list(map(dask.delayed(widen), partitions)), meta=widen(empty))


def by_series(
    job: Job, work: Work, pool: Callable[[Any], Any], data: Any, future: Any, answer: Answer
) -> Any:
    """Gather each series into one partition, with its rows of `future`, and work on each of those.

    For a model that learns across series, `pool` is first called once, on a sample of them. Totals
    need all their series at once, so with those there is a single partition.
    """
    ids = job.names.ids
    data = data[[*job.names.all, *job.x_names]]
    empty = answer.empty(job, data)
    kinds = [name for name in job.x_names if data[name].dtype == "category"]
    is_spread = bool(ids) and not job.groupings
    if is_spread and is_dask(future) and all(name in future.columns for name in ids):
        data = _with_future(job, data, future)
        future = None
    data = data.shuffle(ids, ignore_index=True) if is_spread else data.repartition(npartitions=1)
    task = partial(_on_partition, job=job, work=work, empty=empty, kinds=kinds)
    pooled = pooled_once(job, pool, data) if is_spread and needs_of(job.model).pools else None
    described = {"meta": empty, "enforce_metadata": not answer.has_components}
    if is_dask(future):
        answers = data.map_partitions(task, pooled, future.repartition(npartitions=1), **described)
    else:
        answers = data.map_partitions(partial(task, future=future), pooled, **described)
    return _with_the_same_components(answers, empty) if answer.has_components else answers
