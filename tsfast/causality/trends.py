"""Whether a series has a trend, which two unrelated series may share, and what that trend is."""

import numpy as np

from tsfast.base.checks import Floats
from tsfast.causality.seasons import Season, seasonal_part

_TREND_DEGREE = 3
_BLOCKS = 20
# About 95% of random walks lie below this ratio. Independent values lie near 2.
_WANDERING_RATIO = 0.9


def wanders(values: Floats, seasons: list[Season]) -> bool:
    """Return whether a series, less its seasons, has a trend or wanders like a random walk.

    The series is cut into blocks, whose means hide any noise and any quick dynamics. The test is
    von Neumann's (1941) ratio: the mean squared step between those means, over their variance.
    """
    rest = values - seasonal_part(values, seasons)
    rest = rest[~np.isnan(rest)]
    means = np.array([block.mean() for block in np.array_split(rest, min(_BLOCKS, len(rest)))])
    rounding = 1e-20  # all the variance that a purely seasonal series leaves
    return bool(np.mean(np.diff(means) ** 2) < _WANDERING_RATIO * (means.var() - rounding))


def _fitted(terms: Floats, values: Floats) -> Floats:
    """Return the least-squares fit of the columns of `terms` to the values, which may have gaps."""
    seen = ~np.isnan(values)
    return terms @ np.linalg.lstsq(terms[seen], values[seen], rcond=None)[0]


def trend_of(values: Floats, seasons: list[Season]) -> Floats:
    """Return the cubic in time that best fits the values less their seasons, if they wander."""
    if not wanders(values, seasons):
        return np.zeros(len(values))
    seen = np.flatnonzero(~np.isnan(values))
    times = np.interp(np.arange(len(values)), seen[[0, -1]], [-1, 1])
    terms = np.polynomial.legendre.legvander(times, _TREND_DEGREE).astype(np.float64)
    rough_trend = _fitted(terms, values)
    return _fitted(terms, values - seasonal_part(values - rough_trend, seasons))
