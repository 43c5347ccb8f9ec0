"""Fits any model's settings to a series, once the series is known to meet their needs."""

from dataclasses import replace

import numpy as np

from tsfast._protocol import Fit, Settings, method_of, needs_of
from tsfast.compose.wrappers import Windowed
from tsfast.data.panel import Panel


def visible(settings: Settings, data: Panel) -> Panel:
    """Return the rows and columns that these settings learn from, or raise if too few."""
    needs = needs_of(settings)
    seen = data.last(needs.window)
    if (count := int(seen.counted(~np.isnan(seen.y)).min())) < needs.least:
        source = "the series has" if seen is data else "the window holds"
        raise ValueError(f"{settings!r} needs at least {needs.least} values, but {source} {count}")
    return seen if needs.takes_x else replace(seen, x=seen.x[:0])


def choose(settings: Settings, data: Panel) -> Fit:
    """Fit a model's method to the data, within its window if it has one."""
    fit = method_of(settings).choose(settings, visible(settings, data))
    window = needs_of(settings).window
    return fit if window is None else Windowed(fit, window)
