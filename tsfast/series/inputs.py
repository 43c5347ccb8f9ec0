"""Turns whatever a caller passes as `y` and `X` into arrays of our own, with their calendar."""

import sys
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tsfast import _checks as check
from tsfast._checks import Floats, Ints
from tsfast.series.calendar import Calendar, Clock
from tsfast.series.frequency import continue_calendar, regularise


@dataclass(frozen=True)
class Series:
    """`x` has a row for each explanatory series. `dropped` counts the rows before y[0]."""

    y: Floats
    x: Floats
    calendar: Calendar | None = None
    x_names: list[str] | None = None
    dropped: int = 0

    def rows(self, first: int, end: int | None = None) -> Self:
        part = slice(first, end)
        calendar = self.calendar and self.calendar.rows(part)
        dropped = self.dropped + first
        return replace(self, y=self.y[part], x=self.x[:, part], calendar=calendar, dropped=dropped)

    def index(self) -> Any:
        if self.calendar is None:
            return self.dropped + np.arange(len(self.y))
        return self.calendar.clock.show(self.calendar.ticks)

    def future_index(self, h: int) -> Any:
        if self.calendar is None:
            return self.dropped + len(self.y) + np.arange(h)
        return self.calendar.clock.show(self.calendar.future(h))


def _zone_name(zone: Any) -> str:
    """A name that pandas turns back into the zone."""
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    if "zoneinfo/" in (path := str(getattr(zone, "_filename", ""))):
        return path.rpartition("zoneinfo/")[2]
    offset = zone.utcoffset(None)
    if offset is None:
        raise ValueError(f"the time zone {zone!r} has no name; use one such as 'Europe/Berlin'")
    minutes = int(offset.total_seconds()) // 60
    hours, rest = divmod(abs(minutes), 60)
    return f"{'-' if minutes < 0 else '+'}{hours:02}:{rest:02}" if minutes else "UTC"


def as_ticks(times: Any, name: str) -> tuple[Ints, Clock]:
    """Dates, periods or whole numbers, as ticks."""
    import pandas as pd

    index = pd.Index(times)
    if index.hasnans:
        raise ValueError(f"{name} has no time at row {int(np.argmax(index.isna()))}")
    if isinstance(index, pd.PeriodIndex):
        return index.astype("int64").to_numpy(), Clock(period=index.freqstr)
    if index.inferred_type in ("integer", "floating") and (index.to_numpy() % 1 == 0).all():
        return index.to_numpy(dtype=np.int64), Clock()
    if index.inferred_type not in ("datetime64", "datetime", "date", "string"):
        raise TypeError(f"{name} must hold dates or whole numbers, not values such as {index[0]!r}")
    try:
        dates = pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601"))
    except (ValueError, TypeError) as error:
        raise ValueError(
            f"{name} holds text such as {index[0]!r}, which is not all ISO dates in one time zone; "
            "parse it first, or read the file with tsfast.read"
        ) from error
    zone = None if dates.tz is None else _zone_name(dates.tz)
    ticks = np.asarray(dates if zone is None else dates.tz_convert(None)).view(np.int64)
    return ticks, Clock(dates.unit, zone)


def _values_and_times(y: Any) -> tuple[Any, Any]:
    """Only an index that is plainly time counts: dates, or integers that are evenly spaced."""
    names = list(getattr(y, "column_names", getattr(y, "columns", ())))
    if "y" in names and len(names) > 1:
        if "unique_id" in names and len(set(np.asarray(y["unique_id"]).tolist())) > 1:
            raise ValueError("y holds several series; give one, or use tsfast.forecast for all")
        if "ds" in names:
            return y["y"], time_column(y, "ds")
        y = y["y"]
    pandas = sys.modules.get("pandas")
    if pandas is None or not isinstance(y, pandas.Series | pandas.DataFrame) or not len(y):
        return y, None
    if y.index.inferred_type in ("datetime64", "datetime", "date", "period"):
        return y, y.index
    if y.index.inferred_type == "integer" and not y.index.hasnans:
        steps = np.diff(y.index.to_numpy(dtype=np.int64))
        if len(steps) and steps[0] > 0 and (steps == steps[0]).all():
            return y, y.index
    return y, None


def time_column(frame: Any, name: str) -> Any:
    """A column of any kind of frame, in a form that `as_ticks` takes, with its time zone."""
    import narwhals as nw
    import pandas as pd

    column = nw.from_native(frame, eager_only=True)[name]
    if column.implementation.is_pandas_like():
        return column.to_native()
    if isinstance(column.dtype, nw.Datetime) and (zone := column.dtype.time_zone):
        in_utc = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
        return pd.DatetimeIndex(in_utc).tz_localize("UTC").tz_convert(zone)
    return column.to_numpy()


def _column_names(x: Any) -> list[str] | None:
    names = getattr(x, "column_names", getattr(x, "columns", None))
    return None if names is None else [str(name) for name in names]


def explanatory(x: Any, rows: int, like: Series | None = None) -> Floats:
    """`X` as a table of `rows` rows, with the columns that the series `like` was given."""
    wanted = None if like is None else len(like.x)
    if x is None:
        if wanted:
            raise ValueError(f"the model was fitted with X, so X is needed here too: {rows} rows")
        return np.empty((rows, 0))
    table = check.as_table("X", x)
    if wanted == 0 and table.shape[1]:
        raise ValueError("the model was fitted without X; leave X out, or fit it again with X")
    names = _column_names(x)
    if like is not None and like.x_names and names and names != like.x_names:
        if missing := [name for name in like.x_names if name not in names]:
            raise ValueError(f"X lacks the column {missing[0]!r}, which the model was fitted with")
        table = table[:, [names.index(name) for name in like.x_names]]
    if len(table) != rows:
        raise ValueError(f"X has {len(table)} rows, but needs one for each of the {rows} steps")
    if wanted is not None and table.shape[1] != wanted:
        raise ValueError(f"X has {table.shape[1]} columns, but the model was fitted with {wanted}")
    return table


def from_table(table: Floats, calendar: Calendar | None, x_names: list[str] | None) -> Series:
    """The first column is y."""
    return Series(table[:, 0].copy(), table[:, 1:].T.copy(), calendar, x_names)


def as_series(y: Any, x: Any = None) -> Series:
    if isinstance(y, Series):
        return y
    values, times = _values_and_times(y)
    values = check.as_series("y", values)
    table, calendar = np.column_stack([values, explanatory(x, len(values))]), None
    if times is not None and len(values):
        ticks, clock = as_ticks(times, "y")
        freq = getattr(times, "freqstr", None) if clock.resolution else None
        # Up to five working days cannot show that they are working days.
        if freq == "B" and len(ticks) <= 5:
            week = np.arange(7) < 5
            calendar = Calendar(ticks, clock, "wall", clock.day, open_slots=week)
        else:
            table, _, calendar = regularise(ticks, clock, table, freq if len(ticks) == 1 else None)
    if calendar is not None:
        calendar = replace(calendar, ticks=calendar.ticks.copy())
    return from_table(table, calendar, _column_names(x))


def on_clock(ticks: Ints, given: Clock, wanted: Clock) -> Ints:
    if given.period != wanted.period or (given.zone is None) != (wanted.zone is None):
        raise ValueError("the new rows' times are not of the series' kind: check the time zone")
    if given.resolution == wanted.resolution:
        return ticks
    times = ticks.astype(f"datetime64[{given.resolution}]")
    return times.astype(f"datetime64[{wanted.resolution}]").view(np.int64)


def extended(series: Series, y: Any, x: Any = None) -> Series:
    """The series followed by new rows. Those without dates simply take the next times."""
    values, times = _values_and_times([y] if np.isscalar(y) else y)
    values = check.as_series("y", values)
    table, calendar = (
        np.column_stack([values, explanatory(x, len(values), series)]),
        series.calendar,
    )
    if calendar is not None and len(values):
        ticks, clock = (None, Clock()) if times is None else as_ticks(times, "y")
        if ticks is None or Clock() in (clock, calendar.clock):
            calendar = calendar.followed_by(calendar.future(len(values)))
        else:
            ticks = on_clock(ticks, clock, calendar.clock)
            table, calendar = continue_calendar(calendar, ticks, table)
    y_all, x_all = np.append(series.y, table[:, 0]), np.hstack([series.x, table[:, 1:].T])
    return replace(series, y=y_all, x=x_all, calendar=calendar)
