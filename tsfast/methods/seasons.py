"""Finds the seasons of one series, and says whether they are counted in rows or in slots.

Auto has further rules, for seasons that are not whole numbers of rows, in auto/seasons.py.
"""

from collections.abc import Sequence

import numpy as np

from tsfast._protocol import Needs
from tsfast.data.calendar import Calendar
from tsfast.data.panel import Panel
from tsfast.data.slots import Slots
from tsfast.kernels.seasons import find_seasons

# A shorter series has room for one season at most, so none is sought beside its calendar's.
LONG_ENOUGH = 150


def repeated(seasons: list[int], length: int) -> list[int]:
    """Return the seasons that come round at least twice in so many rows."""
    return [season for season in seasons if 1 < season <= length // 2]


def seasons_of(series: Panel) -> list[int]:
    """Return the calendar's seasons and any others that the values show, in ascending order."""
    length = len(series.y) - int(np.argmax(~np.isnan(series.y)))
    from_calendar = repeated(series.calendar.seasons(), length) if series.calendar else []
    if from_calendar and length < LONG_ENOUGH:
        return from_calendar
    others = [
        season
        for season in find_seasons(series.y)
        if not any(calendar_season % season == 0 for calendar_season in from_calendar)
    ]
    return sorted({*from_calendar, *others})


def follows_calendar(needs: Needs, series: Panel) -> bool:
    """Return whether to work on the slots of one series' calendar, and not on its rows."""
    calendar = series.calendar
    if calendar is None or not calendar.can_slip or not len(series.y):
        return False
    if calendar_is_followed(needs, calendar, len(series.x)):
        return True
    if needs.seasons:
        return False
    return _keep_to_the_clock(find_seasons(Slots.of(calendar).spread(series.y)), calendar)


def calendar_is_followed(needs: Needs, calendar: Calendar | None, columns: int) -> bool:
    """Return whether every series on a calendar works on its slots, whatever its values."""
    if calendar is None or not calendar.can_slip:
        return False
    if isinstance(needs.seasons, str):
        return True
    # X is known by its time, so its rows must stay beside the times that are forecast.
    if needs.takes_x and columns and calendar.open_slots is not None:
        return True
    return _keep_to_the_clock(needs.seasons or (), calendar)


def _keep_to_the_clock(seasons: Sequence[float], calendar: Calendar) -> bool:
    """Return whether any of the seasons is tied to the calendar, and not to a count of rows.

    A part of a week is, and so is a number of days or weeks. 252 trading days are not.
    """
    return any(
        season > 1 and (season % cycle == 0 or cycle % season == 0 or season % 1 > 0)
        for season in seasons
        for cycle in calendar.seasons()
    )
