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

_POWER_OF = {None: 0.0, "sqrt": 0.5, "log": 1.0}  # that a transform already allows for
_POWERS = np.linspace(0, 1, 5)
LEVEL_FLOOR = 0.05  # of the mean size of the values
_ERRORS_FOR_POWER = 40
_COMMON_TIES = 0.05


@record("calibration")
@dataclass(frozen=True)
class Calibration:
    """All by series.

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
        """Those whose errors count. After a gap, the first step is really a later one."""
        past = self.grid.before(data, origins, steps, memory)
        begun = data.rows_of(past) > self.start[data.series_of(past)]
        return past[begun & (gaps_before(data.y, past) == 0)]

    def growth(self, series: Ints, forecasts: Floats) -> Floats:
        if not self.power.any():
            return np.ones((1, 1))
        return error_growth(forecasts, self.floor[series], self.power[series])


def _means(series: Ints, values: Floats, count: int) -> Floats:
    """By series, which ascend. Each sum is scaled so that it stays finite."""
    edges, means = series.searchsorted(np.arange(count + 1)), np.zeros(count)
    filled = edges[1:] > edges[:-1]
    sums = np.add.reduceat(values * 2.0**-24, edges[:-1][filled])
    means[filled] = sums / np.diff(edges)[filled] * 2.0**24
    return means


def _changes(y: Floats, data: Panel) -> tuple[Ints, Ints, Floats]:
    """Between observations of one series: the later one's position, its series, and the size."""
    seen = np.flatnonzero(~np.isnan(y))
    series = data.series_of(seen + 1)
    within = series[1:] == series[:-1]
    return seen[1:][within], series[1:][within], np.abs(np.diff(y[seen]))[within]


def _ties(series: Ints, sizes: Floats, count: int) -> Floats:
    moved, least = sizes > 0, np.full(count, np.inf)
    np.minimum.at(least, series[moved], sizes[moved])
    small = np.maximum(least, 0.2 * _means(series[moved], sizes[moved], count))
    return np.where(
        (_means(series, np.where(moved, 0.0, 1.0), count) >= _COMMON_TIES) & (least < np.inf),
        small / 2,
        0,
    )


def _level_powers(fit: Fit, training: Panel, found: Calibration, least: int) -> Floats:
    """The posterior mean, for one-step errors that follow Laplace's law. These come from all of
    the training data, where the level ranges further than in the part that is held out."""
    count, firsts = training.count, np.maximum(found.start - training.first_row, least) + 1
    spans = np.maximum(training.lengths - firsts, 0)
    strides = STRIDES[(_ERRORS_FOR_POWER * STRIDES[1:]).searchsorted(spans)]
    counts = np.minimum(spans // strides, 5 * _ERRORS_FOR_POWER)
    past = ranges(training.offsets[1:] - counts * strides, counts, strides)
    if not len(past):
        return np.zeros(count)
    forecasts = fit.forecast(training, past, 1)[:, 0]
    known, series = ~np.isnan(forecasts + training.y[past]), training.series_of(past)
    series, forecasts, floor = series[known], forecasts[known], found.floor[series[known]]
    with np.errstate(over="ignore"):
        errors = np.minimum(np.abs(training.y[past[known]] / floor - forecasts / floor), 1e30)
        levels = np.log(np.minimum(1 + np.abs(forecasts) / floor, 1e30))
    costs = [
        np.log(_means(series, errors * np.exp(-power * levels), count) + 1e-9)
        + power * _means(series, levels, count)
        for power in _POWERS
    ]
    evidence = np.bincount(series, minlength=count)
    odds = np.exp(evidence * (np.min(costs, axis=0) - costs))
    powers = np.round(np.sum(_POWERS[:, None] * odds, axis=0) / odds.sum(axis=0), 2)
    return np.where(evidence > 0, powers - _POWER_OF[fit.traits.scale.transform], 0)


def calibrate(fit: Fit, training: Panel, least: int) -> Calibration:
    """The errors of a series that is never negative may grow with its level, unless a posterior
    gives their width."""
    traits, count = fit.traits, training.count
    places, series, sizes = _changes(training.y, training)
    moved = np.zeros(len(training.y), dtype=bool)
    moved[places[sizes > 0]] = True
    scaled = (
        _changes(traits.scale.apply_transform(training.y), training)[2]
        if traits.scale.transform
        else sizes
    )
    unit = _means(series, scaled, count)
    spread = unit * np.sqrt(
        _means(series, (scaled / np.where(unit > 0, unit, 1)[series]) ** 2, count)
    )
    floor = LEVEL_FLOOR * _means(series, np.abs(training.y[places]), count)
    start = training.nth(moved)
    found = Calibration(
        OriginGrid.of(training, least, traits, np.where(start < training.lengths, start - 1, 0)),
        training.first_row + start,
        spread,
        _means(series, sizes, count),
        _ties(series, sizes, count),
        np.where(floor > 0, floor, 1.0),
        np.zeros(count),
    )
    positive = (training.counted(training.y < 0) == 0) & (floor > 0)
    if traits.has_posterior or not positive.any():
        return found
    return replace(found, power=np.where(positive, _level_powers(fit, training, found, least), 0))
