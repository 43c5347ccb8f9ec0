"""Every form of smoothing, backtested and combined."""

from collections.abc import Sequence

import numpy as np

from tsfast._checks import Floats, Ints
from tsfast._recipes import FORMS, PARAMETERS
from tsfast.kernels.intervals import shares_and_quantiles
from tsfast.kernels.native import core
from tsfast.kernels.parallel import call, run

_SECONDS_A_VALUE = 3e-6


def fit(y: Floats, season: int) -> tuple[Floats, Floats, Floats]:
    """By form: its model, its mean absolute error in the backtest, and its share."""
    models = np.empty((len(FORMS), len(PARAMETERS) + season))
    errors, shares = np.empty(len(FORMS)), np.empty(len(FORMS))
    call(lambda stop: core.pool_fit(y, models, errors, shares, stop), _SECONDS_A_VALUE * len(y))
    return models, errors, shares


def panel(
    values: Floats, offsets: Ints, seasons: Ints, rehearsed: Ints, h: int, levels: Sequence[float]
) -> tuple[Floats, Floats]:
    """Forecasts by series and step, and half-widths by series, level and step."""
    count, (shares, normal) = len(seasons), shares_and_quantiles(levels)
    means, widths = np.empty((count, h)), np.empty((count, len(levels), h))

    def work(part: slice, stop: core.Stop) -> None:
        bounds = offsets[part.start : part.stop + 1]
        core.pool_panel(
            values, bounds, seasons[part], rehearsed[part], shares, normal,
            means[part], widths[part], stop,
        )  # fmt: skip

    run(work, count, _SECONDS_A_VALUE * (len(values) / max(count, 1) + h / 50) * (1 + bool(levels)))
    return means, widths
