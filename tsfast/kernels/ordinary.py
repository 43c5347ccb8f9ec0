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


def _each(
    data: Panel,
    seasons: Floats,
    seconds_a_value: float,
    work: Callable[[core.SeasonalPanel, slice, core.Stop], None],
) -> None:
    native = core.SeasonalPanel(data.y, data.offsets, np.ascontiguousarray(seasons, np.float64))
    run(
        lambda part, stop: work(native, part, stop),
        data.count,
        seconds_a_value * len(data.y) / data.count,
    )


def find_outliers(data: Panel, seasons: Floats) -> tuple[Flags, Floats]:
    """By value whether it is one, and by series the screen for later values."""
    flags, screens = np.zeros(len(data.y), np.uint8), np.empty((data.count, 4))
    _each(data, seasons, 2e-7, lambda native, part, _: native.outliers(part, screens, None, flags))
    return flags.view(bool), screens


def follow_outliers(
    data: Panel, seasons: Floats, screens: Floats, starts: Ints
) -> tuple[Flags, Floats]:
    """From each series' row in `starts` on, by the values before each. Also the screens for the
    values that follow."""
    flags, own = np.zeros(len(data.y), np.uint8), screens.copy()
    _each(data, seasons, 1e-8, lambda native, part, _: native.outliers(part, own, starts, flags))
    return flags.view(bool), own


def _model_offsets(seasons: Floats) -> Ints:
    return np.append(0, np.cumsum(AR_HEADER + seasons.max(axis=1).astype(np.int64)))


def fit_seasonal_ar(data: Panel, seasons: Floats) -> Floats:
    """The models end to end. A long season is a multiple of the short one."""
    offsets = _model_offsets(seasons)
    models = np.empty(offsets[-1])
    _each(
        data, seasons, 5e-7, lambda native, part, _: native.seasonal_ar_fit(part, offsets, models)
    )
    return models


def forecast_seasonal_ar(
    data: Panel, seasons: Floats, models: Floats, origins: Ints, h: int
) -> Floats:
    native, offsets = core.SeasonalPanel(data.y, data.offsets, seasons), _model_offsets(seasons)
    series, out = data.series_of(origins), np.empty((len(origins), h))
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
    """By origin: those of the earlier values, weighted by exp(-age / memory), then their mean."""
    native = core.SeasonalPanel(data.y, data.offsets, np.ones((data.count, 2)))
    series, out = data.series_of(origins), np.empty((len(origins), len(shares) + 1))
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
    """By series: the error of nearest neighbours over that of a linear model; the share of the
    variance that the season holds; and if it swings, the share that is new in each step."""
    found = np.empty((data.count, 3))
    _each(data, seasons, 1e-6, lambda native, part, _: native.nonlinearity(part, found))
    return found
