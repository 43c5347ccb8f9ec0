"""The seasons of a series, where the caller names none."""

import numpy as np

from tsfast._protocol import Needs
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
    """Whether to work on the slots of the series' calendar, and not on its rows."""
    calendar = series.calendar
    if calendar is None or not calendar.can_slip or not len(series.y):
        return False
    # X is known by its time, so its rows must stay beside the times that are forecast.
    if isinstance(needs.seasons, str) or (
        needs.takes_x and len(series.x) and calendar.open_slots is not None
    ):
        return True
    seasons = needs.seasons or find_seasons(Slots.of(calendar).spread(series.y))
    # A part of a week, or a number of days or weeks, follows the clock. 252 trading days do not.
    return any(
        season > 1 and (season % each == 0 or each % season == 0 or season % 1 > 0)
        for season in seasons
        for each in calendar.seasons()
    )
