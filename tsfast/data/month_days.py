"""Defines anchors: rules that name one day in every month. Days and months count from 1970.

An anchor is a whole number, so that it can be saved. 1 to 31 is that day, or the month's last.
"""

import numpy as np

from tsfast.base.checks import Ints

MONTH_END = 31
FIRST_WORKDAY = -1
LAST_WORKDAY = -2
# Plus a day of the month, which a weekend moves.
_OR_NEXT_WORKDAY = 100
_OR_PREVIOUS_WORKDAY = 200
# Plus ten times the week (0 to 3, or 4 for the last), plus the weekday (0 for Monday).
_NTH_WEEKDAY = 300
_LAST_WEEK = 4
# The usual anchor is judged on the latest days, since the rule may have changed over the years.
_LATEST_DAYS = 60
# It must name a clear majority of them, so that no rival rule can name as many.
_MAJORITY = 0.6


def months_of(days: Ints) -> Ints:
    """Return the month in which each day lies."""
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def _first_days(months: Ints) -> Ints:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def weekdays(days: Ints) -> Ints:
    """Return each day's weekday, with 0 for Monday. 1970 began on a Thursday."""
    return (days + 3) % 7


def day_of_month(days: Ints) -> Ints:
    """Return each day's number within its month, from 1."""
    return days - _first_days(months_of(days)) + 1


def anchored_days(months: Ints, anchor: int) -> Ints:
    """Return the day of each month that `anchor` names."""
    first = _first_days(months)
    last = _first_days(months + 1) - 1
    if anchor >= _NTH_WEEKDAY:
        week, weekday = divmod(anchor - _NTH_WEEKDAY, 10)
        if week == _LAST_WEEK:
            return last - (weekdays(last) - weekday) % 7
        return first + (weekday - weekdays(first)) % 7 + 7 * week
    if anchor == LAST_WORKDAY or anchor > _OR_PREVIOUS_WORKDAY:
        days = last if anchor == LAST_WORKDAY else first + anchor - _OR_PREVIOUS_WORKDAY - 1
        return days - np.maximum(weekdays(days) - 4, 0)
    if anchor == FIRST_WORKDAY or anchor > _OR_NEXT_WORKDAY:
        days = first if anchor == FIRST_WORKDAY else first + anchor - _OR_NEXT_WORKDAY - 1
        return np.where(weekdays(days) > 4, days + 7 - weekdays(days), days)
    return np.minimum(first + anchor - 1, last)


def _share_kept(days: Ints, anchor: int) -> float:
    """Return the share of the days that the anchor names."""
    return float(np.mean(anchored_days(months_of(days), anchor) == days))


def exact_anchor(days: Ints) -> int | None:
    """Return the plain anchor that every one of the days keeps, or None."""
    plain = (MONTH_END, int(day_of_month(days).max()), FIRST_WORKDAY, LAST_WORKDAY)
    return next((anchor for anchor in plain if _share_kept(days, anchor) == 1), None)


def usual_anchor(days: Ints) -> int | None:
    """Return the anchor that most of the latest days keep, or None.

    Holidays may have moved the other days.
    """
    days = days[-_LATEST_DAYS:]
    day = int(np.bincount(day_of_month(days)).argmax())
    weekday = int(np.bincount(weekdays(days)).argmax())
    anchors = [MONTH_END, day, FIRST_WORKDAY, LAST_WORKDAY]
    # A weekend may have moved the commonest day by up to two, but not out of its month.
    anchors += [_OR_NEXT_WORKDAY + due for due in range(max(day - 2, 2), min(day, 26) + 1)]
    anchors += [_OR_PREVIOUS_WORKDAY + due for due in range(max(day, 3), min(day + 2, 28) + 1)]
    anchors += [_NTH_WEEKDAY + 10 * week + weekday for week in range(_LAST_WEEK + 1)]
    best = max(anchors, key=lambda anchor: _share_kept(days, anchor))
    return best if _share_kept(days, best) >= _MAJORITY else None
