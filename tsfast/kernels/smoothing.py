"""Exponential smoothing. A model is an array: PARAMETERS, then one value for each slot."""

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.base.specs import FORMS, PARAMETERS
from tsfast.kernels.native import core
from tsfast.kernels.parallel import call, run

_LEAST_SLICE = 4096


def fit(y: Floats, season: int, multiplies: bool, form: str = "holt") -> Floats:
    """Return one form of smoothing, fitted by least squares."""
    model = np.empty(len(PARAMETERS) + season)
    call(
        lambda stop: core.smoothing_fit(y, FORMS.index(form), multiplies, 1e-6, model, stop),
        6e-7 * len(y),
    )
    return model


def forecast(y: Floats, models: Floats, shares: Floats, origins: Ints, h: int) -> Floats:
    """Return the weighted sum of the models' forecasts, by ascending origin and step."""
    out = np.zeros((len(origins), h))

    def work(part: slice, _: core.Stop) -> None:
        for model, share in zip(models, shares, strict=True):
            if share > 0:
                core.smoothing_forecast(y, model, share, origins[part], out[part])

    # Each slice reads the series from its start, so it must be long enough to be worth that.
    run(work, len(origins), 2e-9 * h * len(models), grain=(_LEAST_SLICE + 8 * len(y)) // h + 1)
    return out


def advanced(y: Floats, models: Floats) -> Floats:
    """Return the models of a series that begins after `y`."""
    later = models.copy()
    for model in later:
        core.smoothing_advance(y, model)
    return later
