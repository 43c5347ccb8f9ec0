"""Reads long pandas, polars and Arrow frames, which have a row for each series and time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tsfast._records import record
from tsfast.base import checks as check
from tsfast.base.checks import Floats, Ints
from tsfast.data.calendar import Clock
from tsfast.data.explanatory import Explanatory, from_columns
from tsfast.data.ids import SeriesIds, numbered
from tsfast.data.times import as_ticks, time_column

if TYPE_CHECKING:
    import narwhals as nw


@record("column-names")
@dataclass(frozen=True)
class Names:
    """The names of a long frame's columns. With no `ids`, it holds one series."""

    ids: list[Any]
    time: Any
    target: Any

    @property
    def all(self) -> list[Any]:
        """The id columns, the time and the target."""
        return [*self.ids, self.time, self.target]


def is_dask(frame: Any) -> bool:
    """Return whether `frame` is a Dask frame, without importing Dask."""
    return type(frame).__module__.startswith("dask") and hasattr(frame, "columns")


def column_names(name: str, data: Any) -> list[Any]:
    """Return the names of any frame's columns. `name` is the frame's own, for an error."""
    import narwhals as nw

    if is_dask(data):
        return list(data.columns)
    try:
        return nw.from_native(data).collect_schema().names()
    except TypeError:
        raise TypeError(
            f"{name} must be a pandas, polars, Arrow or Dask frame with a row for each series and "
            f"time, not {type(data).__name__}; for bare values use model.fit(y).predict(h)"
        ) from None


def in_memory(data: Any) -> "nw.DataFrame[Any]":
    """Return any frame as one that has been computed."""
    import narwhals as nw

    given = nw.from_native(data.compute() if is_dask(data) else data)
    return given.collect() if isinstance(given, nw.LazyFrame) else given


def require_columns(name: str, columns: Sequence[Any], wanted: dict[Any, str]) -> None:
    """Raise for the first wanted column that is absent, with the cure that `wanted` gives it."""
    for column, cure in wanted.items():
        if column not in columns:
            present = ", ".join(map(repr, list(columns)[:12]))
            raise ValueError(f"{name} has no column {column!r}, only {present}{cure}")


def _indexable(column: "nw.Series[Any]") -> "nw.Series[Any]":
    """Return the column, but not as the string views of which pyarrow cannot take rows."""
    if column.implementation.is_pyarrow() and "string_view" in str(column.to_native().type):
        import narwhals as nw
        import pyarrow as pa

        plain = pa.chunked_array([column.to_native().to_pylist()], pa.large_string())
        return nw.from_native(plain, series_only=True).alias(column.name)
    return column


def _ids_of(frame: "nw.DataFrame[Any]", names: list[Any]) -> tuple[SeriesIds, Ints]:
    """Return the sorted ids in some columns, and each row's place among them."""
    columns = [_indexable(frame.get_column(name)) for name in names]
    # Rows of one series mostly follow one another, so only the first of each run is looked up.
    begins_a_run = np.arange(len(frame)) == 0
    for name, column in zip(names, columns, strict=True):
        if column.null_count():
            row = int(column.is_null().to_numpy().argmax())
            raise ValueError(f"the column {name!r} names no series at row {row}")
        begins_a_run[1:] |= np.asarray((column[1:] != column[:-1]).to_numpy(), dtype=bool)
    run_starts = np.flatnonzero(begins_a_run)
    numbers, first_runs = numbered([column[run_starts].to_numpy() for column in columns])
    values = [column[run_starts[first_runs]].to_list() for column in columns]
    return SeriesIds(names, values), numbers.repeat(np.diff(run_starts, append=len(frame)))


@dataclass(frozen=True)
class LongTable:
    """A frame whose ids and times have been read. `series` gives each row's place in `ids`."""

    frame: "nw.DataFrame[Any]"
    names: Names
    ids: SeriesIds
    series: Ints
    ticks: Ints
    clock: Clock

    @staticmethod
    def of(name: str, data: Any, names: Names) -> "LongTable":
        """Read a frame by those of the id columns that it has. `name` is its own, for an error."""
        frame = in_memory(data)
        if not len(frame):
            raise ValueError(f"{name} has no rows")
        times = time_column(frame.to_native(), names.time)
        ticks, clock = as_ticks(times, f"the column {names.time!r}")
        if id_names := [column for column in names.ids if column in frame.columns]:
            ids, series = _ids_of(frame, id_names)
        else:
            ids = SeriesIds([], [], names.target)
            series = np.zeros(len(frame), dtype=np.int64)
        return LongTable(frame, names, ids, series, ticks, clock)

    def target(self) -> Floats:
        """Return the values that are to be forecast."""
        name = self.names.target
        return check.as_floats(f"the column {name!r}", self.frame[name].to_numpy())

    def explanatory(self, names: Sequence[str], like: Explanatory | None = None) -> Explanatory:
        """Return some columns as numbers. `like` settles which of them are categories."""
        if not names:
            return Explanatory(np.empty((len(self.frame), 0)))
        return from_columns({name: self.frame[name].to_native() for name in names}, like)
