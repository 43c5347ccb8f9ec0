"""Says what was read, so that a misreading is seen, and picks a horizon to suit it."""

import math
from typing import TYPE_CHECKING

import numpy as np

from tsfast.base.checks import quoted
from tsfast.data.calendar import Calendar
from tsfast.data.frequency import place
from tsfast.data.notices import Changes, counted
from tsfast.data.times import as_ticks
from tsfast.files.read import Reading

if TYPE_CHECKING:
    import pandas as pd

_SECONDS = {"week": 604_800, "day": 86_400, "hour": 3600, "minute": 60, "second": 1}
_MONTHS = {"year": 12, "quarter": 3, "month": 1}
_ADVERBS = {"year": "yearly", "quarter": "quarterly", "month": "monthly", "week": "weekly"}
_ADVERBS |= {"day": "daily", "hour": "hourly"}
_HORIZONS = {"year": 5, "quarter": 8, "month": 12, "week": 13, "day": 14}
_PLAIN_HORIZON = 10
# A day of quarter hours is still short enough to read. Finer steps get a part of a day.
_MOST_STEPS_IN_A_DAY = 96
_PART_OF_A_DAY = 60
_FEWEST_STEPS = 8


def calendar_of(frame: "pd.DataFrame") -> Calendar | None:
    """Return the calendar of a frame's longest series, or None if it has no steady step."""
    ids = frame["unique_id"]
    ticks, clock = as_ticks(frame["ds"][ids == ids.value_counts(sort=False).idxmax()], "ds")
    return place(ticks, clock, np.zeros((len(ticks), 0)), Changes())[2]


def _step(calendar: Calendar) -> tuple[float, str]:
    """Return a step as a count of the longest unit that divides it, such as (15, "minute")."""
    if calendar.unit == "month":
        sizes = _MONTHS
        length = float(calendar.step)
    else:
        sizes = _SECONDS
        length = calendar.step * _SECONDS["day"] / calendar.clock.day
    unit = next((unit for unit, size in sizes.items() if length % size == 0), "second")
    return length / sizes[unit], unit


def step_in_words(calendar: Calendar | None) -> str:
    """Describe a calendar's step, as in "monthly" or "hourly in opening hours"."""
    if calendar is None:
        return "with no steady step"
    if calendar.clock.resolution is None:
        return f"in steps of {calendar.step}"
    if calendar.later_anchors:
        parts = len(calendar.anchors)
        return "twice monthly" if parts == 2 else f"{parts} times a month"
    count, unit = _step(calendar)
    words = _ADVERBS.get(unit, f"every {unit}") if count == 1 else f"every {count:g} {unit}s"
    if calendar.open_slots is None:
        return words
    if unit != "day":
        return f"{words} in opening hours"
    days = int(calendar.open_slots.sum())
    return "daily on working days" if days == 5 else f"on {counted(days, 'day')} of the week"


def default_horizon(calendar: Calendar | None) -> int:
    """Return a day of hours, two weeks of days, a quarter of weeks, a year of months, and so on."""
    if calendar is None or calendar.clock.resolution is None:
        return _PLAIN_HORIZON
    count, unit = _step(calendar)
    seasons = calendar.seasons()
    if unit == "day" and calendar.open_slots is not None:
        return 2 * int(calendar.open_slots.sum())
    if unit in _HORIZONS:
        return _HORIZONS[unit] * len(calendar.anchors) if count == 1 else _PLAIN_HORIZON
    if not seasons or seasons[0] > _MOST_STEPS_IN_A_DAY:
        return _PART_OF_A_DAY
    return seasons[0] * math.ceil(_FEWEST_STEPS / seasons[0])


def summary(reading: Reading, calendar: Calendar | None) -> str:
    """Return one line on what was read: the column, the counts, the span and the last value."""
    rows = reading.frame[reading.frame["y"].notna()]
    series_count = rows["unique_id"].nunique()
    last = rows.iloc[-1]
    ticks, clock = as_ticks(rows["ds"], "ds")
    span = f"from {clock.name(ticks.min())} to {clock.name(ticks.max())}, {step_in_words(calendar)}"
    if reading.parts.ticks is None:
        span = f"without times, numbered {span}"
    whose = f" of {quoted(last['unique_id'])}" if series_count > 1 else ""
    return (
        f"read {reading.parts.described}: {series_count:,} series, "
        f"{counted(len(rows), 'value')} {span}; the last value{whose} is {last['y']:.15g}"
    )
