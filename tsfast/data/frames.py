"""Long pandas, polars and Arrow frames, in and out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd

from tsfast.base import checks as check
from tsfast.base.checks import Floats, Ints
from tsfast.data.calendar import Clock
from tsfast.data.explanatory import Explanatory, from_columns
from tsfast.data.times import as_ticks, time_column


@dataclass(frozen=True)
class Names:
    id: str
    time: str
    target: str


def is_dask(frame: Any) -> bool:
    return type(frame).__module__.startswith("dask") and hasattr(frame, "columns")


def column_names(name: str, data: Any) -> list[Any]:
    if is_dask(data):
        return list(data.columns)
    try:
        return nw.from_native(data).collect_schema().names()
    except TypeError:
        raise TypeError(
            f"{name} must be a pandas, polars, Arrow or Dask frame with a row for each series and "
            f"time, not {type(data).__name__}; for bare values use model.fit(y).predict(h)"
        ) from None


def as_frame(name: str, data: Any) -> "nw.DataFrame[Any]":
    given = nw.from_native(data.compute() if is_dask(data) else data)
    frame = given.collect() if isinstance(given, nw.LazyFrame) else given
    if not len(frame):
        raise ValueError(f"{name} has no rows")
    return frame


def require_columns(name: str, columns: Sequence[Any], wanted: dict[Any, str]) -> None:
    """`wanted` says for each column how else it can be named."""
    for column, cure in wanted.items():
        if column not in columns:
            found = ", ".join(map(repr, list(columns)[:12]))
            raise ValueError(f"{name} has no column {column!r}, only {found}{cure}")


def _indexable(column: "nw.Series[Any]") -> "nw.Series[Any]":
    """pyarrow cannot take rows of the string views that polars gives it."""
    if column.implementation.is_pyarrow() and "string_view" in str(column.to_native().type):
        import pyarrow as pa

        plain = pa.chunked_array([column.to_native().to_pylist()], pa.large_string())
        return nw.from_native(plain, series_only=True).alias(column.name)
    return column


def _as_whole_numbers(ticks: Ints, like: "nw.Series[Any]") -> Any:
    """In the type of the caller's times, unless they have outgrown it."""
    narrow = ticks.astype(like[:1].to_numpy().dtype) if like.dtype.is_integer() else ticks
    return narrow if np.array_equal(narrow, ticks) else ticks


@dataclass(frozen=True)
class LongTable:
    """`series` gives each row's place among the sorted `ids`, and `first_rows` a row of each id.
    A frame without the id column is one series."""

    frame: "nw.DataFrame[Any]"
    names: Names
    ids: Any
    series: Ints
    first_rows: Ints
    ticks: Ints
    clock: Clock

    @staticmethod
    def of(frame: "nw.DataFrame[Any]", names: Names) -> "LongTable":
        times = time_column(frame.to_native(), names.time)
        ticks, clock = as_ticks(times, f"the column {names.time!r}")
        if names.id not in frame.columns:
            zeros = np.zeros(len(frame), dtype=np.int64)
            return LongTable(frame, names, [names.target], zeros, zeros[:1], ticks, clock)
        column = _indexable(frame[names.id])
        if column.null_count():
            row = int(column.is_null().to_numpy().argmax())
            raise ValueError(f"the column {names.id!r} names no series at row {row}")
        # Rows of one series mostly follow one another, so only the first of each run is looked up.
        changes = np.asarray((column[1:] != column[:-1]).to_numpy(), dtype=bool)
        heads = np.flatnonzero(np.append(True, changes))
        codes, ids = pd.factorize(column[heads].to_numpy(), sort=True)
        series = codes.astype(np.int64).repeat(np.diff(np.append(heads, len(frame))))
        first_rows = heads[np.unique(codes, return_index=True)[1]]
        return LongTable(frame, names, ids.tolist(), series, first_rows, ticks, clock)

    def target(self) -> Floats:
        name = self.names.target
        return check.as_floats(f"the column {name!r}", self.frame[name].to_numpy())

    def explanatory(self, names: Sequence[str], like: Explanatory | None = None) -> Explanatory:
        if not names:
            return Explanatory(np.empty((len(self.frame), 0)))
        return from_columns({name: self.frame[name].to_native() for name in names}, like)

    def answer(self, series: Ints, times: dict[str, Ints], columns: dict[str, Floats]) -> Any:
        """A frame of the caller's type, whose ids and times are of the caller's types too."""
        names, backend = self.names, self.frame.implementation
        parts = {name: self._times(ticks) for name, ticks in times.items()} | columns
        if backend.is_pandas_like():
            answer = pd.DataFrame(parts)
            if names.id in self.frame.columns:
                ids = self.frame.to_native()[names.id]
                answer.insert(0, names.id, ids.iloc[self.first_rows[series]].reset_index(drop=True))
            return answer
        answer = nw.from_dict(parts, backend=backend).to_native()
        if names.id not in self.frame.columns:
            return answer
        given = self.frame[names.id]
        ids = _indexable(given)[self.first_rows[series]].to_native()
        if backend.is_polars():
            return answer.insert_column(0, ids)
        if ids.type != (kind := given.to_native().type) and "dictionary" not in str(kind):
            ids = ids.cast(kind)
        return answer.add_column(0, names.id, ids)

    def _times(self, ticks: Ints) -> Any:
        given, backend = self.frame[self.names.time], self.frame.implementation
        if self.clock == Clock():
            return _as_whole_numbers(ticks, given)
        if backend.is_pandas_like():
            return self.clock.show(ticks)
        # Polars has no seconds, and goes to dates by way of a finer unit.
        moments = ticks.astype(f"datetime64[{self.clock.resolution}]")
        moments = moments if self.clock.resolution != "s" else moments.astype("datetime64[ms]")
        times = nw.new_series(self.names.time, moments, backend=backend)
        if self.clock.zone:
            times = times.dt.replace_time_zone("UTC").dt.convert_time_zone(self.clock.zone)
        return times.cast(given.dtype) if given.dtype.is_temporal() else times
