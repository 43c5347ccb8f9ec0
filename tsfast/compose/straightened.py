"""Keeps a column beyond its training range from compounding through a logarithm or a root."""

from dataclasses import dataclass, replace

import numpy as np

from tsfast._protocol import Fit, Predictive
from tsfast.base.checks import Floats, Ints
from tsfast.compose.wrappers import Wrapper
from tsfast.data.panel import Panel

# The share of the way beyond the range at which a forecast's slope is measured.
_STEP = 1e-4
# The spread is held to so many times that at the edge, since a log would compound it too.
_MOST_WIDENING = 2.0


@dataclass(frozen=True)
class Straightened(Wrapper):
    """Beyond the columns' `lows` and `highs`, a forecast rises along its tangent at the edge."""

    kind = "straightened"
    lows: Floats
    highs: Floats

    @staticmethod
    def of(fit: Fit, training: Panel) -> Fit:
        """Wrap a fit that has columns and a transform. Any other is returned as it is."""
        if not len(training.x) or fit.traits.scale.transform is None:
            return fit
        lows = np.fmin.reduce(training.x, axis=1, initial=np.inf)
        highs = np.fmax.reduce(training.x, axis=1, initial=-np.inf)
        varies = lows < highs
        return Straightened(fit, np.where(varies, lows, -np.inf), np.where(varies, highs, np.inf))

    def _within_range(self, data: Panel) -> Panel | None:
        """Return the series with its columns held to their range, or None if they keep to it."""
        lows = self.lows[:, None]
        highs = self.highs[:, None]
        if not ((data.x < lows) | (data.x > highs)).any():
            return None
        return replace(data, x=data.x.clip(lows, highs))

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        """Return the fit's forecasts, held at or below their tangent at the edge of the range."""
        compounded = self.fit.forecast(data, origins, h)
        if (within := self._within_range(data)) is None:
            return compounded
        at_edge = self.fit.forecast(within, origins, h)
        nudged = replace(data, x=within.x + (_STEP * data.x - _STEP * within.x))
        with np.errstate(over="ignore"):
            rise = (self.fit.forecast(nudged, origins, h) - at_edge) / _STEP
        return np.minimum(compounded, at_edge + np.maximum(rise, 0))

    def predictive(self, data: Panel, origins: Ints, h: int) -> Predictive | None:
        """Return the posterior's spread, with a cap on its growth beyond the range."""
        compounded = self.fit.predictive(data, origins, h)
        if compounded is None or (within := self._within_range(data)) is None:
            return compounded
        at_edge = self.fit.predictive(within, origins, h)
        assert at_edge is not None
        return replace(compounded, sd=np.minimum(compounded.sd, _MOST_WIDENING * at_edge.sd))
