"""Scores a panel's backtest, by series and over them all."""

from collections.abc import Sequence

import numpy as np

from tsfast.base.checks import Floats
from tsfast.data.values import spread_of
from tsfast.evaluation.backtest import Backtest
from tsfast.evaluation.scores import ratio, score_names

# Beside a series' scores: the number of its actual values, and their mean size and mean error.
EXTRAS = ("_count", "_size", "_error")
_BY_VALUE = ("mae", "smape", "hit_rate", "coverage")


def scores_and_extras(result: Backtest, season: int) -> dict[str, float]:
    """Return one series' scores, with what it takes to pool them with those of others."""
    is_known = ~np.isnan(result.actual)
    actual = result.actual[is_known]
    count = len(actual)
    size = float(np.sum(np.abs(actual) / max(count, 1)))
    error = float(np.sum((result.forecast[is_known] - actual) / max(count, 1)))
    return result.scores(season) | dict(zip(EXTRAS, (count, size, error), strict=True))


def _weighted_mean(scores: Floats, weights: Floats) -> float:
    counts = ~np.isnan(scores) & (weights > 0)
    if not counts.any():
        return np.nan
    return float(np.sum(scores[counts] * (weights[counts] / weights[counts].sum())))


def over_all(by_series: dict[str, Floats], levels: Sequence[float]) -> dict[str, float]:
    """Pool the series' scores.

    Those that are means over values count each value alike. wape, bias and wql are sums over the
    sum of |actual|. The others, such as mase, are means over the series.
    """
    counts, sizes, errors = (by_series[name] for name in EXTRAS)
    pooled = {}
    for name in score_names(levels):
        is_by_value = name.partition("-")[0] in _BY_VALUE
        pooled[name] = _weighted_mean(by_series[name], counts if is_by_value else np.sign(counts))
    if unit := spread_of(by_series["rmse"]):
        pooled["rmse"] = unit * np.sqrt(_weighted_mean((by_series["rmse"] / unit) ** 2, counts))
    size = _weighted_mean(sizes, counts)
    pooled["wape"] = ratio(pooled["mae"], size)
    pooled["bias"] = ratio(_weighted_mean(errors, counts), size)
    if levels:
        pooled["wql"] = _weighted_mean(by_series["wql"], counts / max(counts.sum(), 1) * sizes)
    return pooled
