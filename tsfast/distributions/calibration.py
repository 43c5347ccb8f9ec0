"""What the training data show of a series' noise, settled once for each fit."""

from dataclasses import dataclass, replace

import numpy as np

from tsfast._protocol import Fit
from tsfast._records import record
from tsfast.base.by_series import BySeries
from tsfast.base.checks import Floats, Ints
from tsfast.data.panel import Panel, ranges
from tsfast.data.values import gaps_before
from tsfast.distributions.holdout import STRIDES, OriginGrid
from tsfast.kernels.errors import error_growth

# The power of the level by which errors grow that each transform already allows for.
_POWER_OF = {None: 0.0, "sqrt": 0.5, "log": 1.0}
_POWERS = np.linspace(0, 1, 5)  # the candidates
# Errors stop shrinking with the level at this share of the mean size of the values.
LEVEL_FLOOR = 0.05
# The power is fitted to about so many errors, which is enough to tell the candidates apart.
_FEWEST_ERRORS_FOR_POWER = 40
_MOST_ERRORS_FOR_POWER = 200
# Values tie, as counts do, if this share of the changes are zero.
_COMMON_TIES = 0.05
# A change is small up to this share of the mean one, or up to the least one if that is more.
_SMALL_CHANGE = 0.2


@record("calibration")
@dataclass(frozen=True)
class Calibration:
    """The noise of each series' training data. Arrays have shape (n_series,).

    grid: the origins whose errors count.
    start: the row of the first change. A stretch of zeros before a launch says nothing of errors.
    spread: the typical change on the errors' scale, which stands in for them if there are none.
    change: the mean size of a change, in the caller's units.
    tie: where values often stay the same, half a small change, within which they count as equal.
    power, floor: errors grow as (1 + |forecast| / floor) ** power.
    holdouts: the fits to the rows before each of the grid's cuts, if they are to be saved.
    """

    grid: OriginGrid
    start: BySeries[Ints]
    spread: BySeries[Floats]
    change: BySeries[Floats]
    tie: BySeries[Floats]
    floor: BySeries[Floats]
    power: BySeries[Floats]
    holdouts: list[Fit] | None = None

    def usable_origins(self, data: Panel, origins: Ints, steps: int, memory: int) -> Ints:
        """Return the earlier origins whose errors count for forecasts from `origins`.

        One that follows a gap does not, since its first step is really a later one.
        """
        past = self.grid.before(data, origins, steps, memory)
        has_begun = data.rows_of(past) > self.start[data.series_of(past)]
        return past[has_begun & (gaps_before(data.y, past) == 0)]

    def growth(self, series: Ints, forecasts: Floats) -> Floats:
        """Return the factor by which errors grow at these forecasts, to be broadcast with them."""
        if not self.power.any():
            return np.ones((1, 1))
        return error_growth(forecasts, self.floor[series], self.power[series])


def _means(series: Ints, values: Floats, count: int) -> Floats:
    """Return the mean of each series' values. `series` ascends. Scaling keeps the sums finite."""
    edges = series.searchsorted(np.arange(count + 1))
    means = np.zeros(count)
    is_filled = edges[1:] > edges[:-1]
    sums = np.add.reduceat(values * 2.0**-24, edges[:-1][is_filled])
    means[is_filled] = sums / np.diff(edges)[is_filled] * 2.0**24
    return means


def _changes(y: Floats, data: Panel) -> tuple[Ints, Ints, Floats]:
    """Return the position, the series and the size of each change between observed values."""
    seen = np.flatnonzero(~np.isnan(y))
    series = data.series_of(seen + 1)
    within = series[1:] == series[:-1]
    return seen[1:][within], series[1:][within], np.abs(np.diff(y[seen]))[within]


def _ties(series: Ints, sizes: Floats, count: int) -> Floats:
    """Return half a small change for each series whose values often stay the same, and else 0."""
    has_moved = sizes > 0
    least = np.full(count, np.inf)
    np.minimum.at(least, series[has_moved], sizes[has_moved])
    small = np.maximum(least, _SMALL_CHANGE * _means(series[has_moved], sizes[has_moved], count))
    tied_shares = _means(series, np.where(has_moved, 0.0, 1.0), count)
    return np.where((tied_shares >= _COMMON_TIES) & (least < np.inf), small / 2, 0)


def _root_mean_squares(series: Ints, sizes: Floats, count: int) -> Floats:
    """Return each series' root mean square, worked out in units of its mean so as to be finite."""
    means = _means(series, sizes, count)
    relative = sizes / np.where(means > 0, means, 1)[series]
    return means * np.sqrt(_means(series, relative**2, count))


def _level_powers(fit: Fit, training: Panel, calibration: Calibration, least: int) -> Floats:
    """Estimate the power of the level by which each series' errors grow, on the fit's scale.

    It is the posterior mean over `_POWERS`, for one-step errors with a Laplace distribution. These
    come from all of the training data, where the level ranges further than in the part that is held
    out.
    """
    count = training.count
    firsts = np.maximum(calibration.start - training.first_row, least) + 1
    spans = np.maximum(training.lengths - firsts, 0)
    strides = STRIDES[(_FEWEST_ERRORS_FOR_POWER * STRIDES[1:]).searchsorted(spans)]
    counts = np.minimum(spans // strides, _MOST_ERRORS_FOR_POWER)
    past = ranges(training.offsets[1:] - counts * strides, counts, strides)
    if not len(past):
        return np.zeros(count)
    forecasts = fit.forecast(training, past, 1)[:, 0]
    is_known = ~np.isnan(forecasts + training.y[past])
    past = past[is_known]
    forecasts = forecasts[is_known]
    series = training.series_of(past)
    floor = calibration.floor[series]
    with np.errstate(over="ignore"):
        errors = np.minimum(np.abs(training.y[past] / floor - forecasts / floor), 1e30)
        levels = np.log(np.minimum(1 + np.abs(forecasts) / floor, 1e30))
    mean_losses = [
        np.log(_means(series, errors * np.exp(-power * levels), count) + 1e-9)
        + power * _means(series, levels, count)
        for power in _POWERS
    ]
    error_counts = np.bincount(series, minlength=count)
    odds = np.exp(error_counts * (np.min(mean_losses, axis=0) - mean_losses))
    powers = np.round(np.sum(_POWERS[:, None] * odds, axis=0) / odds.sum(axis=0), 2)
    return np.where(error_counts > 0, powers - _POWER_OF[fit.traits.scale.transform], 0)


def calibrate(fit: Fit, training: Panel, least: int) -> Calibration:
    """Measure the noise of the training data, for a fit that needs `least` values to forecast.

    The errors of a series that is never negative may grow with its level, unless a posterior gives
    their width.
    """
    traits = fit.traits
    count = training.count
    positions, series, sizes = _changes(training.y, training)
    transformed_sizes = sizes
    if traits.scale.transform:
        _, _, transformed_sizes = _changes(traits.scale.apply_transform(training.y), training)
    has_moved = np.zeros(len(training.y), dtype=bool)
    has_moved[positions[sizes > 0]] = True
    first_change = training.nth(has_moved)
    grid_start = np.where(first_change < training.lengths, first_change - 1, 0)
    floor = LEVEL_FLOOR * _means(series, np.abs(training.y[positions]), count)
    calibration = Calibration(
        grid=OriginGrid.of(training, least, traits, grid_start),
        start=training.first_row + first_change,
        spread=_root_mean_squares(series, transformed_sizes, count),
        change=_means(series, sizes, count),
        tie=_ties(series, sizes, count),
        floor=np.where(floor > 0, floor, 1.0),
        power=np.zeros(count),
    )
    is_positive = (training.counted(training.y < 0) == 0) & (floor > 0)
    if traits.has_posterior or not is_positive.any():
        return calibration
    powers = _level_powers(fit, training, calibration, least)
    return replace(calibration, power=np.where(is_positive, powers, 0))
