"""Says what was read, so that a misreading is seen, and picks a horizon to suit it."""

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
_EACH = {"year": "yearly", "quarter": "quarterly", "month": "monthly", "week": "weekly"}
_EACH |= {"day": "daily", "hour": "hourly"}
_HORIZONS = {"year": 5, "quarter": 8, "month": 12, "week": 13, "day": 14}
_PLAIN_HORIZON, _MOST_IN_A_DAY, _PART_OF_A_DAY = 10, 96, 60


def calendar_of(frame: "pd.DataFrame") -> Calendar | None:
    """That of the longest series."""
    ids = frame["unique_id"]
    ticks, clock = as_ticks(frame["ds"][ids == ids.value_counts(sort=False).idxmax()], "ds")
    return place(ticks, clock, np.zeros((len(ticks), 0)), Changes())[2]


def _step(calendar: Calendar) -> tuple[float, str]:
    if calendar.unit == "month":
        sizes, length = {"year": 12, "quarter": 3, "month": 1}, float(calendar.step)
    else:
        sizes, length = _SECONDS, calendar.step * 86_400 / calendar.clock.day
    unit = next((unit for unit, size in sizes.items() if length % size == 0), "second")
    return length / sizes[unit], unit


def step_in_words(calendar: Calendar | None) -> str:
    if calendar is None:
        return "with no steady step"
    if calendar.clock.resolution is None:
        return f"in steps of {calendar.step}"
    if calendar.later_anchors:
        parts = len(calendar.anchors)
        return "twice monthly" if parts == 2 else f"{parts} times a month"
    count, unit = _step(calendar)
    words = _EACH.get(unit, f"every {unit}") if count == 1 else f"every {count:g} {unit}s"
    if calendar.open_slots is None:
        return words
    if unit != "day":
        return f"{words} in opening hours"
    days = int(calendar.open_slots.sum())
    return "daily on working days" if days == 5 else f"on {counted(days, 'day')} of the week"


def default_horizon(calendar: Calendar | None) -> int:
    """A day of hours, two weeks of days, a quarter of weeks, a year of months, and so on."""
    if calendar is None or calendar.clock.resolution is None:
        return _PLAIN_HORIZON
    count, unit = _step(calendar)
    seasons = calendar.seasons()
    if unit == "day" and calendar.open_slots is not None:
        return 2 * int(calendar.open_slots.sum())
    if unit in _HORIZONS:
        return _HORIZONS[unit] * len(calendar.anchors) if count == 1 else _PLAIN_HORIZON
    if not seasons or seasons[0] > _MOST_IN_A_DAY:
        return _PART_OF_A_DAY
    return seasons[0] * -(-8 // seasons[0])


def summary(found: Reading, calendar: Calendar | None) -> str:
    rows = found.frame[found.frame["y"].notna()]
    series, last = rows["unique_id"].nunique(), rows.iloc[-1]
    ticks, clock = as_ticks(rows["ds"], "ds")
    span = f"from {clock.name(ticks.min())} to {clock.name(ticks.max())}, {step_in_words(calendar)}"
    if found.parts.ticks is None:
        span = f"without times, numbered {span}"
    whose = f" of {quoted(last['unique_id'])}" * (series > 1)
    return (
        f"read {found.parts.described}: {series:,} series, {counted(len(rows), 'value')} {span}; "
        f"the last value{whose} is {last['y']:.15g}"
    )
