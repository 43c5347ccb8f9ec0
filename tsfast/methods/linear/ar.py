"""Autoregression by least squares, the method of `AR`.

y[t] = intercept + a1 y[t - 1] + ... + ap y[t - p] + noise
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tsfast._protocol import Fit, Needs, Settings, Traits
from tsfast.base.checks import Floats, Ints, given_or, is_auto
from tsfast.base.specs import Terms
from tsfast.compose.wrappers import Scaled
from tsfast.data.panel import Panel
from tsfast.data.scale import Scale
from tsfast.kernels import linear
from tsfast.kernels.variational import Regression
from tsfast.methods.linear.autoregression import bounded, choose_order


def _terms(order: int) -> Terms:
    return Terms(list(range(1, order + 1)), [], [])


def _coefficients(regression: Regression) -> Floats:
    """Return the intercept and the lags' weights, or the naive ones if gaps leave too few rows."""
    if regression.count <= regression.size:
        return np.eye(1, regression.size, 1)[0]
    return bounded(regression.fit(0.0), regression.terms, len(regression.data.y)).factors.mean


@dataclass(frozen=True)
class ARFit(Fit):
    """An autoregression on standardised values.

    coefficients: the intercept, and then the weight of each lag from 1.
    examples: for a direct forecast, the values from which each later step's weights are learned
        when that step is asked for. None for a forecast that is fed back.
    """

    kind = "ar"
    coefficients: Floats
    examples: Floats | None

    @staticmethod
    def needs(settings: Settings) -> Needs:
        """Ask for more complete rows than there are coefficients."""
        return Needs(2 * given_or(settings.order, 1) + 2)

    @classmethod
    def choose(cls, settings: Settings, data: Panel) -> Fit:
        """Choose the order, unless it was given, and fit."""

        def learn(standard: Panel) -> Fit:
            order = choose_order(standard.y) if is_auto(settings.order) else settings.order
            regression = Regression(standard, _terms(order))
            if regression.count <= order + 1 and not is_auto(settings.order):
                raise ValueError(
                    f"{settings!r} needs {order + 2} runs of {order + 1} values without a gap, "
                    f"but the series has {regression.count}; use a lower order"
                )
            examples = standard.y if settings.strategy == "direct" else None
            return cls(_coefficients(regression), examples)

        return Scaled.of(data, Scale.of(data.y, stepped=False), learn)

    @property
    def order(self) -> int:
        """The number of lags."""
        return len(self.coefficients) - 1

    def refit(self, data: Panel) -> Self:
        """Fit the same order to other data."""
        coefficients = _coefficients(Regression(data, _terms(self.order)))
        examples = None if self.examples is None else data.y
        return replace(self, coefficients=coefficients, examples=examples)

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        """Return forecasts of shape (origins, h)."""
        forecasts = linear.forecast(data, _terms(self.order), self.coefficients, origins, h)
        if self.examples is None or h == 1:
            return forecasts
        # Steps too far ahead to have been seen a few times over keep the iterated forecast.
        steps = range(1, min(h, (len(self.examples) - self.order) * 2 // 3))
        weights = linear.fit_direct(self.examples, self.order, steps)
        gapless = linear.bridged(data, _terms(self.order), self.coefficients, len(data.y))
        direct = np.tile(weights[:, 0], (len(origins), 1))
        for lag in range(1, self.order + 1):
            direct += gapless.values[0, gapless.padding + origins - lag, None] * weights[:, lag]
        np.copyto(forecasts[:, 1 : 1 + len(steps)], direct, where=~np.isnan(direct))
        return forecasts

    @property
    def traits(self) -> Traits:
        """A forecast reads one value for each lag."""
        return Traits(history=self.order)

    def chosen(self) -> dict[str, Any]:
        """Return what the model shows as `order_`, `strategy_` and `ar_`."""
        strategy = "iterated" if self.examples is None else "direct"
        return {"order": self.order, "strategy": strategy, "ar": self.coefficients[1:]}
