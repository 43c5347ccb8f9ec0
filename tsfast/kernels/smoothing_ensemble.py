"""Every form of smoothing, backtested and combined, for each series of a panel."""

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.base.specs import FORMS, PARAMETERS
from tsfast.data.panel import Panel
from tsfast.kernels.native import core
from tsfast.kernels.parallel import run

_SECONDS_A_VALUE = 3e-7


def _native(data: Panel, seasons: Ints) -> tuple[core.Ensembles, int]:
    """Return the kernel's view of the panel, and the size of all its models."""
    offsets = np.append(0, np.cumsum(len(FORMS) * (len(PARAMETERS) + seasons)))
    return core.Ensembles(data.y, data.offsets, seasons, offsets), int(offsets[-1])


def fit(data: Panel, seasons: Ints) -> tuple[Floats, Floats, Floats]:
    """Return the models end to end, and each form's backtest error and weight by series.

    The error is the mean absolute one.
    """
    native, size = _native(data, seasons)
    models = np.empty(size)
    (errors, weights) = np.empty((2, data.count, len(FORMS)))
    run(
        lambda part, stop: native.fit(part.start, part.stop, models, errors, weights, stop),
        data.count,
        _SECONDS_A_VALUE * len(data.y) / data.count,
    )
    return models, errors, weights


def forecast(
    data: Panel, seasons: Ints, models: Floats, weights: Floats, origins: Ints, h: int
) -> Floats:
    """Return the weighted forecasts by origin and step."""
    native = _native(data, seasons)[0]
    series = data.series_of(origins)
    rows = origins - data.offsets[series]
    out = np.empty((len(origins), h))
    # Each slice reads a series from its start, so it must be long enough to be worth that.
    grain = (4096 + 8 * len(data.y) // data.count) // h + 1
    run(
        lambda part, _: native.forecast(models, weights, series[part], rows[part], out[part]),
        len(origins),
        2e-9 * len(FORMS) * (h + 4 * len(data.y) / max(len(origins), 1)),
        grain,
    )
    return out
