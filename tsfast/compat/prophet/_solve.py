"""Fits Prophet's model to arrays: places the changepoints, guards two weak spots, and solves."""

from typing import NamedTuple

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.compat.prophet._features import DAY, Features
from tsfast.compat.prophet._rows import Rows, Scales, Times, measure_scales, scales_of
from tsfast.compat.prophet._state import ModelState
from tsfast.data.notices import notify
from tsfast.kernels.prophet import History, Mode, posterior_mode

# Less than one cycle cannot tell a season from the trend. At the exact mode the two are then huge
# and cancel, until the history ends. This prior keeps each wave to a few percent of y.
UNSEEN_SEASON_PRIOR_SCALE = 0.02
# The share of a constant column that multiplicative columns must be able to imitate, before the
# fit can profit by shrinking the trend and inflating them.
_NEARLY_CONSTANT = 0.9
# An imitation this near to 1 in every row is a constant. A flag that is nearly always on is not.
_CONSTANT_TOLERANCE = 0.1
# This rules out imitations whose weights are far larger than the usual prior allows.
_IMITATION_RIDGE = 1e-5
# The start for logistic growth keeps y this far inside the floor and cap, so logits are finite.
_LOGIT_MARGIN = 0.01
_PRIOR_SCALE_OF_M = 5.0
_LEAST_SIGMA = 1e-6  # the solver's floor
_NO_NOISE = 1e-9  # the sigma that Prophet gives a constant series


class Solution(NamedTuple):
    """All that a forecast needs, besides the rows to forecast."""

    growth: str
    scales: Scales
    knots: Floats  # the changepoints as ascending values of t; one at 0 if there are none
    mode: Mode


def solution_of(model: ModelState) -> Solution:
    """Gather a fitted model's solution from its attributes."""
    k, m, sigma = (float(np.mean(model.params[name])) for name in ("k", "m", "sigma_obs"))
    beta, delta = (np.ravel(model.params[name]).astype(float) for name in ("beta", "delta"))
    knots = np.asarray(model.changepoints_t, float)
    return Solution(model.growth, scales_of(model), knots, Mode(k, m, beta, delta, sigma, np.nan))


def changepoint_rows(model: ModelState, row_count: int) -> Ints:
    """Return the rows of the changepoints, spread evenly over the first part of the history."""
    eligible = int(row_count * model.changepoint_range)
    count = max(min(model.n_changepoints, eligible - 1), 0)
    return np.linspace(0, eligible - 1, count + 1).round().astype(np.int64)[1:]


def solve(model: ModelState, history: Rows, features: Features, changepoints: Times) -> Solution:
    """Find the mode of the posterior, given the history and the times of the changepoints."""
    scales = measure_scales(model, history)
    floor = scales.floor(history)
    # Without changepoints Prophet still has one, at the start, and adds its change to k.
    knots = np.sort(scales.t(changepoints)) if len(changepoints) else np.zeros(1)
    problem = History(
        model.growth,
        scales.t(history.ds),
        (history.y - floor) / scales.y_scale,
        scales.capacity(history),
        features.table(history, scales),
        _guarded_prior_scales(model, features, float(scales.span / DAY)),
        features.is_multiplicative,
        knots[:0] if model.growth == "flat" else knots,
        model.changepoint_prior_scale,
    )
    if features.is_multiplicative.any() and floor.any():
        notify(
            "as in Prophet, multiplicative terms are fitted to y less its floor, but multiply the "
            "whole trend in a forecast, which distorts them; subtract the floor from y yourself, "
            "and use scaling='absmax'"
        )
    mode = _guarded_mode(problem)
    if _NO_NOISE < mode.sigma <= _LEAST_SIGMA and len(history.y) <= _terms_in_use(mode):
        notify(
            f"the model has enough terms to pass through all {len(history.y)} rows, so it finds no "
            "noise and its forecast is unreliable; use fewer changepoints or a lower Fourier order"
        )
    if model.growth == "flat":
        mode = mode._replace(k=0.0, delta=np.zeros(len(knots)))
    elif not len(changepoints):
        mode = _without_first_change(model.growth, mode)
    return Solution(model.growth, scales, knots, mode)


def _terms_in_use(mode: Mode) -> int:
    return 2 + int(np.count_nonzero(mode.beta) + np.count_nonzero(mode.delta))


def _without_first_change(growth: str, mode: Mode) -> Mode:
    """Fold a change of slope at t = 0 into k and m, which leaves the trend as it is."""
    k = mode.k + float(mode.delta[0])
    m = mode.m * mode.k / k if growth == "logistic" and k else mode.m
    return mode._replace(k=k, m=m, delta=np.zeros(1))


def _guarded_prior_scales(model: ModelState, features: Features, history_days: float) -> Floats:
    """Return each term's prior scale, capped for a season that is longer than the history."""
    prior_scales = np.array([term.prior_scale for term in features.terms], float)
    for name, season in model.seasonalities.items():
        if season["period"] > history_days and season["prior_scale"] > UNSEEN_SEASON_PRIOR_SCALE:
            prior_scales[features.components[name]] = UNSEEN_SEASON_PRIOR_SCALE
            notify(
                f"the season {name!r} lasts {season['period']:g} days, which is longer than the "
                f"history, so its prior scale was cut to {UNSEEN_SEASON_PRIOR_SCALE}; "
                "turn it off, or give more history"
            )
    return prior_scales


def _guarded_mode(problem: History) -> Mode:
    """Find the mode, keeping multiplicative columns from taking over the trend's level.

    If those columns can add up to a constant c, then trend / c fits as well as the trend, and its
    changes of slope cost less. The exact mode would shrink the trend towards 0.
    """
    if problem.growth != "logistic" and problem.y.min() == problem.y.max():
        beta = np.zeros(problem.features.shape[1])
        return Mode(0.0, float(problem.y[0]), beta, np.zeros(len(problem.knots)), _NO_NOISE, 0.0)
    if not problem.is_multiplicative.any():
        return _climb(problem)
    means, weights = _imitation_of_constant(problem)
    imitated_share = float(means @ weights)
    if np.abs(problem.features @ weights - 1).max() < _CONSTANT_TOLERANCE:
        # The columns' own constant takes their means away, so the trend stays at the level of y.
        centring = np.eye(len(means)) - np.outer(weights, means) / imitated_share
        mode = _climb(problem._replace(features=problem.features @ centring))
        return mode._replace(beta=centring @ mode.beta)
    if imitated_share > _NEARLY_CONSTANT and problem.growth != "logistic":
        return _mode_with_centred_columns(problem, means)
    return _climb(problem)


def _imitation_of_constant(problem: History) -> tuple[Floats, Floats]:
    """Return the multiplicative columns' means, and the weights that bring their sum nearest to 1.

    Both are 0 for an additive column.
    """
    chosen = problem.is_multiplicative
    columns = problem.features if chosen.all() else problem.features[:, chosen]
    means = np.zeros(len(chosen))
    weights = np.zeros(len(chosen))
    means[chosen] = columns.mean(axis=0)
    products = columns.T @ columns / len(columns)
    ridge = _IMITATION_RIDGE * np.maximum(products.diagonal(), 1)
    weights[chosen] = np.linalg.solve(products + np.diag(ridge), means[chosen])
    return means, weights


def _mode_with_centred_columns(problem: History, means: Floats) -> Mode:
    """Fit centred columns, and express the result in terms of the columns as they are.

    trend * (1 + (x - means) beta) = (level * trend) * (1 + x beta / level), where
    level = 1 - means . beta.
    """
    mode = _climb(problem._replace(features=problem.features - means))
    level = 1 - float(means @ mode.beta)
    beta = np.where(problem.is_multiplicative, mode.beta / level, mode.beta)
    return mode._replace(k=mode.k * level, m=mode.m * level, delta=mode.delta * level, beta=beta)


def _climb(problem: History) -> Mode:
    """Climb to the mode from the trend that fits best with no other term."""
    if problem.growth == "flat":
        return posterior_mode(problem, 0.0, float(problem.y.mean()))
    if problem.growth == "linear":
        return posterior_mode(problem, *_straight_line(problem.t, problem.y))
    filled = np.clip(problem.y / problem.capacity, _LOGIT_MARGIN, 1 - _LOGIT_MARGIN)
    slope, intercept = _straight_line(problem.t, np.log(filled / (1 - filled)))
    # The logit is k (t - m), so a level series would need an m far outside its prior.
    least_slope = max(abs(intercept) / _PRIOR_SCALE_OF_M, 1e-3)
    if abs(slope) >= least_slope:
        return posterior_mode(problem, slope, -intercept / slope)
    modes = [posterior_mode(problem, k, -intercept / k) for k in (least_slope, -least_slope)]
    return max(modes, key=lambda mode: mode.log_posterior)


def _straight_line(t: Floats, values: Floats) -> tuple[float, float]:
    """Return the slope and the intercept of the least-squares line."""
    middle = t.mean()
    offsets = t - middle
    slope = float(offsets @ values / (offsets @ offsets))
    return slope, float(values.mean() - slope * middle)
