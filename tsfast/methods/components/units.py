"""Turns a model's effects, which add up on its own scale, into parts in the units of y.

With g the model's transform, g(y) = g(level) + sum of the effects + error. The level is a centred
moving average of the series less the effects, as in a classical decomposition. The effects together
move the series from its trend by some amount, which they share in proportion to their sizes on that
scale. So effects that multiply share their total in proportion to their logarithms.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsfast.base.checks import Flags, Floats, Ints
from tsfast.methods.components.averages import Layout, moving_average, smooth_level
from tsfast.methods.components.names import TREND, Parts, named_seasons

# Effects that cancel are turned into units by the slope of the transform over this step.
_SMALLEST_STEP = 1e-6
# A forecast has no noise to average away, so its trend is smoothed over about so many rows at most.
_COMING_WINDOW = 12
# The level is averaged over whole cycles of a season this many times the shortest, as a week is.
_MOST_NESTED_CYCLES = 10
# A window is at most this share of a series, so that the slopes at its ends can be measured.
_LARGEST_WINDOW_SHARE = 1 / 3
# The level at a row reads fewer than so many windows before it.
WINDOWS_OF_HISTORY = 3
# No row outweighs another in the level by more than the square of this.
LARGEST_WEIGHT = 1e3


@dataclass(frozen=True)
class Effects:
    """What a model says of some rows of each series, followed by its `h` coming steps.

    By position in `layout`:
        values: y, with NaN where it says nothing of the level, as at outliers and coming steps.
        weights: how much a row counts in the level.
        lasting: the effects that belong to the trend.
        seasons: an effect for each column of `periods`.
        causes: the effects of holidays, dates and columns, by name.
        closed_ranks: which season closes a row, or -1 if it is open.
        is_unlaunched: whether a row comes before the series began, so that all its parts are 0.
    By series:
        periods: a `season_table`.
        cycles: the rows after which the short seasons all repeat.
        windows: the rows over which the level is averaged.
    shifted(series, y, effects, sign) puts effects into values (sign 1), or takes them out (-1).
    """

    layout: Layout
    h: int
    values: Floats
    weights: Floats
    lasting: Floats
    seasons: list[Floats]
    causes: Parts
    closed_ranks: Ints
    is_unlaunched: Flags
    periods: Floats
    cycles: Ints
    windows: Ints
    shifted: Callable[[Ints, Floats, Floats, int], Floats]

    @cached_property
    def passing(self) -> Floats:
        """The sum of the effects that do not belong to the trend."""
        return sum([*self.seasons, *self.causes.values()], np.zeros_like(self.lasting))

    def taken_out(self, places: Ints | slice, values: Floats) -> Floats:
        """Return the values at some positions less all the effects there."""
        effects = self.lasting[places] + self.passing[places]
        return self.shifted(self.layout.series[places], values, effects, -1)


def cycles_of(shortest: Ints, periods: Floats) -> Ints:
    """Return, by series, the longest season that is a few of the `shortest`, or else that one."""
    multiples = periods / shortest[:, None]
    is_nested = (multiples % 1 == 0) & (multiples <= _MOST_NESTED_CYCLES) & (shortest[:, None] > 1)
    return shortest * np.where(is_nested, multiples, 1).max(axis=1, initial=1).astype(np.int64)


def level_windows(gains: Floats, cycles: Ints, lengths: Ints) -> Ints:
    """Return, by series, the whole number of cycles, in rows, over which to average the level.

    `gains` is the share of a shock that lasts. The best two-sided estimate of such a level gives
    the middle row a weight of gain / (2 - gain), and so does a window of the inverse of that.
    """
    rows = np.minimum(2 / np.maximum(gains, 1e-6) - 1, _LARGEST_WINDOW_SHARE * lengths)
    return cycles * np.maximum(np.rint(rows / cycles), 1).astype(np.int64)


def past_parts(effects: Effects) -> Parts:
    """Return the parts of each row, but for `other`."""
    everywhere = slice(None)
    adjusted = effects.taken_out(everywhere, effects.values)
    level = smooth_level(effects.layout, adjusted, effects.weights, effects.windows)
    trend, seasons, causes = _in_units(effects, everywhere, level, effects.closed_ranks)
    return {TREND: trend} | named_seasons(seasons, effects.periods, effects.layout.series) | causes


def coming_parts(effects: Effects, mean: Floats) -> Parts:
    """Return the parts of the forecasts `mean`, each of shape (series, h), but for `other`."""
    count, h = mean.shape
    layout = effects.layout
    is_coming = layout.rows >= layout.by_row(layout.lengths - h)
    coming = np.flatnonzero(is_coming)
    forecasts = mean.ravel()
    # A slot that the forecast has opened again is an ordinary one.
    closed_ranks = np.where(forecasts == 0, effects.closed_ranks[coming], -1)
    open_forecasts = np.where(closed_ranks < 0, forecasts, np.nan)

    level = _coming_level(effects, np.flatnonzero(~is_coming), coming, open_forecasts)
    trend, seasons, causes = _in_units(effects, coming, level, closed_ranks)
    leftover = open_forecasts - sum([*seasons, *causes.values()], trend)
    seasons = _with_leftover(effects, seasons, leftover)
    named = named_seasons(seasons, effects.periods, layout.series[coming])
    parts = {TREND: trend} | named | causes
    return {name: values.reshape(count, h) for name, values in parts.items()}


def _coming_level(effects: Effects, past: Ints, coming: Ints, forecasts: Floats) -> Floats:
    """Return the level at the coming steps, from that of the history joined to the forecast's."""
    history = Layout(effects.layout.lengths - effects.h)
    adjusted = effects.taken_out(past, effects.values[past])
    joined = np.empty(len(effects.values))
    joined[past] = smooth_level(history, adjusted, effects.weights[past], effects.windows)
    joined[coming] = effects.taken_out(coming, forecasts)
    cycle_counts = np.maximum(np.minimum(effects.windows, _COMING_WINDOW) // effects.cycles, 1)
    windows = cycle_counts * effects.cycles

    layout = effects.layout
    recent = Layout(np.minimum(layout.lengths, effects.h + WINDOWS_OF_HISTORY * windows))
    places = recent.by_row(layout.starts + layout.lengths - recent.lengths) + recent.rows
    level = smooth_level(recent, joined[places], effects.weights[places], windows)
    return level[places.searchsorted(coming)]


def _in_units(
    effects: Effects, places: Ints | slice, level: Floats, closed_ranks: Ints
) -> tuple[Floats, list[Floats], Parts]:
    """Return the trend, the seasons by rank and the causes at some positions, given the level."""
    series = effects.layout.series[places]
    is_absent = effects.is_unlaunched[places] | np.isnan(level)
    level = np.nan_to_num(level)
    lasting = effects.lasting[places]
    passing = effects.passing[places]
    step = np.where(np.abs(passing) < _SMALLEST_STEP, _SMALLEST_STEP, passing)
    trend = effects.shifted(series, level, lasting, 1)
    units_an_effect = (effects.shifted(series, level, lasting + step, 1) - trend) / step
    trend[is_absent] = 0
    units_an_effect[is_absent | (closed_ranks >= 0)] = 0
    seasons = [
        np.where(closed_ranks == rank, -trend, units_an_effect * season[places])
        for rank, season in enumerate(effects.seasons)
    ]
    causes = {name: units_an_effect * cause[places] for name, cause in effects.causes.items()}
    return trend, seasons, causes


def _with_leftover(effects: Effects, seasons: list[Floats], leftover: Floats) -> list[Floats]:
    """Add to each short season the part of the leftover that averages to zero over its cycle.

    A forecast follows the latest cycles more closely than the effects do. `leftover` is what the
    parts leave of it, flat by series and step, with NaN at closed steps.
    """
    steps = Layout(np.full(len(effects.periods), effects.h))
    evenly = np.ones(len(leftover))
    seasons = list(seasons)
    for rank, periods in enumerate(effects.periods.T):
        is_short = (periods > 0) & ((periods <= effects.cycles) | (rank == 0))
        if not is_short.any():
            continue
        windows = np.maximum(np.rint(periods), 1).astype(np.int64)
        slow = moving_average(steps, leftover, evenly, windows, windows // 2)
        swing = np.where(steps.by_row(is_short), np.nan_to_num(leftover - slow), 0)
        seasons[rank] = seasons[rank] + swing
        leftover = leftover - swing
    return seasons
