"""The components of a fitted series or batch, in the past and ahead."""

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.data.panel import Panel
from tsfast.engine.fitted import Fitted
from tsfast.methods.components.names import Parts, with_other
from tsfast.methods.components.split import split_forecast, split_past


def _training_ends(fitted: Fitted) -> Ints:
    return np.broadcast_to(fitted.trained_to, fitted.data.count)


def past_components(fitted: Fitted) -> Parts:
    """Split the values that a fit holds into components, each of shape (len(fitted.data.y),).

    They add up to y. At a gap `other` is NaN, and the rest are what the model makes of that row.
    """
    parts = split_past(fitted.fit, fitted.working, _training_ends(fitted))
    if fitted.slots is not None:
        slot_of_row = fitted.slots.ends[1:] - 1
        parts = {name: values[slot_of_row] for name, values in parts.items()}
    return with_other(parts, fitted.data.y)


def coming_parts(fitted: Fitted, latest: Panel, mean: Floats) -> Parts:
    """Split forecasts of shape (series, slots ahead) into all their components but `other`.

    `latest` is what the fit was given to forecast from: its rows by slot, of which a long series
    may keep only the last, and the columns' coming values.
    """
    data = latest
    if latest.count == 1:  # the columns' usual values come from all of the training rows
        data = fitted.working.with_coming(latest.x[:, None, len(latest.y) :])
    return split_forecast(fitted.fit, data, _training_ends(fitted), mean)
