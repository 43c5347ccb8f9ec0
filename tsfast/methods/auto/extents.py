"""The length and the range of each series of a panel, as several parts of Auto measure them."""

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.data.panel import Panel


def observed_lengths(data: Panel) -> Ints:
    """Return the number of rows in each series from its first observed value on."""
    return data.lengths - data.nth(~np.isnan(data.y))


def value_ranges(data: Panel) -> tuple[Floats, Floats]:
    """Return the lowest and the highest observed value of each series."""
    starts = data.offsets[:-1]
    return np.fmin.reduceat(data.y, starts), np.fmax.reduceat(data.y, starts)
