"""Finds the step that a set of times keeps, from the times alone or from a pandas offset."""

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
# With more steps than this to a row, the common step is taken for chance.
_SPARSEST = 20
# A pattern of days or times must account for this share, which leaves room for holidays.
_FULL_ENOUGH = 0.8
# Rows more than so many days apart may be monthly, or else fall a few times in a month.
_MONTHLY_GAP_DAYS = 20
_PART_OF_MONTH_GAP_DAYS = 3
_MINUTES_A_DAY = 1440
_SECONDS_A_DAY = 86_400
_MONTHS_IN = {"Month": 1, "Quarter": 3, "HalfYear": 6, "Year": 12}
_WORKING_WEEK = np.arange(7) < 5


def steady_step(positions: Ints) -> int | None:
    """Return the smallest gap, if all gaps are multiples of it and a third or more equal it."""
    gaps = np.diff(positions)
    step = int(gaps.min())
    if step <= 0 or (gaps % step).any() or 3 * np.count_nonzero(gaps == step) < len(gaps):
        return None
    return step


def _sparse_step(positions: Ints) -> int | None:
    """Return the longest step that all positions keep, unless few of its times have a row."""
    gaps = np.diff(positions)
    step = int(np.gcd.reduce(gaps))
    return step if gaps.min() > 0 and gaps.mean() <= _SPARSEST * step else None


def _monthly(ticks: Ints, clock: Clock, days: Ints) -> Calendar | None:
    """Find a calendar of at most one row a month, on a day that holidays may move."""
    months = months_of(days)
    anchor = usual_anchor(days)
    step = steady_step(months) or (_sparse_step(months) if anchor and len(days) > 3 else None)
    if step is None:
        return None
    return Calendar(ticks, clock, "month", step, anchor or exact_anchor(days[-1:]) or 1)


def _parts_of_months(ticks: Ints, clock: Clock, days: Ints) -> Calendar | None:
    """Find a calendar of two to four rows a month, such as the 1st and the 15th."""
    counts = np.unique(months_of(days), return_counts=True)[1]
    parts = int(counts.max())
    if not 2 <= parts <= 4 or np.count_nonzero(counts == parts) < max(2, len(counts) // 2):
        return None
    whole_months = days[(counts == parts).repeat(counts)].reshape(-1, parts)
    anchors = [anchor for column in whole_months.T if (anchor := usual_anchor(column))]
    if len(set(anchors)) < parts:
        return None
    calendar = Calendar(ticks, clock, "month", 1, anchors[0], later_anchors=anchors[1:])
    positions = calendar.positions(ticks)
    share_on_anchors = np.mean(calendar.ticks_at(positions) == ticks)
    return calendar if share_on_anchors >= _FULL_ENOUGH and steady_step(positions) == 1 else None


def _timetable(ticks: Ints, clock: Clock, wall: Ints) -> Calendar | None:
    """Find a calendar of the same few times in every week, such as Monday, Wednesday and Friday."""
    step = int(np.gcd(np.gcd.reduce(np.diff(wall)), clock.day))
    weeks = int(wall[-1] - wall[0]) / (7 * clock.day)
    if weeks < 2 or clock.day // step > _MINUTES_A_DAY or (np.diff(wall) <= 0).any():
        return None
    calendar = Calendar(ticks, clock, "wall", step)
    counts = np.bincount(calendar.weekly_slots(ticks), minlength=7 * clock.day // step)
    if counts[counts > 0].min() < 2 or counts[counts > 0].mean() < _FULL_ENOUGH * weeks:
        return None
    return replace(calendar, open_slots=counts > 0)


def _sparse_weeks(ticks: Ints, clock: Clock, wall: Ints) -> Calendar | None:
    """Find a weekly calendar in which most weeks may have no row."""
    week = 7 * clock.day
    if len(wall) > 3 and _sparse_step(wall) == week == np.diff(wall).min():
        return Calendar(ticks, clock, "wall", week)
    return None


def step_of(ticks: Ints, clock: Clock) -> Calendar | None:
    """Infer the calendar of two or more distinct, ascending ticks. None means no steady step."""
    if clock.resolution is None:
        step = _sparse_step(ticks) if clock.period else None
        step = step or steady_step(ticks)
        return Calendar(ticks, clock, "tick", step) if step else None
    wall = clock.to_wall(ticks)
    smallest_gap = np.diff(ticks).min()
    days = wall // clock.day
    may_be_monthly = smallest_gap > _MONTHLY_GAP_DAYS * clock.day
    if may_be_monthly and (anchor := exact_anchor(days)):
        months = months_of(days)
        if step := steady_step(months) or _sparse_step(months):
            return Calendar(ticks, clock, "month", step, anchor)
    # Across a clock change, daily rows keep to wall time, and hourly rows to elapsed time.
    units = ("wall", "tick") if smallest_gap > clock.day // 2 else ("tick", "wall")
    for unit in units:
        if step := steady_step(wall if unit == "wall" else ticks):
            return Calendar(ticks, clock, unit, step)
    if may_be_monthly:
        return _monthly(ticks, clock, days)
    parts = (
        _parts_of_months(ticks, clock, days)
        if smallest_gap > _PART_OF_MONTH_GAP_DAYS * clock.day
        else None
    )
    return parts or _sparse_weeks(ticks, clock, wall) or _timetable(ticks, clock, wall)


def _routinely_closed(slots: Ints, present: Flags, period: int) -> Flags:
    """Flag the steps of a `period` that never have a row, and were absent often enough to tell."""
    absences = np.bincount(slots[~present] % period, minlength=period)
    never_present = (np.bincount(slots[present] % period, minlength=period) == 0) & (absences >= 2)
    stretch_numbers = np.cumsum(~never_present)
    if never_present[0] and never_present[-1]:  # a stretch may wrap around the period's end
        stretch_numbers[stretch_numbers == stretch_numbers[-1]] = 0
    closed: Flags = never_present & (
        np.bincount(stretch_numbers, absences * never_present)[stretch_numbers] >= _ROUTINE_EVIDENCE
    )
    return closed


def open_slots(calendar: Calendar, grid: Ints, present: Flags) -> Flags | None:
    """Flag the steps of the week that are not absent by routine. None means all of them.

    `grid` holds every step from the first row to the last, and `present` flags those with a row.
    """
    day = calendar.clock.day
    is_dated = calendar.clock.resolution is not None and calendar.unit in ("tick", "wall")
    if not is_dated or day % calendar.step or day // calendar.step > _SECONDS_A_DAY:
        return None
    if np.count_nonzero(~present) < 2:
        return None
    slots = calendar.weekly_slots(grid)
    steps_a_day = day // calendar.step
    closed = _routinely_closed(slots, present, 7 * steps_a_day)
    closed |= np.tile(_routinely_closed(slots, present, steps_a_day), 7)
    # A single empty weekend is enough, since that is how working days look.
    weekend = slots >= 5 * steps_a_day
    if np.count_nonzero(weekend) >= 2 * steps_a_day and not present[weekend].any():
        closed[5 * steps_a_day :] = True
    return ~closed if closed.any() else None


def _plain_step(ticks: Ints, clock: Clock, offset: Any) -> Calendar | None:
    """Return a calendar that continues an offset without pandas, or None if there is none."""
    import pandas as pd

    name = type(offset).__name__
    n = int(offset.n)
    if name in ("Day", "Week"):
        return Calendar(ticks, clock, "wall", n * clock.day * (7 if name == "Week" else 1))
    if isinstance(offset, pd.offsets.Tick):
        step, rest = divmod(offset.nanos * PER_SECOND[clock.resolution or "s"], 10**9)
        return None if rest else Calendar(ticks, clock, "tick", step)
    if offset == pd.offsets.BusinessDay():
        return Calendar(ticks, clock, "wall", clock.day, open_slots=_WORKING_WEEK)
    period = name.removeprefix("Business").removeprefix("B")
    is_business = name != period
    anchors = {
        "Begin": FIRST_WORKDAY if is_business else 1,
        "End": LAST_WORKDAY if is_business else MONTH_END,
    }
    for side, anchor in anchors.items():
        if months := _MONTHS_IN.get(period.removesuffix(side)):
            return Calendar(ticks, clock, "month", n * months, anchor)
    return None


def _working_times(probe: Calendar, offset: Any) -> Calendar | None:
    """Return the calendar with the weekly routine of business days or hours, or else None."""
    import pandas as pd

    clock = probe.clock
    is_hourly = isinstance(offset, pd.offsets.BusinessHour)
    if offset.n != 1 or not (is_hourly or isinstance(offset, pd.offsets.BusinessDay)):
        return None
    # Several weeks of steps show every open time, even if some fall on holidays.
    wall = clock.to_wall(probe.ticks_at(np.arange(500 if is_hourly else 50, dtype=np.int64)))
    step = int(np.gcd(np.gcd.reduce(np.diff(wall)), clock.day))
    is_open = np.zeros((7, clock.day // step), dtype=bool)
    is_open[weekdays(wall // clock.day), wall % clock.day // step] = True
    return replace(probe, unit="wall", step=step, open_slots=is_open.ravel())


def offset_calendar(ticks: Ints, clock: Clock, offset: Any) -> Calendar:
    """Return the calendar of times that keep a pandas offset, which settles how they go on."""
    if clock.period is not None:
        return Calendar(ticks, clock, "tick", offset.n)
    if plain := _plain_step(ticks, clock, offset):
        return plain
    by_offset = Calendar(ticks, clock, "offset", offset=Offset.of(offset))
    if working := _working_times(by_offset, offset):
        return working
    # Steps of months or their parts have seasons, and let later dates be a day or two off.
    probe = by_offset.ticks_at(np.arange(max(len(ticks), 30), dtype=np.int64))
    inferred = step_of(probe, clock)
    if (
        inferred
        and inferred.unit == "month"
        and (np.diff(inferred.positions(probe)) == inferred.step).all()
    ):
        return replace(inferred, ticks=ticks, offset=by_offset.offset)
    return by_offset
