"""The chance that a very short series is only noise about its mean.

A few values always seem to rise, wander or swing, and a model that follows them does far worse than
their mean. Each such pattern has to earn its place by its likelihood.
"""

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.data.panel import Panel, ranges
from tsfast.methods.auto import tuning
from tsfast.methods.auto.extents import observed_lengths

_TINY_VARIANCE = 1e-12


def _log_odds(residuals: Floats, variance: Floats, power: float) -> Floats:
    """Return each row's log odds of a model with these residuals, against noise of a variance.

    The number of values to the `power` allows for the parameters that the two do not share, as in
    the Bayesian information criterion.
    """
    counts = _observed_counts(residuals)
    log_ratio = np.log(variance / _variance(residuals))
    odds = 0.5 * (counts - 1) * log_ratio - tuning.FLATNESS_LOG_ODDS
    return np.where(counts > 2, odds + power * np.log(np.maximum(counts, 1)), -np.inf)


def _observed_counts(table: Floats) -> Ints:
    return np.count_nonzero(~np.isnan(table), axis=1)


def _variance(centred: Floats) -> Floats:
    degrees = np.maximum(_observed_counts(centred) - 1, 1)
    return np.nansum(centred**2, axis=1) / degrees + _TINY_VARIANCE


def _centred(table: Floats) -> Floats:
    counts = np.maximum(_observed_counts(table), 1)
    return table - (np.nansum(table, axis=1) / counts)[:, None]


def _log_odds_of_a_pattern(table: Floats, periods: Ints) -> Floats:
    """Return each centred row's log odds of a line, a walk or a season, against plain noise."""
    variance = _variance(table)
    rows = np.arange(table.shape[1])
    times = _centred(np.where(np.isnan(table), np.nan, rows))
    slopes = np.nansum(times * table, axis=1) / np.maximum(np.nansum(times**2, axis=1), 1e-12)
    line = _log_odds(table - slopes[:, None] * times, variance, -0.5)
    walk = _log_odds(_centred(np.diff(table)), variance, 0.5)
    earlier = rows - periods[:, None]
    season_ago = np.where(earlier >= 0, np.take_along_axis(table, earlier.clip(0), axis=1), np.nan)
    season = _log_odds(_centred(table - season_ago), variance, 0.5)
    return np.logaddexp.reduce([line, walk, np.where(periods > 1, season, -np.inf)])


def flatness(data: Panel, periods: Ints) -> Floats:
    """Return the chance that each series is only noise, faded out over FLATNESS_LENGTH_RAMP.

    `periods` holds each series' short season, or 1.
    """
    chances = np.zeros(data.count)
    width = tuning.FLATNESS_LENGTH_RAMP[1]
    lengths = observed_lengths(data)
    short = np.flatnonzero((lengths > 0) & (lengths < width))
    if not len(short):
        return chances
    lengths = lengths[short]
    table = np.full((len(short), width), np.nan)
    positions = ranges(data.offsets[short + 1] - lengths, lengths)
    table[np.arange(width) < lengths[:, None]] = data.y[positions]
    sizes = np.maximum(np.nanmax(np.abs(table), axis=1), 1e-300)
    log_odds = _log_odds_of_a_pattern(_centred(table / sizes[:, None]), periods[short])
    fading = np.interp(lengths, tuning.FLATNESS_LENGTH_RAMP, [1, 0])
    chances[short] = np.exp(-np.logaddexp(0, log_odds)) * fading
    return chances.round(3)
