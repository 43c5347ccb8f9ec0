"""Works out a solved model's trend, components, bands and sample paths at any rows."""

import zlib
from statistics import NormalDist

import numpy as np

from tsfast.base.checks import Floats
from tsfast.compat.prophet._features import Features
from tsfast.compat.prophet._rows import Rows
from tsfast.compat.prophet._solve import Solution
from tsfast.kernels.prophet import Future, bands

BOUNDS = ("yhat_lower", "yhat_upper", "trend_lower", "trend_upper")
# A width of 1 has no finite band. This share ends the band inside the kernel's table of drifts.
_LEAST_TAIL = 5e-5
# Prophet adds this to the size of future changes of slope, so that it is never 0.
_LEAST_CHANGE_SIZE = 1e-8

Columns = dict[str, Floats]


def broken_line(solution: Solution, t: Floats) -> Floats:
    """Return the scaled trend at `t`, or for logistic growth the logit of its share of the cap."""
    k = solution.mode.k
    m = solution.mode.m
    if solution.growth == "flat":
        return np.full(len(t), m)
    changes = np.concatenate([[0.0], solution.mode.delta])
    knots = np.concatenate([[0.0], solution.knots])
    segment = solution.knots.searchsorted(t, side="right")
    bends = changes.cumsum()[segment] * t - (changes * knots).cumsum()[segment]
    return bends + (k * (t - m) if solution.growth == "logistic" else k * t + m)


def scaled_trend(growth: str, line: Floats, capacity: Floats) -> Floats:
    """Return the scaled trend, given its broken line."""
    return capacity * (1 + np.tanh(line / 2)) / 2 if growth == "logistic" else line


def trend_at(solution: Solution, rows: Rows) -> Floats:
    """Return the trend in the units of y."""
    scales = solution.scales
    line = broken_line(solution, scales.t(rows.ds))
    trend = scaled_trend(solution.growth, line, scales.capacity(rows))
    return trend * scales.y_scale + scales.floor(rows)


def _effect_sizes(solution: Solution, features: Features) -> Floats:
    """Return `beta` in the units of y for additive terms, and as fractions for the others."""
    beta = solution.mode.beta
    if len(beta) != len(features.terms):
        raise ValueError(
            f"the model was fitted with {len(beta)} columns of seasons, holidays and regressors, "
            f"and now has {len(features.terms)}; fit a new model after changing them"
        )
    return np.where(features.is_multiplicative, beta, beta * solution.scales.y_scale)


def components_at(solution: Solution, rows: Rows, features: Features) -> Columns:
    """Return each component: additive ones in the units of y, multiplicative ones as fractions."""
    weights = np.array(list(features.components.values())) * _effect_sizes(solution, features)
    sums = weights @ features.table(rows, solution.scales).T
    return dict(zip(features.components, sums, strict=True))


def with_bounds(components: Columns) -> Columns:
    """Follow each component with its bounds, which equal it, since a mode has no spread."""
    endings = ("", "_lower", "_upper")
    return {name + ending: values for name, values in components.items() for ending in endings}


def tail_share(interval_width: float) -> float:
    """Return the probability beyond each end of an interval."""
    if not 0 <= interval_width <= 1:
        raise ValueError(f"interval_width must be from 0 to 1, such as 0.8, not {interval_width}")
    return max((1 - interval_width) / 2, _LEAST_TAIL)


def _change_size(solution: Solution) -> float:
    return float(np.abs(solution.mode.delta).mean()) + _LEAST_CHANGE_SIZE


def _band_offsets(solution: Solution, rows: Rows, gain: Floats, interval_width: float) -> Floats:
    """Return how far each of BOUNDS lies from its forecast, with shape (rows, 4).

    Within the history only the noise counts. After it the slope goes on changing, as often and as
    much as it did.
    """
    score = -NormalDist().inv_cdf(tail_share(interval_width))
    noise = score * solution.mode.sigma
    offsets = np.tile([-noise, noise, 0.0, 0.0], (len(rows.ds), 1))
    t = solution.scales.t(rows.ds)
    ahead = slice(int(t.searchsorted(1, side="right")), None)
    if solution.growth != "flat" and len(t[ahead]):
        future = Future(
            solution.growth,
            t[ahead] - 1,
            broken_line(solution, t[ahead]),
            solution.scales.capacity(rows.part(ahead)),
            gain[ahead],
            len(solution.knots),
            _change_size(solution),
            solution.mode.sigma,
        )
        offsets[ahead] = bands(future, score)
    return offsets * solution.scales.y_scale


def forecast_columns(
    solution: Solution, rows: Rows, features: Features, interval_width: float | None
) -> Columns:
    """Return the numeric columns of a forecast, in Prophet's order. No width means no bounds."""
    trend = trend_at(solution, rows)
    components = components_at(solution, rows, features)
    gain = 1 + components["multiplicative_terms"]
    yhat = trend * gain + components["additive_terms"]
    if interval_width is None:
        return {"trend": trend, **components, "yhat": yhat}
    middles = np.array([yhat, yhat, trend, trend])
    ends = middles + _band_offsets(solution, rows, gain, interval_width).T
    bounds = dict(zip(BOUNDS, ends, strict=True))
    return {"trend": trend, **bounds, **with_bounds(components), "yhat": yhat}


def _sample_drifts(
    solution: Solution, ahead: Floats, count: int, generator: np.random.Generator
) -> Floats:
    """Draw how far the broken line strays by each time t - 1 in `ahead`: shape (times, count)."""
    changes_by_path = generator.poisson(len(solution.knots) * ahead[-1], count)
    path = np.repeat(np.arange(count), changes_by_path)
    moments = generator.uniform(0, ahead[-1], len(path))
    sizes = generator.laplace(0, _change_size(solution), len(path))
    cell = ahead.searchsorted(moments) * count + path

    def running_total(amounts: Floats) -> Floats:
        return np.bincount(cell, amounts, len(ahead) * count).reshape(-1, count).cumsum(axis=0)

    return running_total(sizes) * ahead[:, None] - running_total(sizes * moments)


def sample_paths(
    solution: Solution, rows: Rows, features: Features, count: int, regressor_errors: Columns
) -> Columns:
    """Draw paths of `yhat` and `trend`, each with shape (rows, count).

    `regressor_errors` holds, for each regressor that is itself forecast, draws of its true value
    less the value in `rows`. The seed comes from the parameters: a model repeats its own draws,
    and the draws of different models are independent, so they may be summed.
    """
    scales = solution.scales
    mode = solution.mode
    parameters = np.concatenate([[mode.k, mode.m, mode.sigma, scales.y_scale], mode.beta])
    generator = np.random.default_rng(zlib.crc32(parameters.tobytes()))
    t = scales.t(rows.ds)
    lines = np.repeat(broken_line(solution, t)[:, None], count, axis=1)
    if solution.growth != "flat" and t[-1] > 1:
        lines[t > 1] += _sample_drifts(solution, t[t > 1] - 1, count, generator)
    trends = scaled_trend(solution.growth, lines, scales.capacity(rows)[:, None])
    trends = trends * scales.y_scale + scales.floor(rows)[:, None]

    components = components_at(solution, rows, features)
    totals = {name: components[f"{name}_terms"][:, None] for name in ("additive", "multiplicative")}
    first = features.calendar.shape[1]
    slopes = _effect_sizes(solution, features)[first:] / scales.regressor_deviations
    for term, slope in zip(features.terms[first:], slopes, strict=True):
        if term.component in regressor_errors:
            totals[term.mode] = totals[term.mode] + slope * regressor_errors[term.component]
    noise = generator.normal(0, mode.sigma * scales.y_scale, trends.shape)
    yhat = trends * (1 + totals["multiplicative"]) + totals["additive"] + noise
    return {"yhat": yhat, "trend": trends}
