"""The chance that a very short series is only noise about its mean.

A few values always seem to rise, wander or swing, and a model that follows them does far worse than
their mean. Each other account has to earn its place by its likelihood.
"""

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.data.panel import Panel, ranges

# Between these numbers of values, the members come to know the series well enough by themselves.
_LENGTHS = (12, 24)
# The logarithm of the prior odds against each other account.
_DOUBT = 2.5


def _log_odds(rest: Floats, variance: Floats, power: float) -> Floats:
    """Return, by row, the log odds of an account that leaves `rest` against noise of a variance.

    The number of values to the `power` allows for the parameters that the two do not share.
    """
    counts = np.count_nonzero(~np.isnan(rest), axis=1)
    left = np.nansum(rest**2, axis=1) / np.maximum(counts - 1, 1)
    odds = 0.5 * (counts - 1) * np.log(variance / (left + 1e-12)) - _DOUBT
    return np.where(counts > 2, odds + power * np.log(np.maximum(counts, 1)), -np.inf)


def _less_mean(table: Floats) -> Floats:
    counts = np.maximum(np.count_nonzero(~np.isnan(table), axis=1), 1)
    return table - (np.nansum(table, axis=1) / counts)[:, None]


def flatness(data: Panel, seasons: Ints) -> Floats:
    """Return the chance by series, given its short season or 1. It fades to 0 by 24 rows."""
    chances = np.zeros(data.count)
    lengths = data.lengths - data.nth(~np.isnan(data.y))
    short = np.flatnonzero((lengths > 0) & (lengths < _LENGTHS[1]))
    if not len(short):
        return chances
    table = np.full((len(short), _LENGTHS[1]), np.nan)
    rows = np.arange(_LENGTHS[1])
    table[rows < lengths[short, None]] = data.y[
        ranges(data.offsets[short + 1] - lengths[short], lengths[short])
    ]
    table = _less_mean(table / np.maximum(np.nanmax(np.abs(table), axis=1), 1e-300)[:, None])
    counts = np.count_nonzero(~np.isnan(table), axis=1)
    variance = np.nansum(table**2, axis=1) / np.maximum(counts - 1, 1) + 1e-12

    times = _less_mean(rows + 0 * table)
    slopes = np.nansum(times * table, axis=1) / np.maximum(np.nansum(times**2, axis=1), 1e-12)
    earlier = rows - seasons[short, None]
    season_ago = np.where(earlier >= 0, np.take_along_axis(table, earlier.clip(0), axis=1), np.nan)
    line = _log_odds(table - slopes[:, None] * times, variance, -0.5)
    walk = _log_odds(_less_mean(np.diff(table)), variance, 0.5)
    season = _log_odds(_less_mean(table - season_ago), variance, 0.5)
    others = np.logaddexp.reduce([line, walk, np.where(seasons[short] > 1, season, -np.inf)])
    chances[short] = np.exp(-np.logaddexp(0, others)) * np.interp(lengths[short], _LENGTHS, [1, 0])
    return chances.round(3)
