"""Turns whatever a caller passes as `y` and `X` into arrays of our own, with their calendar."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tsfast.base import checks as check
from tsfast.base.checks import Floats, Ints
from tsfast.data.append_buffer import AppendBuffer
from tsfast.data.calendar import Calendar, Clock
from tsfast.data.explanatory import Explanatory, explanatory, require_rows
from tsfast.data.frequency import in_order, later_rows, place
from tsfast.data.notices import Changes, notify
from tsfast.data.panel import Panel
from tsfast.data.steps import offset_calendar, step_of
from tsfast.data.times import Times, as_ticks, index_times, on_clock, time_column


@dataclass(frozen=True)
class Observations:
    """The rows as they were given, in time order but on no calendar yet.

    The first column of `table` is y, and `x` describes the others.
    """

    table: Floats
    times: Times | None
    x: Explanatory

    def series(self, table: Floats, calendar: Calendar | None) -> Panel:
        """Return a panel of one series, which holds copies of these rows and their times."""
        y = table[:, 0].copy()
        x = table[:, 1:].T.copy()
        calendar = calendar and replace(calendar, ticks=calendar.ticks.copy())
        return Panel(y, x, calendar, self.x.names, 0, self.x.categories or None)

    def placed(self, count: int, changes: Changes) -> tuple[Floats, Calendar | None]:
        """Put the first `count` rows on the calendar that they alone show, and return both."""
        table = self.table[:count]
        times = self.times
        if times is None or not len(table):
            return table, None
        if times.offset is not None:
            return table, offset_calendar(times.ticks[:count], times.clock, times.offset)
        table, _, calendar = place(times.ticks[:count], times.clock, table, changes)
        return table, calendar

    def whole(self) -> Panel:
        """Return all the rows as one series on its calendar, with notices of what was changed."""
        changes = Changes()
        table, calendar = self.placed(len(self.table), changes)
        if self.times is not None:
            changes.notify(self.times.clock)
        return self.series(table, calendar).with_categories_seen()


def _values_and_times(y: Any) -> tuple[Floats, Times | None]:
    """Read the values of an array, a series or a frame, and their times if it has any."""
    names = list(getattr(y, "column_names", getattr(y, "columns", ())))
    if "y" in names and len(names) > 1:
        if "unique_id" in names and len(set(np.asarray(y["unique_id"]).tolist())) > 1:
            raise ValueError("y holds several series; give one, or use tsfast.forecast for all")
        if "ds" in names:
            values = check.as_series("y", y["y"])
            return values, Times(*as_ticks(time_column(y, "ds"), "y")) if len(values) else None
        y = y["y"]
    return check.as_series("y", y), index_times(y, "y")


def _as_time(times: Times | None) -> Times | None:
    """Return the times, or None if they are row labels that do not rise evenly."""
    if times is None or not times.labels:
        return times
    steps = np.diff(times.ticks)
    if len(steps) and steps[0] > 0 and (steps == steps[0]).all():
        return times
    if len(steps) and (steps < 0).all():
        notify(
            "the index of y falls, but may only number its rows, which are taken as oldest first; "
            "use y.sort_index() if it is the time"
        )
    return None


def _step_for_matching(times: Times | None, x: Explanatory) -> Calendar | None:
    """Return the calendar by which the rows of X are matched to those of y, if both are dated."""
    if times is None or x.times is None or times.clock.resolution is None:
        return None
    distinct = np.unique(times.ticks)
    return step_of(distinct, times.clock) if len(distinct) > 1 else None


def observations(y: Any, x: Any = None) -> Observations:
    """Read `y` and `X`, match their rows, and sort them by time."""
    if isinstance(y, Observations):
        return y
    values, times = _values_and_times(y)
    numbered = times is not None and times.clock == Clock() and not times.labels
    given = explanatory(x, len(values), numbered=numbered)
    given = given.at(times, ~np.isnan(values), _step_for_matching(times, given))
    require_rows(given.values, len(values))
    table = np.column_stack([values, given.values])
    times = _as_time(times)
    if times is not None:
        ticks, table = in_order(times.ticks, table)
        times = replace(times, ticks=ticks)
    return Observations(table, times, replace(given, values=given.values[:0], times=None))


def _name_of(y: Any) -> str | None:
    """Return the id in a frame of one series, if it has one."""
    if "unique_id" not in list(getattr(y, "column_names", getattr(y, "columns", ()))):
        return None
    return next(map(str, np.asarray(y["unique_id"])[:1].tolist()), None)


def as_series(y: Any, x: Any = None) -> Panel:
    """Read `y` and `X` as a panel of one series. A panel is returned as it is."""
    return y if isinstance(y, Panel) else replace(observations(y, x).whole(), name=_name_of(y))


def _next_times(series: Panel, count: int) -> Times | None:
    calendar = series.calendar
    if calendar is None:
        return None
    return Times(calendar.future(count), calendar.clock, labels=calendar.clock == Clock())


def future_x(series: Panel, x: Any, h: int) -> Floats:
    """Read `X` for the h steps after the series, with shape (n_columns, h)."""
    given = explanatory(x, h, series)
    if given.times is not None:
        given = given.at(_next_times(series, h), step=series.calendar)
    return given.like(series, h).T


def _new_ticks(calendar: Calendar, times: Times | None) -> Ints | None:
    """Return the new rows' ticks on the series' clock, or None if they take the next times."""
    if times is None:
        return None
    if (times.clock == Clock()) != (calendar.clock == Clock()):
        if not times.labels and calendar.clock != Clock():
            notify("the new rows' times are numbers, not dates, so they take the next dates")
        return None
    if times.labels and (times.ticks[0] == 0 or (np.diff(times.ticks) <= 0).any()):
        return None
    return on_clock(times.ticks, times.clock, calendar.clock, "the new rows'")


def extended(series: Panel, y: Any, x: Any = None, room: AppendBuffer | None = None) -> Panel:
    """Return the series followed by new rows. Rows without times take the next ones."""
    values, times = _values_and_times([y] if np.isscalar(y) else y)
    if series.name is not None and (name := _name_of(y)) not in (None, series.name):
        raise ValueError(
            f"the new rows are of the series {name!r:.40}, but the model was fitted to "
            f"{series.name!r:.40}; leave out the column 'unique_id' if they are the same"
        )
    calendar = series.calendar
    given = explanatory(x, len(values), series)
    ticks = _new_ticks(calendar, times) if calendar else None
    if ticks is None and given.times is not None and not given.times.labels:
        times = _next_times(series, len(values)) or times
    given = given.at(times, ~np.isnan(values), calendar)
    table = np.column_stack([values, given.like(series, len(values))])
    room = room or AppendBuffer()
    if calendar is not None:
        if ticks is None:
            ticks = calendar.future(len(values))
        else:
            changes = Changes()
            table, ticks = later_rows(calendar, *in_order(ticks, table), changes)
            changes.notify(calendar.clock)
        calendar = replace(calendar, ticks=room.joined("ticks", calendar.ticks, ticks))
    return replace(
        series,
        y=room.joined("y", series.y, table[:, 0]),
        x=room.joined("x", series.x, table[:, 1:].T),
        calendar=calendar,
    )
