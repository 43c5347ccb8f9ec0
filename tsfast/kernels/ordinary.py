"""Outliers, a seasonal autoregression and a test of nonlinearity, for a whole panel.

`seasons` has a row for each series: a short one or 1, and a longer one or 0. The other arrays are
described in csrc/ordinary/ordinary.h.
"""

from collections.abc import Callable

import numpy as np

from tsfast.base.checks import Flags, Floats, Ints
from tsfast.base.specs import AR_HEADER
from tsfast.data.panel import Panel
from tsfast.kernels.native import core
from tsfast.kernels.parallel import run


def _run_by_series(
    data: Panel,
    seasons: Floats,
    seconds_a_value: float,
    work: Callable[[core.SeasonalPanel, slice, core.Stop], None],
) -> None:
    """Call `work` on slices of the series, on threads if they are worth it."""
    native = core.SeasonalPanel(data.y, data.offsets, np.ascontiguousarray(seasons, np.float64))
    run(
        lambda part, stop: work(native, part, stop),
        data.count,
        seconds_a_value * len(data.y) / data.count,
    )


def find_outliers(data: Panel, seasons: Floats) -> tuple[Flags, Floats]:
    """Return a flag for each outlier, and each series' screen for later values."""
    flags = np.zeros(len(data.y), np.uint8)
    screens = np.empty((data.count, 4))
    _run_by_series(
        data, seasons, 2e-7, lambda native, part, _: native.outliers(part, screens, None, flags)
    )
    return flags.view(bool), screens


def follow_outliers(
    data: Panel, seasons: Floats, screens: Floats, starts: Ints
) -> tuple[Flags, Floats]:
    """Flag the outliers from each series' row in `starts` on, by the values before each.

    The screens for the values that follow are returned too.
    """
    flags = np.zeros(len(data.y), np.uint8)
    later_screens = screens.copy()
    _run_by_series(
        data,
        seasons,
        1e-8,
        lambda native, part, _: native.outliers(part, later_screens, starts, flags),
    )
    return flags.view(bool), later_screens


def _model_offsets(seasons: Floats) -> Ints:
    """Return where each series' autoregression begins, and where the last one ends."""
    return np.append(0, np.cumsum(AR_HEADER + seasons.max(axis=1).astype(np.int64)))


def fit_seasonal_ar(data: Panel, seasons: Floats) -> Floats:
    """Return each series' autoregression, end to end.

    A long season is a multiple of the short one.
    """
    offsets = _model_offsets(seasons)
    models = np.empty(offsets[-1])
    _run_by_series(
        data, seasons, 5e-7, lambda native, part, _: native.seasonal_ar_fit(part, offsets, models)
    )
    return models


def forecast_seasonal_ar(
    data: Panel, seasons: Floats, models: Floats, origins: Ints, h: int
) -> Floats:
    """Return the autoregressions' forecasts by origin and step."""
    native = core.SeasonalPanel(data.y, data.offsets, seasons)
    offsets = _model_offsets(seasons)
    series = data.series_of(origins)
    out = np.empty((len(origins), h))
    rows = origins - data.offsets[series]
    run(
        lambda part, _: native.seasonal_ar_forecast(
            offsets, models, series[part], rows[part], out[part]
        ),
        len(origins),
        5e-8 * (h + seasons.max()),
    )
    return out


def discounted_quantiles(data: Panel, memories: Floats, origins: Ints, shares: Floats) -> Floats:
    """Return, for each origin, the quantiles of the earlier values and then their mean.

    A value weighs exp(-age / memory), where `memories` is by series.
    """
    native = core.SeasonalPanel(data.y, data.offsets, np.ones((data.count, 2)))
    series = data.series_of(origins)
    out = np.empty((len(origins), len(shares) + 1))
    rows = origins - data.offsets[series]
    run(
        lambda part, _: native.discounted_quantiles(
            memories, series[part], rows[part], shares, out[part]
        ),
        len(origins),
        1e-7 * memories.mean(),
    )
    return out


def nonlinearity(data: Panel, seasons: Floats) -> Floats:
    """Return three measures of each series, by a probe of its latest values.

    They are the error of nearest neighbours over that of a linear model; the share of the variance
    that the season holds; and, if it swings, the share that is new in each step.
    """
    measures = np.empty((data.count, 3))
    _run_by_series(data, seasons, 1e-6, lambda native, part, _: native.nonlinearity(part, measures))
    return measures
