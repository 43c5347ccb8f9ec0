"""Finds the rows at which a model that keeps up with its updates is fitted afresh."""

import numpy as np

from tsfast.base.checks import Ints
from tsfast.data.panel import Panel
from tsfast.kernels.native import core


def renewal_rows(data: Panel, first_fits: Ints, seasons: Ints, origins: Ints) -> Ints:
    """Return, for each ascending origin, how many of its series' rows its fit learns from.

    By series, `first_fits` gives the rows at the first fit, and `seasons` the lag of a jump.
    """
    series = data.series_of(origins)
    rows = origins - data.offsets[series]
    fit_rows = np.empty_like(rows)
    core.renewal_rows(
        data.y, data.offsets, data.first_row, first_fits, seasons, series, rows, fit_rows
    )
    return fit_rows
