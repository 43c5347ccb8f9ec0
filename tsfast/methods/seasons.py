"""The seasons of a series, where the caller names none."""

from collections.abc import Sequence

import numpy as np

from tsfast._protocol import Needs
from tsfast.data.calendar import Calendar
from tsfast.data.panel import Panel
from tsfast.data.slots import Slots
from tsfast.kernels.seasons import find_seasons

# A shorter series has room for one season at most, and is forecast by smoothing alone.
LONG_ENOUGH = 150


def repeated(seasons: list[int], length: int) -> list[int]:
    """Those that have come round twice."""
    return [season for season in seasons if 1 < season <= length // 2]


def seasons_of(series: Panel) -> list[int]:
    """The calendar's, and any others that the values show. Ascending."""
    length = len(series.y) - int(np.argmax(~np.isnan(series.y)))
    known = repeated(series.calendar.seasons(), length) if series.calendar else []
    if known and length < LONG_ENOUGH:
        return known
    found = find_seasons(series.y)
    return sorted({*known, *(each for each in found if all(other % each for other in known))})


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
    """A part of a week does, and so does a number of days or weeks. 252 trading days do not."""
    return any(
        season > 1 and (season % cycle == 0 or cycle % season == 0 or season % 1 > 0)
        for season in seasons
        for cycle in calendar.seasons()
    )
