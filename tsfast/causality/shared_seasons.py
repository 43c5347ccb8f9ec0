"""The seasons that two series may share, and which the test of a cause must allow for."""

from typing import Any

import numpy as np

from tsfast.base import checks as check
from tsfast.base.checks import Floats, Ints, is_auto
from tsfast.causality.periods import strongest_period, views_of
from tsfast.causality.seasons import Season
from tsfast.data.calendar import YEAR, Calendar
from tsfast.data.panel import Panel
from tsfast.kernels.cross_map import standard

_MOST_FOUND = 3  # seasons beyond the calendar's
_SAME_LENGTH = 0.01  # two lengths within this share of each other are one season
_MONTH_F_RATIO = 2.0  # chance passes this about once in a thousand


def _is_among(length: float, seasons: list[Season]) -> bool:
    """Return whether one of the seasons has about this length."""
    return any(abs(season.length / length - 1) <= _SAME_LENGTH for season in seasons)


def _year(calendar: Calendar, slots: Ints) -> Season:
    """Return the year. Rows of a week or less take their phase from the date, leap year or not."""
    length = calendar.rows_a_year
    if length % 1 == 0 and length < YEAR:
        return Season.of(length, slots)
    days = calendar.days(len(slots)).astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    day_of_year = 31.0 * (months.astype(np.int64) % 12) + (days - months).astype(np.int64)
    if calendar.clock.resolution is not None:
        day = calendar.clock.day
        day_of_year += calendar.clock.to_wall(calendar.ticks) % day / day
    return Season(length, day_of_year / (12 * 31) * length, whole=False)


def _month_if_shown(calendar: Calendar, cause: Floats) -> list[Season]:
    """Return the days of the month as a season, if the cause's mean differs among them."""
    if calendar.rows_a_year < YEAR / 2 or len(cause) < calendar.rows_a_year / 4:
        return []
    days = calendar.days(len(cause)).astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    is_last = (days + 1).astype("datetime64[M]") > months
    month = Season(31, np.where(is_last, 30.0, (days - months).astype(np.int64)), whole=True)
    changes = np.diff(cause, prepend=np.nan)  # in which a slow wander is no pattern
    seen = ~np.isnan(changes)
    if (count := np.count_nonzero(seen)) <= 2 * 31:
        return []
    profile = month.profile(changes)
    between = np.var(profile[seen]) / 30
    within = np.var((changes - profile)[seen]) / (count - 31)
    return [month] if between > _MONTH_F_RATIO * within else []


def _automatic(pair: Panel, slots: Ints) -> list[Season]:
    """Return the calendar's seasons that have come round twice, and any that a series shows."""
    calendar = pair.calendar
    seasons = []
    if calendar is not None:
        if 1 < calendar.rows_a_year <= len(slots) / 2:
            seasons.append(_year(calendar, slots))
        for length in calendar.seasons():
            if length <= len(slots) / 2 and not _is_among(length, seasons):
                seasons.append(Season.of(length, slots))
        seasons += _month_if_shown(calendar, pair.y)
    views = np.hstack([views_of(pair.y), views_of(standard(pair.x[0]))])
    for _ in range(_MOST_FOUND):
        period = strongest_period(views, slots, seasons)
        if period is None or _is_among(period, seasons):
            break
        seasons.append(Season.of(period, slots))
    return seasons


def shared_seasons(season: Any, pair: Panel) -> list[Season]:
    """Return the seasons that `cross_map`'s setting `season` stands for, shortest first.

    `pair` holds the cause as y and the effect as x, both of about unit size.
    """
    calendar = pair.calendar
    slots = np.arange(len(pair.y))
    if calendar is not None and calendar.can_slip:  # a holiday or a clock change shifts the rows
        slots = calendar.slots(calendar.ticks)
    if is_auto(season):
        return sorted(_automatic(pair, slots), key=lambda season: season.length)
    given = [] if season is None else [season] if np.isscalar(season) else season
    lengths = sorted(check.periods("season", [length for length in given if length != 1]))
    if lengths and 2 * lengths[-1] > len(slots):
        raise ValueError(
            f"a season of {lengths[-1]:g} needs two rounds, but there are {len(slots)} values"
        )
    return [
        _year(calendar, slots)
        if calendar is not None and length % 1 and abs(length - calendar.rows_a_year) < 0.05
        else Season.of(length, slots)
        for length in lengths
    ]
