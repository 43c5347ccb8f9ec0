"""The times of a series' rows, and the rule by which they go on."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tsfast._checks import Flags, Ints

PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
MONTH_END, FIRST_WORKDAY, LAST_WORKDAY = 31, -1, -2


@dataclass(frozen=True)
class Clock:
    """What a tick means: a plain integer, or a time at some resolution and in some zone."""

    resolution: str | None = None
    zone: str | None = None
    period: str | None = None  # the frequency of a PeriodIndex, whose ticks are its ordinals

    @property
    def day(self) -> int:
        return 86_400 * PER_SECOND[self.resolution or "s"]

    def show(self, ticks: Ints) -> Any:
        """The ticks as the caller gave them: integers, or a pandas index."""
        if self.resolution is None and self.period is None:
            return ticks.copy()
        import pandas as pd

        if self.period is not None:
            return pd.PeriodIndex.from_ordinals(ticks, freq=self.period)
        index = pd.DatetimeIndex(ticks.astype(f"datetime64[{self.resolution}]"))
        return index if self.zone is None else index.tz_localize("UTC").tz_convert(self.zone)

    def name(self, tick: int) -> str:
        return str(self.show(np.array([tick]))[0]).removesuffix(" 00:00:00")

    def to_wall(self, ticks: Ints) -> Ints:
        """What the clock on the wall shows."""
        if self.zone is None:
            return ticks
        return np.asarray(self.show(ticks).tz_localize(None)).view(np.int64)

    def from_wall(self, wall: Ints) -> Ints:
        if self.zone is None:
            return wall
        index = Clock(self.resolution).show(wall)
        first = np.ones(len(wall), dtype=bool)
        local = index.tz_localize(self.zone, ambiguous=first, nonexistent="shift_forward")
        return np.asarray(local.tz_convert(None).as_unit(self.resolution)).view(np.int64)


def months_of(wall: Ints, clock: Clock) -> Ints:
    return (wall // clock.day).astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def anchored_days(months: Ints, anchor: int) -> Ints:
    """The day of each month that `anchor` names, counted from 1970."""
    first = months.astype("datetime64[M]").astype("datetime64[D]")
    last = (months + 1).astype("datetime64[M]").astype("datetime64[D]") - np.timedelta64(1, "D")
    if anchor == FIRST_WORKDAY:
        return np.busday_offset(first, 0, roll="forward").astype(np.int64)
    if anchor == LAST_WORKDAY:
        return np.busday_offset(last, 0, roll="backward").astype(np.int64)
    days: Ints = np.minimum(first + np.timedelta64(anchor - 1, "D"), last).astype(np.int64)
    return days


@dataclass(frozen=True)
class Calendar:
    """Rows lie `step` apart in `unit`: "tick", "wall" (ticks of local time) or "month".

    `open_slots` has an entry for each step of a week, or is None if the series never closes.
    """

    ticks: Ints
    clock: Clock = Clock()
    unit: str = "tick"
    step: int = 1
    anchor: int = 1
    open_slots: Flags | None = None

    def positions(self, ticks: Ints) -> Ints:
        if self.unit == "tick":
            return ticks
        wall = self.clock.to_wall(ticks)
        return wall if self.unit == "wall" else months_of(wall, self.clock)

    def ticks_at(self, positions: Ints) -> Ints:
        if self.unit == "month":
            time_of_day = self.clock.to_wall(self.ticks[-1:]) % self.clock.day
            positions = anchored_days(positions, self.anchor) * self.clock.day + time_of_day
        return positions if self.unit == "tick" else self.clock.from_wall(positions)

    def weekly_slots(self, ticks: Ints) -> Ints:
        """The step of the week, which begins on Monday. 1970 began on a Thursday."""
        return (self.clock.to_wall(ticks) + 3 * self.clock.day) % (7 * self.clock.day) // self.step

    def future(self, h: int) -> Ints:
        """The ticks of the next h rows."""
        reach, last = h, int(self.positions(self.ticks[-1:])[0])
        if self.open_slots is not None:
            reach = (h // int(self.open_slots.sum()) + 2) * len(self.open_slots)
        furthest = (last + reach * self.step) * (31 * self.clock.day if self.unit == "month" else 1)
        if furthest >= 2**63 - 1:
            raise ValueError(f"{h:,} steps go past the last time that can be held; ask for fewer")
        ticks = self.ticks_at(last + self.step * np.arange(1, reach + 1, dtype=np.int64))
        if self.open_slots is not None:
            ticks = ticks[self.open_slots[self.weekly_slots(ticks)]]
        return ticks[:h]

    def followed_by(self, ticks: Ints) -> Self:
        return replace(self, ticks=np.concatenate([self.ticks, ticks]))

    def rows(self, part: slice) -> Self:
        return replace(self, ticks=self.ticks[part])

    def seasons(self) -> list[int]:
        """The lengths of a day, a week and a year, where they are few enough rows to learn."""
        if self.clock.period is not None:
            by_letter = {"M": [12], "Q": [4], "W": [52], "D": [7], "B": [5], "h": [24, 168]}
            return by_letter.get(self.clock.period.split("-")[0], []) if self.step == 1 else []
        if self.clock.resolution is None:
            return []
        if self.unit == "month":
            return [12 // self.step] if 12 % self.step == 0 and self.step < 12 else []
        day = self.clock.day
        if self.step == 7 * day:
            return [52]
        if day % self.step:
            return []
        lengths = {day // self.step, 7 * day // self.step}
        if self.open_slots is not None:
            by_day = self.open_slots.reshape(7, -1).sum(axis=1)
            even = len(set(by_day) - {0}) == 1 or by_day.max() == day // self.step
            lengths = {int(by_day.max()) if even else 1, int(by_day.sum())}
        return sorted(lengths - {1})
