"""Holds the times of a series' rows, and the rule by which they go on.

Times are kept as int64 *ticks*, which a `Clock` turns back into dates. *Wall* time is what a clock
in the series' time zone shows. A *slot* is a step of wall time at which the series is open.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from tsfast._records import record
from tsfast.base.checks import Flags, Ints
from tsfast.data.month_days import anchored_days, months_of
from tsfast.data.offsets import Offset

PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
# For each unit of a PeriodIndex, how many of them make a day, a week or a year.
_PERIOD_CYCLES = {"M": [12], "Q": [4], "W": [52], "D": [7], "B": [5], "h": [24, 168]}
_PERIOD_CYCLES |= {"min": [1440, 10_080], "s": [86_400, 604_800]}
YEAR = 365.25
# Day 0, the first of January 1970, was a Thursday.
_DAYS_SINCE_MONDAY_AT_EPOCH = 3
_PERIODS_A_YEAR = {
    "Y": 1,
    "Q": 4,
    "M": 12,
    "W": YEAR / 7,
    "B": YEAR * 5 / 7,
    "D": YEAR,
    "h": YEAR * 24,
    "min": YEAR * 1440,
}


@record("clock")
@dataclass(frozen=True)
class Clock:
    """The meaning of a tick: a plain integer, a period, or a time at some resolution and zone."""

    resolution: str | None = None
    zone: str | None = None
    period: str | None = None  # the frequency of a PeriodIndex, whose ticks are its ordinals

    @property
    def day(self) -> int:
        """The number of ticks in a day."""
        return 86_400 * PER_SECOND[self.resolution or "s"]

    def show(self, ticks: Ints) -> Any:
        """Return ticks as the caller gave them: integers, or a pandas index."""
        if self.resolution is None and self.period is None:
            return ticks.copy()
        import pandas as pd

        if self.period is not None:
            return pd.PeriodIndex.from_ordinals(ticks, freq=self.period)
        index = pd.DatetimeIndex(ticks.astype(f"datetime64[{self.resolution}]"))
        return index if self.zone is None else index.tz_localize("UTC").tz_convert(self.zone)

    def describe(self) -> str:
        """Return the kind of time, as a message names it. Times of one kind can be compared."""
        if self.period is not None:
            return f"periods of {self.period}"
        if self.resolution is None:
            return "whole numbers"
        return f"dates with{'' if self.zone else 'out'} a time zone"

    def name(self, tick: int) -> str:
        """Return one time as a message writes it."""
        return str(self.show(np.array([tick]))[0]).removesuffix(" 00:00:00")

    def to_wall(self, ticks: Ints) -> Ints:
        """Convert ticks in UTC to wall time."""
        if self.zone is None:
            return ticks
        return np.asarray(self.show(ticks).tz_localize(None)).view(np.int64)

    def from_wall(self, wall: Ints) -> Ints:
        """Convert wall time to ticks in UTC.

        A time that a clock change repeats is taken at its first passing. One that it skips moves
        forward.
        """
        if self.zone is None:
            return wall
        index = Clock(self.resolution).show(wall)
        is_first_passing = np.ones(len(wall), dtype=bool)
        local = index.tz_localize(
            self.zone, ambiguous=is_first_passing, nonexistent="shift_forward"
        )
        return np.asarray(local.tz_convert(None).as_unit(self.resolution)).view(np.int64)


@record("calendar")
@dataclass(frozen=True)
class Calendar:
    """The times of a series' rows, which lie `step` apart in `unit`.

    The unit is one of:

    - "tick": ticks as they are stored;
    - "wall": ticks of wall time, so that a day is a day across a clock change;
    - "month": on the day that `anchor` names. With `later_anchors`, the unit is a part of a month;
    - "offset": one step of `offset`.

    `open_slots` has an entry for each step of a week, or is None if the series never closes.
    Where there is an `offset`, it gives the coming times in any unit, since it may know holidays.
    """

    ticks: Ints
    clock: Clock = Clock()
    unit: str = "tick"
    step: int = 1
    anchor: int = 1
    open_slots: Flags | None = None
    later_anchors: Sequence[int] = ()
    offset: Offset | None = None

    @property
    def anchors(self) -> list[int]:
        """The rule for each of a month's days that has a row; see `month_days`."""
        return [self.anchor, *self.later_anchors]

    @property
    def rule(self) -> tuple[Any, ...]:
        """All that settles how the times go on, in a form that can be compared."""
        week = None if self.open_slots is None else self.open_slots.tobytes()
        return self.unit, self.step, tuple(self.anchors), week, repr(self.offset)

    def _by_offset(self, first: Ints, **extent: int) -> Ints:
        """Return the wall times that the offset gives from the tick in `first` on."""
        assert self.offset is not None and self.clock.resolution is not None
        return self.offset.times(int(self.clock.to_wall(first)[0]), self.clock.resolution, **extent)

    def positions(self, ticks: Ints) -> Ints:
        """Convert ticks to the calendar's unit."""
        if self.unit == "tick":
            return ticks
        wall = self.clock.to_wall(ticks)
        if self.unit == "wall":
            return wall
        if self.unit == "offset":
            grid = self._by_offset(self.ticks[:1], last=int(wall.max()))
            return np.searchsorted(grid, wall, side="right") - 1
        days = wall // self.clock.day
        months = months_of(days)
        if not self.later_anchors:
            return months
        days_from_anchors = np.abs(
            [anchored_days(months, anchor) - days for anchor in self.anchors]
        )
        return months * len(self.anchors) + days_from_anchors.argmin(axis=0)

    def ticks_at(self, positions: Ints) -> Ints:
        """Convert positions in the calendar's unit to ticks."""
        if self.unit == "offset":
            count = int(positions.max(initial=0)) + 1
            positions = self._by_offset(self.ticks[:1], count=count)[positions]
        if self.unit == "month":
            months, part = np.divmod(positions, len(self.anchors))
            days = np.choose(part, [anchored_days(months, anchor) for anchor in self.anchors])
            time_of_day = self.clock.to_wall(self.ticks[-1:]) % self.clock.day
            positions = days * self.clock.day + time_of_day
        return positions if self.unit == "tick" else self.clock.from_wall(positions)

    def _steps_since_a_monday(self, ticks: Ints) -> Ints:
        """Count the steps of wall time since the last Monday of 1969."""
        return (
            self.clock.to_wall(ticks) + _DAYS_SINCE_MONDAY_AT_EPOCH * self.clock.day
        ) // self.step

    def weekly_slots(self, ticks: Ints) -> Ints:
        """Return each tick's step within its week, which begins on Monday."""
        return self._steps_since_a_monday(ticks) % (7 * self.clock.day // self.step)

    def is_open(self, ticks: Ints) -> Flags:
        """Flag the ticks that fall when the series is open by its weekly routine."""
        if self.open_slots is None:
            return np.ones(len(ticks), dtype=bool)
        return self.open_slots[self.weekly_slots(ticks)]

    @property
    def can_slip(self) -> bool:
        """Whether a holiday or a clock change can put the rows out of step with a season."""
        by_the_hour = self.unit == "tick" and (self.clock.day // 24) % self.step == 0
        return self.open_slots is not None or (by_the_hour and self.clock.zone is not None)

    def slots(self, ticks: Ints) -> Ints:
        """Return each tick's slot, so that a season is a fixed number of slots.

        A closed time has the slot of the open one before it.
        """
        steps = self._steps_since_a_monday(ticks)
        if self.open_slots is None:
            return steps
        weeks, step_of_week = np.divmod(steps, len(self.open_slots))
        open_so_far = np.cumsum(self.open_slots)
        return weeks * open_so_far[-1] + open_so_far[step_of_week] - 1

    def days(self, count: int) -> Ints:
        """Return the day, from 1970 in wall time, of each of the first `count` rows.

        `count` may run on past the last row. Rows that are laid out by slots get the days of their
        slots.
        """
        row_count = len(self.ticks)
        if self.can_slip and np.ptp(end_slots := self.slots(self.ticks[[0, -1]])) == row_count - 1:
            steps = end_slots[0] + np.arange(count)
            if self.open_slots is not None:
                weeks, slot_of_week = np.divmod(steps, self.open_slots.sum())
                steps = weeks * len(self.open_slots) + np.flatnonzero(self.open_slots)[slot_of_week]
            return steps * self.step // self.clock.day - _DAYS_SINCE_MONDAY_AT_EPOCH
        ticks = (
            np.append(self.ticks, self.future(count - row_count))
            if count > row_count
            else self.ticks[:count]
        )
        if self.clock.period is not None:
            return np.asarray(self.clock.show(ticks).asfreq("D", "start").asi8)
        return self.clock.to_wall(ticks) // self.clock.day

    @cached_property
    def rows_a_year(self) -> float:
        """The mean number of rows in a year, or 0 where the times do not tell."""
        if self.clock.period is not None:
            unit = self.clock.period.lstrip("0123456789").split("-")[0]
            return _PERIODS_A_YEAR.get(unit, 0) / self.step
        if self.clock.resolution is None or self.unit == "offset":
            return 0
        if self.unit == "month":
            return 12 * len(self.anchors) / self.step
        open_share = 1 if self.open_slots is None else float(self.open_slots.mean())
        return YEAR * open_share * self.clock.day / self.step

    def future(self, h: int) -> Ints:
        """Return the ticks of the next h rows."""
        if self.offset is not None:
            return self.clock.from_wall(self._by_offset(self.ticks[-1:], count=h + 1)[1:])
        step_count = h
        last = int(self.positions(self.ticks[-1:])[0])
        if self.open_slots is not None:
            step_count = (h // int(self.open_slots.sum()) + 2) * len(self.open_slots)
        most_ticks_a_unit = 31 * self.clock.day // len(self.anchors) if self.unit == "month" else 1
        if (last + step_count * self.step) * most_ticks_a_unit >= 2**63 - 1:
            raise ValueError(f"{h:,} steps go past the last time that can be held; ask for fewer")
        ticks = self.ticks_at(last + self.step * np.arange(1, step_count + 1, dtype=np.int64))
        return ticks[self.is_open(ticks)][:h]

    def following(self, origins: Ints, h: int) -> Ints:
        """Return the h ticks expected after each ascending origin, with shape (n_origins, h).

        Each row is what `future(h)` gave at that origin, which knew of no later closure.
        """
        if self.open_slots is None:
            grid = self.ticks
            firsts = origins
            if (rows_past_end := int(origins[-1]) + h - len(grid)) > 0:
                grid = np.append(grid, self.future(rows_past_end))
        else:
            last_ticks = self.ticks[origins - 1]
            most_rows_between = int(np.ptp(self.slots(last_ticks)) + np.ptp(origins))
            grid = self.rows(slice(origins[0])).future(most_rows_between + h)
            firsts = np.searchsorted(grid, last_ticks, side="right")
        return grid[firsts[:, None] + np.arange(h)]

    def followed_by(self, ticks: Ints) -> Self:
        """Return the calendar with more rows at its end."""
        return replace(self, ticks=np.concatenate([self.ticks, ticks]))

    def rows(self, part: slice) -> Self:
        """Return the calendar of a run of its rows."""
        return replace(self, ticks=self.ticks[part])

    def seasons(self) -> list[int]:
        """Return the lengths, in rows, of the calendar's cycles that are short enough to learn."""
        if self.clock.period is not None:
            unit = self.clock.period.lstrip("0123456789").split("-")[0]
            return self._in_steps(_PERIOD_CYCLES.get(unit, []))
        if self.clock.resolution is None or self.unit == "offset":
            return []
        if self.unit == "month":
            return self._in_steps([len(self.anchors), 12 * len(self.anchors)])
        day = self.clock.day
        if self.step in (7 * day, 14 * day, 28 * day):
            return [364 * day // self.step]
        if day % self.step:
            return []
        lengths = {day // self.step, 7 * day // self.step}
        if self.open_slots is not None:
            slots_by_day = self.open_slots.reshape(7, -1).sum(axis=1)
            has_daily_season = (
                len(set(slots_by_day) - {0}) == 1 or slots_by_day.max() == day // self.step
            )
            lengths = {int(slots_by_day.max()) if has_daily_season else 1, int(slots_by_day.sum())}
        return sorted(lengths - {1})

    def _in_steps(self, cycles: list[int]) -> list[int]:
        """Convert cycles from the unit to rows, and drop those that are not several whole rows."""
        return [
            cycle // self.step for cycle in cycles if cycle % self.step == 0 and cycle > self.step
        ]
