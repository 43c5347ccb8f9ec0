"""Rebuilds a series as it was known at a past origin, and as `update` would have continued it."""

from dataclasses import dataclass

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.data.calendar import Calendar
from tsfast.data.frequency import combine_repeats, later_rows, rows_on_step
from tsfast.data.inputs import Observations
from tsfast.data.notices import Changes
from tsfast.data.panel import Panel

# An origin and the calendar that it settles depend on each other; this bounds the search for both.
_MOST_ROUNDS = 5


@dataclass(frozen=True)
class Timeline:
    """All the rows of a series, on the calendar that the earliest of them show.

    The first `on_step` rows keep its step. Any others follow as they were given, and need a
    calendar of their own.
    """

    observed: Observations
    series: Panel
    on_step: int
    changes: Changes

    @staticmethod
    def of(observed: Observations, count: int) -> "Timeline":
        """Put all the rows on the calendar that the first `count` given rows show."""
        changes = Changes()
        times = observed.times
        if times is None or times.offset is not None:
            series = observed.series(*observed.placed(len(observed.table), changes))
            return Timeline(observed, series, len(series.y), changes)
        # A time is known with all its rows, and a single time shows no step.
        fewest_rows = int(np.searchsorted(times.ticks, times.ticks[0], side="right")) + 1
        last_tick = times.ticks[min(max(count, fewest_rows), len(times.ticks)) - 1]
        count = int(np.searchsorted(times.ticks, last_tick, side="right"))
        table, calendar = observed.placed(count, changes)
        if calendar is None:
            return Timeline(
                observed, observed.series(observed.table, None), len(times.ticks), changes
            )
        ticks, rows = combine_repeats(times.ticks[count:], observed.table[count:], changes)
        if steady_count := rows_on_step(calendar, ticks):
            continued, continued_ticks = later_rows(
                calendar, ticks[:steady_count], rows[:steady_count], changes
            )
            calendar = calendar.followed_by(continued_ticks)
            table = np.vstack([table, continued])
        fate = "left the step of the earlier ones, so the backtest fits afresh there"
        changes.add("time", fate, ticks[steady_count : steady_count + 1])
        series = observed.series(
            np.vstack([table, rows[steady_count:]]), calendar.followed_by(ticks[steady_count:])
        )
        return Timeline(observed, series, len(table), changes)

    @staticmethod
    def from_origin(observed: Observations, origin: int) -> "Timeline":
        """Put all the rows on the calendar that the rows before an origin show.

        The origin counts absent times too, and so depends on the calendar that it settles.
        """
        count = origin
        timeline = Timeline.of(observed, origin)
        for _ in range(_MOST_ROUNDS):
            if (given_count := timeline.given_before(origin)) >= count:
                break
            count = given_count
            timeline = Timeline.of(observed, given_count)
        return timeline

    def given_before(self, origin: int) -> int:
        """Count the rows that were given and lie before an origin."""
        times = self.observed.times
        calendar = self.series.calendar
        if times is None or calendar is None or not 0 < origin <= len(calendar.ticks):
            return origin
        return int(np.searchsorted(times.ticks, calendar.ticks[origin - 1], side="right"))

    def seen_from(self, origin: int) -> "Timeline":
        """Return the timeline with the calendar that a fresh fit at a later origin finds."""
        calendar = self.series.calendar
        times = self.observed.times
        if calendar is None or times is None or times.offset is not None:
            return self
        count = self.given_before(origin)
        fresh = self.observed.placed(count, Changes())[1]
        if fresh and fresh.rule == calendar.rule and origin <= self.on_step:
            return self
        return Timeline.of(self.observed, count)

    def origins_of(self, other: "Timeline", origins: Ints) -> Ints:
        """Return the origins of another timeline, counted in this one's rows."""
        if other is self:
            return origins
        assert other.series.calendar is not None and self.observed.times is not None
        times = self.series.calendar or self.observed.times
        return np.searchsorted(times.ticks, other.series.calendar.ticks[origins - 1], side="right")

    def targets(self, origins: Ints, h: int) -> Ints | None:
        """Return the ticks that these origins forecast, as (n_origins, h), or None if undated."""
        calendar = self.series.calendar
        times = self.observed.times
        if calendar is not None:
            return calendar.rows(slice(self.on_step)).following(origins, h)
        if times is None:
            return None
        return times.ticks[np.minimum(origins[:, None] + np.arange(h), len(times.ticks) - 1)]

    def notify(self) -> None:
        """Tell the caller of absent and repeated times."""
        if self.observed.times is not None:
            self.changes.notify(self.observed.times.clock)


def rows_at(calendar: Calendar, ticks: Ints) -> Ints:
    """Return the row of each time, or -1 where the series has none."""
    rows = np.minimum(np.searchsorted(calendar.ticks, ticks), len(calendar.ticks) - 1)
    return np.where(calendar.ticks[rows] == ticks, rows, -1)


def values_at(series: Panel, ticks: Ints) -> Floats:
    """Return the series' value at each time, or NaN where it has no row."""
    assert series.calendar is not None
    rows = rows_at(series.calendar, ticks)
    return np.where(rows < 0, np.nan, series.y[rows])
