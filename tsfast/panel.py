"""Forecasts many series at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from tsfast import _checks as check
from tsfast._checks import Floats, quoted
from tsfast.auto import Auto
from tsfast.evaluation.backtest import require_model
from tsfast.kernels.parallel import run, threads
from tsfast.models.base import Model
from tsfast.models.result import Paths, bound_columns
from tsfast.series.notices import notify
from tsfast.series.times import as_ticks, on_clock

if TYPE_CHECKING:
    from tsfast.series.frames import Names
    from tsfast.series.panel import Future, Panel

_SECONDS_A_SERIES = 0.01
_IS_FUTURE = "_tsfast_future"


@dataclass(frozen=True)
class _Job:
    model: Model
    h: int
    levels: list[float]
    names: "Names"
    x_names: list[str]
    skip: bool

    def columns(self, paths: Paths) -> dict[str, Floats]:
        columns = {"forecast": paths.mean.ravel(), **bound_columns(paths.lower, paths.upper)}
        return columns if paths.prob_up is None else columns | {"prob_up": paths.prob_up.ravel()}

    def blank(self, count: int) -> Paths:
        def tables() -> dict[float, Floats]:
            return {level: np.empty((count, self.h)) for level in self.levels}

        needed = count * self.h * (6 + 6 * len(self.levels))
        check.require_memory(needed, f"{self.h:,} steps of {count:,} series")
        chance = np.empty((count, self.h)) if self.model._always_gives_chance() else None
        return Paths(np.empty((count, self.h)), tables(), tables(), chance)

    def on_frame(self, data: Any, future: Any) -> Any:
        from tsfast.series.frames import LongTable, as_frame
        from tsfast.series.panel import Future, Panel

        table = LongTable.of(as_frame("data", data), self.names)
        paths = self.blank(len(table.ids))
        if self.names.id not in table.frame.columns:
            _refuse_hidden_series(table.ticks, self.names.id)
        panel, coming = Panel(table, self.x_names, self.h), None
        if future is not None:
            rows = LongTable.of(as_frame("future", future), self.names)
            coming = Future(rows, rows.explanatory(self.x_names, panel.x), table.clock)
        failures = self._fill(paths, panel, coming, table.ids)
        if failures:
            first = min(failures)
            notify(f"skipped {len(failures):,} of {len(table.ids):,} series; {failures[first]}")
        kept = np.ones(len(table.ids), dtype=bool)
        kept[list(failures)] = False
        columns = {name: each[kept.repeat(self.h)] for name, each in self.columns(paths).items()}
        series = np.flatnonzero(kept).repeat(self.h)
        return table.answer(series, panel.future_ticks[kept].ravel(), columns)

    def _fill(
        self, paths: Paths, panel: "Panel", coming: "Future | None", ids: Any
    ) -> dict[int, str]:
        """Writes each series' row of `paths`, and returns why any were skipped."""
        left, failures = np.arange(len(ids)), {}
        if coming is None:
            taken, found = self.model._forecast_batch(panel.batch, self.h, self.levels)
            paths.write(taken, found)
            left = left[~taken]

        def work(part: slice, _: object) -> None:
            for member in left[part].tolist():
                try:
                    series = panel.series(member)
                    x = coming and coming.rows(ids[member], panel.future_ticks[member])
                    one = self.model._fitted_on(series)._next(self.h, x, self.levels)
                    paths.write(slice(member, member + 1), one)
                except ValueError as error:
                    failures[member] = f"in the series {quoted(str(ids[member]))}: {error}"
                    if not self.skip:
                        cure = "; on_error='skip' (--on-error skip) forecasts the rest"
                        raise type(error)(failures[member] + cure * (len(ids) > 1)) from None

        if len(left) == 1:  # it then has all the threads to itself
            work(slice(1), None)
        else:
            run(work, len(left), _SECONDS_A_SERIES)
        return failures

    def on_partition(
        self, rows: Any, future: Any = None, *, empty: Any, categorical: list[str]
    ) -> Any:
        rows = rows.astype(dict.fromkeys(categorical, "category"))
        if _IS_FUTURE in rows.columns:
            rows, future = rows[~rows[_IS_FUTURE]], rows[rows[_IS_FUTURE]]
            # Its series then fail one by one, each for want of its rows.
            future = future if len(future) else rows.groupby(self.names.id, observed=True).head(1)
        if not len(rows):
            return empty
        with threads(1):  # Dask already keeps every core busy
            answer = self.on_frame(rows, future)
        # Dask may not know a column's categories, and then describes them by a placeholder.
        types = empty.dtypes.items()
        return answer.astype({n: "category" if kind == "category" else kind for n, kind in types})

    def on_dask(self, data: Any, future: Any) -> Any:
        """Each series is first gathered into one partition, with its rows of `future`."""
        import dask.dataframe as dd
        import pandas as pd

        from tsfast.series.frames import is_dask

        names, several = self.names, self.names.id in data.columns
        data = data[[names.id] * several + [names.time, names.target, *self.x_names]]
        empty = data._meta[[names.id] * several + [names.time]].reset_index(drop=True)
        if pd.api.types.is_float_dtype(empty[names.time]):
            empty = empty.astype({names.time: np.int64})
        elif pd.api.types.is_string_dtype(empty[names.time].dtype):
            raise TypeError(f"in a Dask frame, {names.time!r} must hold dates or whole numbers")
        empty = empty.assign(**self.columns(self.blank(0)))
        if several and empty[names.id].dtype == "category":
            empty[names.id] = dd.utils.clear_known_categories(empty[names.id])
        declared = [name for name in self.x_names if data[name].dtype == "category"]
        if is_dask(future) and several and names.id in future.columns:
            past, ahead = (
                as_ticks(f._meta_nonempty[names.time], "a frame") for f in (data, future)
            )
            on_clock(*ahead, past[1], "future's")
            marked = [data.assign(**{_IS_FUTURE: False}), future.assign(**{_IS_FUTURE: True})]
            data, future = dd.concat([_without_categories(each) for each in marked]), None
        data = (
            data.shuffle(names.id, ignore_index=True)
            if several
            else data.repartition(npartitions=1)
        )
        work = partial(self.on_partition, empty=empty, categorical=declared)
        if is_dask(future):
            return data.map_partitions(work, future.repartition(npartitions=1), meta=empty)
        return data.map_partitions(partial(work, future=future), meta=empty)


def _without_categories(frame: Any) -> Any:
    """Dask cannot join a categorical column to a plain one, nor always tell what it holds."""
    return frame.astype({name: object for name, kind in frame.dtypes.items() if kind == "category"})


def _refuse_hidden_series(ticks: Any, id_col: str) -> None:
    counts = np.unique(ticks, return_counts=True)[1]
    if np.mean(counts > 1) > 0.9:
        raise ValueError(
            f"data has no column {id_col!r}, yet nearly every time is repeated, as if it held "
            "several series; name the column that tells them apart with id_col"
        )


def forecast(
    data: Any,
    h: int,
    model: Model | None = None,
    *,
    level: Sequence[float] | None = None,
    id_col: str = "unique_id",
    time_col: str = "ds",
    target_col: str = "y",
    future: Any = None,
    on_error: str = "raise",
) -> Any:
    """Fits `model` (by default `Auto()`) to each series of a long frame, and forecasts h steps.

    `data` is a pandas, polars, Arrow or Dask frame; without `id_col` it is one series. The answer
    is of the same type, and lazy if `data` was. Its columns are id, time, "forecast", and for
    `level=[80]` also "lo-80" and "hi-80". `Direction` adds "prob_up".

    future: a frame of the times to come, and their values of some other columns of `data`. Those
        columns then serve as `X`. Without an id column its rows serve every series.
    on_error: "skip" leaves out, with a `Notice`, the series that cannot be forecast.
    """
    import narwhals as nw

    from tsfast.series.frames import Names, column_names, is_dask, require_columns

    model = Auto() if model is None else require_model(model)
    h, levels = check.horizon(h), check.levels(level)
    check.one_of("on_error", on_error, ("raise", "skip"))
    columns, x_names = column_names("data", data), []
    cures = {
        time_col: "; name the times with time_col",
        target_col: "; name the values with target_col",
    }
    require_columns("data", columns, cures | ({} if id_col == "unique_id" else {id_col: ""}))
    if future is not None:
        require_columns("future", given := column_names("future", future), {time_col: ""})
        x_names = [name for name in given if name not in (id_col, time_col, target_col)]
        require_columns("data", columns, dict.fromkeys(x_names, "; it needs future's columns too"))
        if not x_names:
            raise ValueError("future has no explanatory column; add one, or leave future out")
    job = _Job(model, h, levels, Names(id_col, time_col, target_col), x_names, on_error == "skip")
    if len({id_col, time_col, target_col}) < 3 or {id_col, time_col} & set(
        job.columns(job.blank(0))
    ):
        raise ValueError(
            "the id, time and target columns need distinct names other than 'forecast'"
        )
    if is_dask(data):
        return job.on_dask(data, future)
    answer = job.on_frame(data, future)
    return answer.lazy() if isinstance(nw.from_native(data), nw.LazyFrame) else answer
