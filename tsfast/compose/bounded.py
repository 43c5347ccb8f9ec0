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
    """Within half its width of the range of the training data and the last value."""

    kind = "bounded"
    low: float
    high: float

    @staticmethod
    def of(fit: Fit, data: Panel) -> Fit:
        """A trend, or an explanatory series, may rightly lead anywhere."""
        if len(data.x) or trends(data.y):
            return fit
        return Bounded(fit, float(np.nanmin(data.y)), float(np.nanmax(data.y)))

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        last = last_seen(data.y, origins)[:, None]
        low, high = np.fmin(last, self.low), np.fmax(last, self.high)
        margin = high / 2 - low / 2
        return self.fit.forecast(data, origins, h).clip(low - margin, high + margin)
