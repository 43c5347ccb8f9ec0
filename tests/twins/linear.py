"""Linear forecasts from a dense row of terms for each time."""

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.base.specs import Terms
from tsfast.data.panel import Panel


def design(y: Floats, x: Floats, terms: Terms, times: Ints) -> Floats:
    """NaN where a lag reaches before the series."""

    def lagged(values: Floats, lag: int) -> Floats:
        return np.where(times >= lag, values[np.maximum(times - lag, 0)], np.nan)

    columns = [np.ones(len(times)), *(lagged(y, lag) for lag in terms.lags)]
    columns += [lagged(row, lag) for row in x for lag in terms.x_lags]
    slots = [
        times[:, None] % season == np.arange(season)
        for season in terms.dense_seasons + terms.nested
    ]
    return np.column_stack(columns + slots)


def forecast(
    data: Panel, terms: Terms, mean: Floats, origin: int, h: int, covariance: Floats, noise: float
) -> tuple[Floats, Floats]:
    """The mean and the variance of each step, for a series whose first lags have no gap."""
    y = np.append(data.y[:origin], np.full(h, np.nan))
    known = int(np.flatnonzero(~np.isnan(y))[-1]) + 1
    gradients, shocks = np.zeros((len(y), len(mean))), np.zeros((len(y), len(y) - known))
    lags, weights = np.array(terms.lags, dtype=int), mean[1 : 1 + len(terms.lags)]
    for t in np.flatnonzero(np.isnan(y)):
        row = design(y, data.x, terms, np.array([t]))[0]
        y[t] = row @ mean
        if t >= known:
            gradients[t] = row + weights @ gradients[t - lags]
            shocks[t] = weights @ shocks[t - lags]
            shocks[t, t - known] = 1
    variance = (shocks**2).sum(axis=1) / noise + ((gradients @ covariance) * gradients).sum(axis=1)
    return y[origin:], variance[origin:]


def fit_direct(y: Floats, order: int, steps: range) -> Floats:
    rows = design(y, np.empty((0, 0)), Terms(list(range(1, order + 1)), [], []), np.arange(len(y)))
    out = np.full((len(steps), order + 1), np.nan)
    for i, step in enumerate(steps):
        table = np.column_stack([rows[: max(len(y) - step, 0)], y[step:]])
        table = table[~np.isnan(table).any(axis=1)]
        if len(table) > order + 1:
            out[i] = np.linalg.lstsq(table[:, :-1], table[:, -1], rcond=None)[0]
    return out


def radius(lags: list[int], weights: Floats, least: float) -> float:
    polynomial = np.eye(1, max(lags, default=0) + 1)[0]
    polynomial[lags] = -weights
    return float(np.abs(np.roots(polynomial)).max(initial=least))
