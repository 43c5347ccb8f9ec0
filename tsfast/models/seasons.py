"""The seasons of a series, where the caller names none."""

import numpy as np

from tsfast.kernels.seasons import find_seasons
from tsfast.series.inputs import Series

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
