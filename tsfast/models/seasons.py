"""The seasons of a series, where the caller names none."""

from collections.abc import Sequence

import numpy as np

from tsfast.kernels.seasons import find_seasons
from tsfast.series.series import Series
from tsfast.series.slots import Slots

# A shorter series has room for one season at most, and is forecast by smoothing alone.
LONG_ENOUGH = 150


def repeated(seasons: list[int], length: int) -> list[int]:
    """Those that have come round twice."""
    return [season for season in seasons if 1 < season <= length // 2]


def seasons_of(series: Series) -> list[int]:
    """The calendar's, and any others that the values show. Ascending."""
    length = len(series.y) - int(np.argmax(~np.isnan(series.y)))
    known = repeated(series.calendar.seasons(), length) if series.calendar else []
    if known and length < LONG_ENOUGH:
        return known
    found = find_seasons(series.y)
    return sorted({*known, *(each for each in found if all(other % each for other in known))})


def of_the_calendar(seasons: Sequence[int], series: Series) -> bool:
    """Whether any is a part of the week or a number of whole days or weeks, which 252 trading
    days are not."""
    known = series.calendar.seasons() if series.calendar else []
    return any(
        season > 1 and (season % each == 0 or each % season == 0)
        for season in seasons
        for each in known
    )


def shows_calendar(series: Series) -> bool:
    """Whether the values repeat with the local clock, which a model of lags would learn too."""
    assert series.calendar is not None
    return of_the_calendar(find_seasons(Slots.of(series.calendar).spread(series.y)), series)
