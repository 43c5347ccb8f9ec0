"""The rows at which a model is fitted afresh, in plain numpy."""

import numpy as np


def _changes(levels, window, season):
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


def _thinned(has_jumped, window):
    """Flag the rows 1, 3, 7, 15 and so on strides after a jump began to show, and a few such rows
    after it ceased to. Each fit then knows more of whether it will last."""
    stride = max(window // 3, 1)
    places = np.arange(len(has_jumped))
    last_calm = np.maximum.accumulate(np.where(has_jumped, -1, places))
    jumped_rows = places - last_calm - 1
    last_jumped = np.maximum.accumulate(np.where(jumped_rows >= stride, places, -len(places)))
    strides, rest = np.divmod(np.where(has_jumped, jumped_rows, places - last_jumped), stride)
    is_recent = has_jumped | ((strides <= 15) & (last_jumped >= 0))
    return is_recent & (rest == 0) & (strides > 0) & (strides & (strides + 1) == 0)


def _jump_rows(y, known, season):
    """Return the numbers of rows, above `known`, after which the level has just jumped."""
    usual = np.abs(y[:known][~np.isnan(y[:known])])
    unit = 0.2 * float(np.sum(usual / max(len(usual), 1))) or 1.0
    with np.errstate(over="ignore"):
        levels = np.arcsinh((y / unit).clip(-1e100, 1e100))
    is_due = np.zeros(len(y) - known, dtype=bool)
    for window in (3, 12, 48):
        changes = _changes(levels, window, season)
        earlier = changes[season + 2 * window : known]
        if len(earlier) >= 2 * window:
            middle = len(earlier) // 2
            sizes = np.abs(changes - np.partition(earlier, middle)[middle])
            decile = len(earlier) * 9 // 10
            limit = 2.5 * np.partition(sizes[known - len(earlier) : known], decile)[decile]
            is_due |= _thinned(sizes > limit + 1e-9, window)[known:]
    return known + 1 + np.flatnonzero(is_due)


def renewal_rows(y, first_fit, season, origins):
    """Return, for each ascending origin of one series, how many rows its fit learns from."""
    schedule = [first_fit]
    while schedule[-1] <= origins[-1]:
        schedule.append(schedule[-1] + min(max(round(0.1 * schedule[-1]), 1), 2000))
    scheduled = np.take(schedule, np.searchsorted(schedule, origins, side="right") - 1)
    rows = np.empty_like(origins)
    for start in np.unique(scheduled):
        served = origins[scheduled == start]
        oldest = max(start - 1000 - season, 0)
        jumps = oldest + _jump_rows(y[oldest : served[-1]], start - oldest, season)
        rows[scheduled == start] = np.append(start, jumps)[jumps.searchsorted(served, side="right")]
    return rows
