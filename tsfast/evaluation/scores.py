"""Scores of forecasts against what happened. Gaps are left out, and a score that has no meaning
on the data, such as a correlation with a constant, is NaN."""

from collections.abc import Sequence

import numpy as np

from tsfast.base.checks import Floats
from tsfast.data.values import spread_of
from tsfast.distributions.table import DECILES

HIGHER_IS_BETTER = ("correlation", "hit_rate")
POINT_SCORES = ("rmse", "mae", "nmse", "smape", "mase", "correlation", "abe", "rle", "hit_rate")


def score_names(levels: Sequence[float]) -> list[str]:
    by_level = [f"{name}-{level}" for level in levels for name in ("coverage", "msis")]
    return [*POINT_SCORES, *by_level, *(["wql"] if levels else []), "wape", "bias"]


def _mean(values: Floats) -> float:
    # A power of two costs no digit, and keeps the sum of huge values finite.
    room = 2.0**64 if np.abs(values).max(initial=0) > 1e280 else 1.0
    return float(np.mean(values / room)) * room if len(values) else np.nan


def ratio(top: float, bottom: float) -> float:
    return top / bottom if bottom > 0 else np.nan


def correlation(a: Floats, b: Floats) -> float:
    if not len(a) or a.min() == a.max() or b.min() == b.max():
        return np.nan
    a, b = a - _mean(a), b - _mean(b)
    return _mean(a / spread_of(a) * (b / spread_of(b)))


def relative_error(forecast: Floats, actual: Floats) -> float:
    """The RMSE over that of forecasting the actual values' own mean."""
    return ratio(spread_of(forecast - actual), spread_of(actual - _mean(actual)))


def hits(forecast: Floats, actual: Floats, last: Floats) -> Floats:
    """1 where both moved the same way from the last observation. No move is a miss."""
    return (np.sign(forecast - last) * np.sign(actual - last) > 0).astype(np.float64)


def naive_error(training: Floats, season: int) -> float:
    """The denominator of MASE and MSIS: the mean change over one season of the training data."""
    changes = np.abs(training[season:] - training[:-season])
    return _mean(changes[~np.isnan(changes)])


def point_scores(forecast: Floats, actual: Floats, last: Floats, unit: float) -> dict[str, float]:
    """`last` is the last observation at each origin, and `unit` the naive error."""
    known = ~np.isnan(actual)
    forecast, last = forecast[known], np.broadcast_to(last[:, None], actual.shape)[known]
    actual = actual[known]
    errors, sizes = np.abs(forecast - actual), np.abs(forecast) / 2 + np.abs(actual) / 2
    nonzero, misfit = actual != 0, relative_error(forecast, actual)
    with np.errstate(over="ignore"):
        return {
            "rmse": spread_of(errors) if len(errors) else np.nan,
            "mae": _mean(errors),
            "nmse": misfit * misfit,
            "smape": 100 * _mean(errors / np.where(sizes > 0, sizes, 1)),
            "mase": ratio(_mean(errors), unit),
            "correlation": correlation(forecast, actual),
            "abe": 100 * ratio(_mean(errors), float(np.abs(actual).max(initial=0))),
            "rle": 100 * _mean(errors[nonzero] / np.abs(actual[nonzero])),
            "hit_rate": _mean(hits(forecast, actual, last)),
        }


def volume_scores(forecast: Floats, actual: Floats) -> dict[str, float]:
    """Return the sums of |forecast - actual| and of forecast - actual, over that of |actual|."""
    known = ~np.isnan(actual)
    errors = forecast[known] / 2 - actual[known] / 2
    size = _mean(np.abs(actual[known] / 2))
    return {"wape": ratio(_mean(np.abs(errors)), size), "bias": ratio(_mean(errors), size)}


def interval_scores(
    level: float, low: Floats, high: Floats, actual: Floats, unit: float
) -> dict[str, float]:
    known = ~np.isnan(actual)
    low, high, actual = low[known], high[known], actual[known]
    with np.errstate(over="ignore"):
        outside = np.maximum(low - actual, 0) + np.maximum(actual - high, 0)
        return {
            f"coverage-{level}": _mean((outside == 0).astype(np.float64)),
            f"msis-{level}": ratio(_mean(high - low + outside * 200 / (100 - level)), unit),
        }


def quantile_loss(quantiles: dict[float, Floats], actual: Floats) -> float:
    """Twice the pinball loss, averaged over the deciles, as a share of the actual values' size."""
    known = ~np.isnan(actual)
    misses = ((p, actual[known] / 2 - quantiles[p][known] / 2) for p in DECILES)
    losses = np.array([_mean(np.maximum(p * miss, (p - 1) * miss)) for p, miss in misses])
    return 4 * ratio(_mean(losses), _mean(np.abs(actual[known])))
