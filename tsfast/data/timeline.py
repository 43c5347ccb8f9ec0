"""A series as it was known at a past origin, and as `update` would then have continued it."""

from dataclasses import dataclass

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.data.calendar import Calendar
from tsfast.data.frequency import combine_repeats, later_rows, rows_on_step
from tsfast.data.inputs import Observations
from tsfast.data.notices import Changes
from tsfast.data.panel import Panel

_MOST_ROUNDS = 5


@dataclass(frozen=True)
class Timeline:
    """All the rows, on the calendar that the earliest of them show. The first `on_step` keep its
    step. Any others follow as they were given, and need a calendar of their own."""

    observed: Observations
    series: Panel
    on_step: int
    changes: Changes

    @staticmethod
    def of(observed: Observations, count: int) -> "Timeline":
        """The calendar is that of the first `count` rows that were given."""
        changes, times = Changes(), observed.times
        if times is None or times.offset is not None:
            series = observed.series(*observed.placed(len(observed.table), changes))
            return Timeline(observed, series, len(series.y), changes)
        # A time is known with all its rows, and a single time shows no step.
        least = int(np.searchsorted(times.ticks, times.ticks[0], side="right")) + 1
        last = times.ticks[min(max(count, least), len(times.ticks)) - 1]
        count = int(np.searchsorted(times.ticks, last, side="right"))
        table, calendar = observed.placed(count, changes)
        if calendar is None:
            return Timeline(
                observed, observed.series(observed.table, None), len(times.ticks), changes
            )
        ticks, rows = combine_repeats(times.ticks[count:], observed.table[count:], changes)
        if kept := rows_on_step(calendar, ticks):
            continued, placed = later_rows(calendar, ticks[:kept], rows[:kept], changes)
            calendar = calendar.followed_by(placed)
            table = np.vstack([table, continued])
        fate = "left the step of the earlier ones, so the backtest fits afresh there"
        changes.add("time", fate, ticks[kept : kept + 1])
        series = observed.series(
            np.vstack([table, rows[kept:]]), calendar.followed_by(ticks[kept:])
        )
        return Timeline(observed, series, len(table), changes)

    @staticmethod
    def from_origin(observed: Observations, origin: int) -> "Timeline":
        """The origin counts absent times too, and so depends on the calendar that it settles."""
        count, found = origin, Timeline.of(observed, origin)
        for _ in range(_MOST_ROUNDS):
            if (known := found.given_before(origin)) >= count:
                break
            count, found = known, Timeline.of(observed, known)
        return found

    def given_before(self, origin: int) -> int:
        """How many of the rows that were given lie before an origin."""
        times, calendar = self.observed.times, self.series.calendar
        if times is None or calendar is None or not 0 < origin <= len(calendar.ticks):
            return origin
        return int(np.searchsorted(times.ticks, calendar.ticks[origin - 1], side="right"))

    def seen_from(self, origin: int) -> "Timeline":
        """With the calendar that a fresh fit at a later origin finds."""
        calendar, times = self.series.calendar, self.observed.times
        if calendar is None or times is None or times.offset is not None:
            return self
        count = self.given_before(origin)
        found = self.observed.placed(count, Changes())[1]
        if found and found.rule == calendar.rule and origin <= self.on_step:
            return self
        return Timeline.of(self.observed, count)

    def origins_of(self, other: "Timeline", origins: Ints) -> Ints:
        """The origins of another timeline, counted in this one's rows."""
        if other is self:
            return origins
        assert other.series.calendar is not None and self.observed.times is not None
        own = self.series.calendar or self.observed.times
        return np.searchsorted(own.ticks, other.series.calendar.ticks[origins - 1], side="right")

    def targets(self, origins: Ints, h: int) -> Ints | None:
        """The ticks that forecasts from these origins are for."""
        calendar, times = self.series.calendar, self.observed.times
        if calendar is not None:
            return calendar.rows(slice(self.on_step)).following(origins, h)
        if times is None:
            return None
        return times.ticks[np.minimum(origins[:, None] + np.arange(h), len(times.ticks) - 1)]

    def notify(self) -> None:
        if self.observed.times is not None:
            self.changes.notify(self.observed.times.clock)


def rows_at(calendar: Calendar, ticks: Ints) -> Ints:
    """The row of each time, or -1 where the series has none."""
    rows = np.minimum(np.searchsorted(calendar.ticks, ticks), len(calendar.ticks) - 1)
    return np.where(calendar.ticks[rows] == ticks, rows, -1)


def values_at(series: Panel, ticks: Ints) -> Floats:
    assert series.calendar is not None
    rows = rows_at(series.calendar, ticks)
    return np.where(rows < 0, np.nan, series.y[rows])
