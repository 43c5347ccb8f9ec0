"""Scores forecasts against what happened.

Gaps are left out. A score that has no meaning on the data, such as a correlation with a constant,
is NaN.
"""

from collections.abc import Sequence

import numpy as np

from tsfast.base.checks import Floats
from tsfast.data.values import spread_of
from tsfast.distributions.table import DECILES

HIGHER_IS_BETTER = ("correlation", "hit_rate")
POINT_SCORES = ("rmse", "mae", "nmse", "smape", "mase", "correlation", "abe", "rle", "hit_rate")
# Values above this are divided before they are summed, since the sum could overflow.
_HUGE = 1e280


def score_names(levels: Sequence[float]) -> list[str]:
    """Return the names of all the scores of a backtest with intervals at these levels."""
    by_level = [f"{name}-{level}" for level in levels for name in ("coverage", "msis")]
    return [*POINT_SCORES, *by_level, *(["wql"] if levels else []), "wape", "bias"]


def _mean(values: Floats) -> float:
    """Return the mean, free of overflow, or NaN if there are no values."""
    # A power of two costs no digit, and keeps the sum of huge values finite.
    divisor = 2.0**64 if np.abs(values).max(initial=0) > _HUGE else 1.0
    return float(np.mean(values / divisor)) * divisor if len(values) else np.nan


def ratio(top: float, bottom: float) -> float:
    """Return top / bottom, or NaN unless `bottom` is positive."""
    return top / bottom if bottom > 0 else np.nan


def correlation(a: Floats, b: Floats) -> float:
    """Return Pearson's correlation, or NaN if either side is empty or constant."""
    if not len(a) or a.min() == a.max() or b.min() == b.max():
        return np.nan
    a = a - _mean(a)
    b = b - _mean(b)
    return _mean(a / spread_of(a) * (b / spread_of(b)))


def relative_error(forecast: Floats, actual: Floats) -> float:
    """Return the RMSE over that of forecasting the actual values' own mean."""
    return ratio(spread_of(forecast - actual), spread_of(actual - _mean(actual)))


def hits(forecast: Floats, actual: Floats, last: Floats) -> Floats:
    """Return 1 where both moved the same way from the last observation, and else 0.

    No move is a miss.
    """
    return (np.sign(forecast - last) * np.sign(actual - last) > 0).astype(np.float64)


def naive_error(training: Floats, season: int) -> float:
    """Return the mean absolute change over one season, which is the unit of MASE and MSIS."""
    changes = np.abs(training[season:] - training[:-season])
    return _mean(changes[~np.isnan(changes)])


def point_scores(forecast: Floats, actual: Floats, last: Floats, unit: float) -> dict[str, float]:
    """Return the `POINT_SCORES` of forecasts that have shape (n_origins, h).

    `last` is the last observation at each origin, and `unit` the naive error.
    """
    has_actual = ~np.isnan(actual)
    forecast = forecast[has_actual]
    last = np.broadcast_to(last[:, None], actual.shape)[has_actual]
    actual = actual[has_actual]
    errors = np.abs(forecast - actual)
    mean_sizes = np.abs(forecast) / 2 + np.abs(actual) / 2
    nonzero = actual != 0
    relative_rmse = relative_error(forecast, actual)
    with np.errstate(over="ignore"):
        return {
            "rmse": spread_of(errors) if len(errors) else np.nan,
            "mae": _mean(errors),
            "nmse": relative_rmse * relative_rmse,
            "smape": 100 * _mean(errors / np.where(mean_sizes > 0, mean_sizes, 1)),
            "mase": ratio(_mean(errors), unit),
            "correlation": correlation(forecast, actual),
            "abe": 100 * ratio(_mean(errors), float(np.abs(actual).max(initial=0))),
            "rle": 100 * _mean(errors[nonzero] / np.abs(actual[nonzero])),
            "hit_rate": _mean(hits(forecast, actual, last)),
        }


def volume_scores(forecast: Floats, actual: Floats) -> dict[str, float]:
    """Return the sums of |forecast - actual| and of forecast - actual, over that of |actual|."""
    has_actual = ~np.isnan(actual)
    half_errors = forecast[has_actual] / 2 - actual[has_actual] / 2
    half_size = _mean(np.abs(actual[has_actual] / 2))
    return {
        "wape": ratio(_mean(np.abs(half_errors)), half_size),
        "bias": ratio(_mean(half_errors), half_size),
    }


def interval_scores(
    level: float, low: Floats, high: Floats, actual: Floats, unit: float
) -> dict[str, float]:
    """Return the coverage and the MSIS of intervals at a level in percent.

    MSIS is the mean of width + 2 / alpha * (distance outside), over `unit`, where alpha is the
    share that should fall outside.
    """
    has_actual = ~np.isnan(actual)
    low = low[has_actual]
    high = high[has_actual]
    actual = actual[has_actual]
    with np.errstate(over="ignore"):
        distance_outside = np.maximum(low - actual, 0) + np.maximum(actual - high, 0)
        return {
            f"coverage-{level}": _mean((distance_outside == 0).astype(np.float64)),
            f"msis-{level}": ratio(
                _mean(high - low + distance_outside * 200 / (100 - level)), unit
            ),
        }


def quantile_loss(quantiles: dict[float, Floats], actual: Floats) -> float:
    """Return twice the pinball loss, averaged over the deciles, over the mean of |actual|."""
    has_actual = ~np.isnan(actual)
    # Halves keep every difference finite, so the factor at the end is 4 and not 2.
    misses = ((p, actual[has_actual] / 2 - quantiles[p][has_actual] / 2) for p in DECILES)
    losses = np.array([_mean(np.maximum(p * miss, (p - 1) * miss)) for p, miss in misses])
    return 4 * ratio(_mean(losses), _mean(np.abs(actual[has_actual])))
