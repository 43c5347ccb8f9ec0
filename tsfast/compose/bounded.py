"""Keeps a forecast that is fed back from running away."""

from dataclasses import dataclass

import numpy as np

from tsfast._protocol import Fit
from tsfast.base.checks import Floats, Ints
from tsfast.compose.wrappers import Wrapper
from tsfast.data.panel import Panel
from tsfast.data.values import last_seen, trends


@dataclass(frozen=True)
class Bounded(Wrapper):
    """Holds a fit's forecasts near the range of the training data and the last value.

    They may leave that range by half of its width.
    """

    kind = "bounded"
    low: float
    high: float

    @staticmethod
    def of(fit: Fit, data: Panel) -> Fit:
        """Bound a fit, unless a trend or an explanatory column may rightly lead anywhere."""
        if len(data.x) or trends(data.y):
            return fit
        return Bounded(fit, float(np.nanmin(data.y)), float(np.nanmax(data.y)))

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        """Return the fit's forecasts, clipped to the bounds."""
        last = last_seen(data.y, origins)[:, None]
        low = np.fmin(last, self.low)
        high = np.fmax(last, self.high)
        margin = high / 2 - low / 2
        return self.fit.forecast(data, origins, h).clip(low - margin, high + margin)
