"""Anchors: rules that name one day in every month. Days and months count from 1970.

An anchor is a whole number, so that it can be saved. 1 to 31 is that day, or the month's last.
"""

import numpy as np

from tsfast.base.checks import Ints

MONTH_END, FIRST_WORKDAY, LAST_WORKDAY = 31, -1, -2
# Plus a day of the month, which a weekend moves.
_OR_NEXT_WORKDAY, _OR_PREVIOUS_WORKDAY = 100, 200
# Plus ten times the week (0 to 3, or 4 for the last), plus the weekday (0 for Monday).
_NTH_WEEKDAY, _LAST_WEEK = 300, 4
_VOTERS = 60
_MAJORITY = 0.6


def months_of(days: Ints) -> Ints:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def _first_days(months: Ints) -> Ints:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def weekdays(days: Ints) -> Ints:
    """0 for Monday. 1970 began on a Thursday."""
    return (days + 3) % 7


def day_of_month(days: Ints) -> Ints:
    return days - _first_days(months_of(days)) + 1


def anchored_days(months: Ints, anchor: int) -> Ints:
    """The day of each month that `anchor` names."""
    first, last = _first_days(months), _first_days(months + 1) - 1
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
    return float(np.mean(anchored_days(months_of(days), anchor) == days))


def exact_anchor(days: Ints) -> int | None:
    """The plain anchor that every one of the days keeps, if there is one."""
    plain = (MONTH_END, int(day_of_month(days).max()), FIRST_WORKDAY, LAST_WORKDAY)
    return next((anchor for anchor in plain if _share_kept(days, anchor) == 1), None)


def usual_anchor(days: Ints) -> int | None:
    """The anchor that most of the latest days keep. Holidays may have moved the others."""
    days = days[-_VOTERS:]
    day = int(np.bincount(day_of_month(days)).argmax())
    weekday = int(np.bincount(weekdays(days)).argmax())
    anchors = [MONTH_END, day, FIRST_WORKDAY, LAST_WORKDAY]
    anchors += [_OR_NEXT_WORKDAY + each for each in range(max(day - 2, 2), min(day, 26) + 1)]
    anchors += [_OR_PREVIOUS_WORKDAY + each for each in range(max(day, 3), min(day + 2, 28) + 1)]
    anchors += [_NTH_WEEKDAY + 10 * week + weekday for week in range(_LAST_WEEK + 1)]
    best = max(anchors, key=lambda anchor: _share_kept(days, anchor))
    return best if _share_kept(days, best) >= _MAJORITY else None
