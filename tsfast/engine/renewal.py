"""When a model that keeps up with its updates is fitted afresh.

That is once the series has grown by a tenth, and sooner if its level jumps. The rows at which it
happens depend on the values alone, and on no fit. So they are the same however the updates are cut,
and a long update needs only the last of the fits.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tsfast._records import record
from tsfast.base.checks import Flags, Floats, Ints
from tsfast.data.panel import Panel

_GROWTH = 0.1
# These two bound the mean cost of a step, however long the series is.
_MOST_ROWS_BETWEEN = 2000
MOST_VALUES_REFITTED = 20_000
# A jump is a change, in the mean of so many rows, from the same rows a season or so before.
_WINDOWS = (3, 12, 48)
# Times the ninth decile of the changes before the last scheduled fit: about four deviations.
_JUMP_DECILES = 2.5
_ROWS_FOR_USUAL = 1000
_STRIDES_AFTER_A_JUMP = 15
_LONGEST_SEASON = 700


@lru_cache(maxsize=64)
def _schedule(first_fit: int, last: int) -> Ints:
    """Return the rows of the scheduled fits, from the first to one that is beyond `last`."""
    rows = [first_fit]
    while rows[-1] <= last:
        rows.append(rows[-1] + min(max(round(_GROWTH * rows[-1]), 1), _MOST_ROWS_BETWEEN))
    return np.array(rows, dtype=np.int64)


def _changes(levels: Floats, window: int, season: int) -> Floats:
    """Return, after each row, the mean change of the latest `window` rows from whole seasons ago.

    The shortest window takes the median, so that one spike is no jump. Gaps count as no change.
    """
    lag = season * -(-window // season)
    changes = np.zeros(window - 1 + len(levels))
    changes[window - 1 + lag :] = np.nan_to_num(levels[lag:] - levels[:-lag])
    if window == 3:
        oldest = changes[:-2]
        newest = changes[2:]
        return changes[1:-1].clip(np.minimum(oldest, newest), np.maximum(oldest, newest))
    totals = np.append(0, np.cumsum(changes))
    return (totals[window:] - totals[:-window]) / window


def _thinned(has_jumped: Flags, window: int) -> Flags:
    """Flag the rows 1, 3, 7, 15 and so on strides after a jump began to show, and a few such rows
    after it ceased to. Each fit then knows more of whether it will last."""
    stride = max(window // 3, 1)
    places = np.arange(len(has_jumped))
    last_calm = np.maximum.accumulate(np.where(has_jumped, -1, places))
    jumped_rows = places - last_calm - 1
    last_jumped = np.maximum.accumulate(np.where(jumped_rows >= stride, places, -len(places)))
    strides, rest = np.divmod(np.where(has_jumped, jumped_rows, places - last_jumped), stride)
    is_recent = has_jumped | ((strides <= _STRIDES_AFTER_A_JUMP) & (last_jumped >= 0))
    return is_recent & (rest == 0) & (strides > 0) & (strides & (strides + 1) == 0)


def _jump_rows(y: Floats, known: int, season: int) -> Ints:
    """Return the numbers of rows, above `known`, after which the level has just jumped."""
    usual = np.abs(y[:known][~np.isnan(y[:known])])
    unit = 0.2 * float(np.sum(usual / max(len(usual), 1))) or 1.0
    with np.errstate(over="ignore"):
        levels = np.arcsinh((y / unit).clip(-1e100, 1e100))
    is_due = np.zeros(len(y) - known, dtype=bool)
    for window in _WINDOWS:
        changes = _changes(levels, window, season)
        earlier = changes[season + 2 * window : known]
        if len(earlier) >= 2 * window:
            middle = len(earlier) // 2
            sizes = np.abs(changes - np.partition(earlier, middle)[middle])
            decile = len(earlier) * 9 // 10
            limit = (
                _JUMP_DECILES * np.partition(sizes[known - len(earlier) : known], decile)[decile]
            )
            is_due |= _thinned(sizes > limit + 1e-9, window)[known:]
    return known + 1 + np.flatnonzero(is_due)


@record("renewal")
@dataclass(frozen=True)
class Renewal:
    """The series had `first_fit` rows when the schedule began, and `last_fit` at the latest fit.
    Jumps are measured across `season` rows."""

    first_fit: int
    last_fit: int
    season: int

    @staticmethod
    def starting(data: Panel, seasons: list[float]) -> "Renewal":
        rows = data.first_row + len(data.y)
        usable = [round(season) for season in seasons if 3 * season <= rows and season % 1 == 0]
        return Renewal(rows, rows, max([1, *(each for each in usable if each <= _LONGEST_SEASON)]))

    def fit_rows(self, data: Panel, origins: Ints) -> Ints:
        """Return, for each ascending origin, how many rows its fit learns from. All count from the
        first row of `data`."""
        first_row = data.first_row
        schedule = _schedule(self.first_fit, (first_row + int(origins[-1])) | 0xFFFF) - first_row
        scheduled = schedule[schedule.searchsorted(origins, side="right") - 1]
        rows = np.empty_like(origins)
        for start in sorted(set(scheduled.tolist())):
            served_origins = origins[scheduled == start]
            oldest = max(start - _ROWS_FOR_USUAL - self.season, 0)
            jumps = oldest + _jump_rows(
                data.y[oldest : served_origins[-1]], start - oldest, self.season
            )
            rows[scheduled == start] = np.append(start, jumps)[
                jumps.searchsorted(served_origins, side="right")
            ]
        return rows
