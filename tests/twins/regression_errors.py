"""The errors of the regression on groups: their filter, their spread and their forecasts."""

from dataclasses import dataclass

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.base.regression_specs import (
    ALL_PARTS,
    EXPLAINED_PARTS,
    FILTER_BLOCK,
    FILTER_WARM_UP,
    SHAPE_KNOTS,
    FitField,
    GroupField,
    Kind,
    SettingField,
    group_sizes,
)
from twins.regression_terms import Series, waves


def variance_for_gain(gain: float) -> float:
    return gain**2 / (1 - gain)


@dataclass(frozen=True)
class Filtered:
    """All by row. The last three have a further axis if several series were filtered."""

    gains: Floats
    scales: Floats
    filled: Floats
    levels: Floats
    shocks: Floats


@dataclass(frozen=True)
class ErrorModel:
    lags: Ints
    ar: Floats
    level_variance: float

    @staticmethod
    def of(series: Series) -> "ErrorModel":
        lags = np.trim_zeros(series.settings[SettingField.LAGS :]).astype(np.int64)
        ar = series.fit[FitField.AR :][: len(lags)]
        return ErrorModel(lags, ar, float(series.fit[FitField.LEVEL_VARIANCE]))

    def carried(self, values: Floats, row: int) -> Floats:
        return self.ar @ values[np.maximum(row - self.lags, 0)]

    def filtered(self, values: Floats, is_seen: Floats) -> Filtered:
        gains, scales, gap_deviations = np.zeros((3, len(values)))
        filled = values.copy()
        levels = np.zeros_like(values)
        shocks = np.zeros_like(values)
        gains[0] = 1
        levels[0] = values[0] - self.carried(filled, 0)
        doubt = 1.0
        for row in range(1, len(values)):
            doubt += self.level_variance
            variance = doubt + 1 + min(float(self.carried(gap_deviations, row)) ** 2, 1e6)
            expected = self.carried(filled, row) + levels[row - 1]
            if is_seen[row]:
                gains[row] = doubt / variance
                scales[row] = variance**-0.5
                doubt *= 1 - gains[row]
            else:
                gap_deviations[row] = variance**0.5
                filled[row] = expected
            levels[row] = levels[row - 1] + gains[row] * (filled[row] - expected)
            shocks[row] = scales[row] * (filled[row] - expected)
        return Filtered(gains, scales, filled, levels, shocks)

    def continued(self, filtered: Filtered, origin: int, count: int) -> Floats:
        path = np.append(filtered.filled[:origin], np.zeros(count))
        for row in range(origin, origin + count):
            path[row] = self.carried(path, row) + filtered.levels[origin - 1]
        return path[origin:]

    def response(self, gain: float, count: int) -> Floats:
        response = np.append(0, np.full(count, gain))
        response[1] = 1
        for step in range(2, count + 1):
            response[step] += self.carried(response, step)
        return response[1:]

    def deviations(self, gain: float, count: int) -> Floats:
        return np.sqrt(np.cumsum(self.response(gain, count) ** 2))


def _stationary(lags: Ints, ar: Floats) -> Floats:
    while np.abs(ar).sum() > 0.98:
        early, late = np.split(ErrorModel(lags, ar, 0).response(0, 40 * lags.max()), 2)
        if ar.sum() > 0.98 * (1 + 1e-9):
            ar = ar * 0.98 / ar.sum()
        elif late @ late < 0.7 * early @ early:
            break
        else:
            ar = 0.95 * ar
    return ar


def learn_error_model(series: Series, filled: Floats, is_seen: Floats) -> None:
    """Write the level's variance and the autoregressive weights into the series' fit."""
    lags = ErrorModel.of(series).lags
    table = filled[np.maximum(np.arange(len(filled))[:, None] - np.append(lags, 0), 0)]
    gains = np.geomspace(0.002, series.settings[SettingField.LARGEST_GAIN], 8)
    count = np.count_nonzero(is_seen[1:])
    weights = []
    likelihoods = []
    for gain in gains:
        filtered = ErrorModel(lags[:0], gains[:0], variance_for_gain(gain)).filtered(table, is_seen)
        products = filtered.shocks.T @ filtered.shocks
        total = products[-1, -1] + 1e-12
        prior = 2 * total / count * np.eye(len(lags))
        weights.append(np.linalg.solve(products[:-1, :-1] + prior, products[-1, :-1]))
        left = max(total - weights[-1] @ products[-1, :-1], 1e-12)
        log_scales = np.log(filtered.scales[filtered.scales > 0]).sum()
        likelihoods.append(log_scales - 0.5 * count * np.log(left))
    odds = np.exp(np.array(likelihoods) - max(likelihoods))
    odds /= odds.sum()
    series.fit[FitField.LEVEL_VARIANCE] = variance_for_gain(odds @ gains)
    series.fit[FitField.AR :][: len(lags)] = _stationary(lags, odds @ weights)


def _spread_features(series: Series, effects: Floats) -> Floats:
    """`effects` holds, by row, the sum of all the parts and that of the explained ones."""
    centres, units = series.fit[FitField.EFFECT_CENTRES : FitField.AR].reshape(2, 2)
    whole, explained = ((effects - centres) / units).clip(-3, 3).T
    period = series.settings[SettingField.SPREAD_PERIOD]
    season = waves(series.rows, 6, period, 0.5) if period else np.zeros((len(effects), 6))
    ones = np.ones(len(effects))
    return np.column_stack([ones, whole, abs(whole), explained, abs(explained), season])


def learn_spread(series: Series, filtered: Filtered, effects: Floats, flattery: float) -> None:
    """Write the size and the shape of the errors into the series' fit."""
    fit = series.fit
    model = ErrorModel.of(series)
    count = len(series.rows)
    steps = int(series.settings[SettingField.SPREAD_STEPS])
    deviations = model.deviations(fit[FitField.GAIN], steps)
    forecasts = [model.continued(filtered, origin, steps) for origin in range(1, count, steps)]
    errors = filtered.filled[1:] - np.concatenate(forecasts)[: count - 1]
    has_error = filtered.scales > 0
    errors = (errors / np.resize(deviations, count - 1))[has_error[1:]]
    typical = max(np.abs(errors).mean(), 1e-9)
    errors /= typical
    fit[FitField.TYPICAL_SHOCK] = max(np.abs(filtered.shocks[has_error]).mean(), 1e-9)
    seen_effects = effects[filtered.gains > 0]
    fit[FitField.EFFECT_CENTRES : FitField.EFFECT_UNITS] = seen_effects.mean(axis=0)
    fit[FitField.EFFECT_UNITS : FitField.AR] = np.sqrt(seen_effects.var(axis=0) + typical**2 / 4)

    features = _spread_features(series, effects)[has_error]
    ridge = np.diag([0] + [30] * (features.shape[1] - 1))
    weights = np.zeros(features.shape[1])
    for _ in range(3):
        excess = np.minimum((np.abs(errors) + 0.03) / (1.03 * np.exp(features @ weights)) - 1, 4)
        weights += np.linalg.solve(
            features.T @ features + ridge, excess @ features - ridge @ weights
        )
    ascending = np.sort(errors / np.exp(features @ weights))
    quantiles = ascending[(SHAPE_KNOTS[0] * len(errors)).astype(np.int64)]
    trust = len(errors) / (len(errors) + 500)
    normal = np.sqrt(np.pi / 2) * SHAPE_KNOTS[1]
    fit[FitField.SHAPE :] = trust * (quantiles - np.median(quantiles)) + (1 - trust) * normal
    weights[0] += np.log(typical * flattery)
    fit[FitField.SPREAD : FitField.SHAPE] = weights


def _volatility(series: Series, filtered: Filtered) -> float:
    recent = 1.0
    sizes = np.abs(filtered.shocks[filtered.scales > 0]) / series.fit[FitField.TYPICAL_SHOCK]
    for size in sizes.tolist():
        change = (min(size, 8 * recent) - recent) / series.settings[SettingField.VOLATILITY_ROWS]
        recent = max(recent + change, 0.1)
    return 0.6 + 0.4 * recent


def forecast(
    series: Series, groups: Floats, coefficients: Floats, values: Floats, h: int
) -> tuple[Floats, Floats]:
    """Return the centres and the errors' mean sizes for the h rows that follow `values`."""
    model = ErrorModel.of(series)
    whole = series.sum_parts(groups, coefficients, ALL_PARTS)[0]
    explained, doubts = series.sum_parts(groups, coefficients, EXPLAINED_PARTS)
    seen = np.flatnonzero(~np.isnan(values))
    earliest = series.rows[seen[-1]] - FILTER_WARM_UP - 2 * model.lags.max(initial=0)
    seen = seen[series.rows[seen] >= earliest // FILTER_BLOCK * FILTER_BLOCK]
    errors = (values - whole[: len(values)])[seen[0] : seen[-1] + 1]
    filtered = model.filtered(errors, ~np.isnan(errors))

    steps = len(values) - seen[-1] - 1 + h
    ahead = slice(len(values), len(values) + h)
    features = _spread_features(series, np.column_stack([whole, explained]))[ahead]
    noise = np.exp(features @ series.fit[FitField.SPREAD : FitField.SHAPE])
    noise *= _volatility(series, filtered) * model.deviations(series.fit[FitField.GAIN], steps)[-h:]
    centres = model.continued(filtered, len(errors), steps)[-h:] + whole[ahead]
    is_shift = groups[:, GroupField.LEFT_KIND] == Kind.STEP
    sizes = coefficients[np.cumsum(group_sizes(groups))[is_shift] - 1]
    ages = series.rows[seen[-1]] + 1 - groups[is_shift, GroupField.LEFT_SOURCE]
    shifts = np.sum((ages > 0) * (sizes * 2 / np.maximum(ages, 2)) ** 2)
    return centres, np.sqrt(noise**2 + 0.64 * (doubts[ahead] + shifts))
