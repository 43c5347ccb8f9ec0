"""The step that a set of times keeps: found from them, or taken from a pandas offset."""

from dataclasses import replace
from typing import Any

import numpy as np

from tsfast.base.checks import Flags, Ints
from tsfast.data.calendar import PER_SECOND, Calendar, Clock
from tsfast.data.month_days import (
    FIRST_WORKDAY,
    LAST_WORKDAY,
    MONTH_END,
    exact_anchor,
    months_of,
    usual_anchor,
    weekdays,
)
from tsfast.data.offsets import Offset

# A stretch is closed by routine once this many of its times are absent, over two rounds or more.
_ROUTINE_EVIDENCE = 4
_SPARSEST = 20  # steps to a row
_FULL_ENOUGH = 0.8
_MONTHS_IN = {"Month": 1, "Quarter": 3, "HalfYear": 6, "Year": 12}
_WORKING_WEEK = np.arange(7) < 5


def steady_step(positions: Ints) -> int | None:
    """The smallest gap, if all are multiples of it and it is not a rare one."""
    gaps = np.diff(positions)
    step = int(gaps.min())
    if step <= 0 or (gaps % step).any() or 3 * np.count_nonzero(gaps == step) < len(gaps):
        return None
    return step


def _sparse_step(positions: Ints) -> int | None:
    """The longest step that all keep, unless hardly any of its times have a row."""
    gaps = np.diff(positions)
    step = int(np.gcd.reduce(gaps))
    return step if gaps.min() > 0 and gaps.mean() <= _SPARSEST * step else None


def _monthly(ticks: Ints, clock: Clock, days: Ints) -> Calendar | None:
    """At most one row a month, on a day that holidays may move."""
    months, anchor = months_of(days), usual_anchor(days)
    step = steady_step(months) or (_sparse_step(months) if anchor and len(days) > 3 else None)
    if step is None:
        return None
    return Calendar(ticks, clock, "month", step, anchor or exact_anchor(days[-1:]) or 1)


def _parts_of_months(ticks: Ints, clock: Clock, days: Ints) -> Calendar | None:
    """A few rows a month, such as the 1st and the 15th."""
    counts = np.unique(months_of(days), return_counts=True)[1]
    parts = int(counts.max())
    if not 2 <= parts <= 4 or np.count_nonzero(counts == parts) < max(2, len(counts) // 2):
        return None
    whole_months = days[(counts == parts).repeat(counts)].reshape(-1, parts)
    anchors = [each for column in whole_months.T if (each := usual_anchor(column))]
    if len(set(anchors)) < parts:
        return None
    found = Calendar(ticks, clock, "month", 1, anchors[0], later_anchors=anchors[1:])
    positions = found.positions(ticks)
    kept = np.mean(found.ticks_at(positions) == ticks)
    return found if kept >= _FULL_ENOUGH and steady_step(positions) == 1 else None


def _timetable(ticks: Ints, clock: Clock, wall: Ints) -> Calendar | None:
    """The same few times in every week, such as Monday, Wednesday and Friday."""
    step = int(np.gcd(np.gcd.reduce(np.diff(wall)), clock.day))
    weeks = int(wall[-1] - wall[0]) / (7 * clock.day)
    if weeks < 2 or clock.day // step > 1440 or (np.diff(wall) <= 0).any():
        return None
    found = Calendar(ticks, clock, "wall", step)
    counts = np.bincount(found.weekly_slots(ticks), minlength=7 * clock.day // step)
    if counts[counts > 0].min() < 2 or counts[counts > 0].mean() < _FULL_ENOUGH * weeks:
        return None
    return replace(found, open_slots=counts > 0)


def _sparse_weeks(ticks: Ints, clock: Clock, wall: Ints) -> Calendar | None:
    week = 7 * clock.day
    if len(wall) > 3 and _sparse_step(wall) == week == np.diff(wall).min():
        return Calendar(ticks, clock, "wall", week)
    return None


def step_of(ticks: Ints, clock: Clock) -> Calendar | None:
    """For two or more distinct, ascending ticks."""
    if clock.resolution is None:
        step = _sparse_step(ticks) if clock.period else None
        step = step or steady_step(ticks)
        return Calendar(ticks, clock, "tick", step) if step else None
    wall, smallest = clock.to_wall(ticks), np.diff(ticks).min()
    days, by_months = wall // clock.day, smallest > 20 * clock.day
    if by_months and (anchor := exact_anchor(days)):
        months = months_of(days)
        if step := steady_step(months) or _sparse_step(months):
            return Calendar(ticks, clock, "month", step, anchor)
    for unit in ("wall", "tick") if smallest > clock.day // 2 else ("tick", "wall"):
        if step := steady_step(wall if unit == "wall" else ticks):
            return Calendar(ticks, clock, unit, step)
    if by_months:
        return _monthly(ticks, clock, days)
    parts = _parts_of_months(ticks, clock, days) if smallest > 3 * clock.day else None
    return parts or _sparse_weeks(ticks, clock, wall) or _timetable(ticks, clock, wall)


def _routinely_closed(slots: Ints, present: Flags, period: int) -> Flags:
    absences = np.bincount(slots[~present] % period, minlength=period)
    never = (np.bincount(slots[present] % period, minlength=period) == 0) & (absences >= 2)
    stretch = np.cumsum(~never)
    if never[0] and never[-1]:
        stretch[stretch == stretch[-1]] = 0
    closed: Flags = never & (np.bincount(stretch, absences * never)[stretch] >= _ROUTINE_EVIDENCE)
    return closed


def open_slots(calendar: Calendar, grid: Ints, present: Flags) -> Flags | None:
    """The steps of the week that are not absent by routine, or None if that is all of them."""
    day = calendar.clock.day
    timed = calendar.clock.resolution is not None and calendar.unit in ("tick", "wall")
    if not timed or day % calendar.step or day // calendar.step > 86_400:
        return None
    if np.count_nonzero(~present) < 2:
        return None
    slots, daily = calendar.weekly_slots(grid), day // calendar.step
    closed = _routinely_closed(slots, present, 7 * daily)
    closed |= np.tile(_routinely_closed(slots, present, daily), 7)
    # A single empty weekend is enough, since that is how working days look.
    weekend = slots >= 5 * daily
    if np.count_nonzero(weekend) >= 2 * daily and not present[weekend].any():
        closed[5 * daily :] = True
    return ~closed if closed.any() else None


def _plain_step(ticks: Ints, clock: Clock, offset: Any) -> Calendar | None:
    """For the offsets that a calendar can continue without pandas."""
    import pandas as pd

    name, n = type(offset).__name__, int(offset.n)
    if name in ("Day", "Week"):
        return Calendar(ticks, clock, "wall", n * clock.day * (7 if name == "Week" else 1))
    if isinstance(offset, pd.offsets.Tick):
        step, rest = divmod(offset.nanos * PER_SECOND[clock.resolution or "s"], 10**9)
        return None if rest else Calendar(ticks, clock, "tick", step)
    if offset == pd.offsets.BusinessDay():
        return Calendar(ticks, clock, "wall", clock.day, open_slots=_WORKING_WEEK)
    period = name.removeprefix("Business").removeprefix("B")
    for side, anchors in (("Begin", (1, FIRST_WORKDAY)), ("End", (MONTH_END, LAST_WORKDAY))):
        if months := _MONTHS_IN.get(period.removesuffix(side)):
            return Calendar(ticks, clock, "month", n * months, anchors[name != period])
    return None


def _working_times(probe: Calendar, offset: Any) -> Calendar | None:
    """The weekly routine of an offset of business days or hours."""
    import pandas as pd

    clock = probe.clock
    hourly = isinstance(offset, pd.offsets.BusinessHour)
    if offset.n != 1 or not (hourly or isinstance(offset, pd.offsets.BusinessDay)):
        return None
    wall = clock.to_wall(probe.ticks_at(np.arange(500 if hourly else 50, dtype=np.int64)))
    step = int(np.gcd(np.gcd.reduce(np.diff(wall)), clock.day))
    seen = np.zeros((7, clock.day // step), dtype=bool)
    seen[weekdays(wall // clock.day), wall % clock.day // step] = True
    return replace(probe, unit="wall", step=step, open_slots=seen.ravel())


def offset_calendar(ticks: Ints, clock: Clock, offset: Any) -> Calendar:
    """For times that keep a pandas offset, which then settles how they go on."""
    if clock.period is not None:
        return Calendar(ticks, clock, "tick", offset.n)
    if plain := _plain_step(ticks, clock, offset):
        return plain
    own = Calendar(ticks, clock, "offset", offset=Offset.of(offset))
    if working := _working_times(own, offset):
        return working
    # Steps of months or their parts have seasons, and let later dates be a day or two off.
    probe = own.ticks_at(np.arange(max(len(ticks), 30), dtype=np.int64))
    found = step_of(probe, clock)
    if found and found.unit == "month" and (np.diff(found.positions(probe)) == found.step).all():
        return replace(found, ticks=ticks, offset=own.offset)
    return own
