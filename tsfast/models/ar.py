"""Autoregression by least squares."""

from dataclasses import dataclass

import numpy as np

from tsfast import _checks as check
from tsfast._checks import Floats, Ints
from tsfast._recipes import Data, Terms
from tsfast.kernels import linear
from tsfast.kernels.variational import Regression
from tsfast.models.autoregression import bounded, choose_order
from tsfast.models.base import AUTO, STRATEGIES, Model, given_or, is_auto, unless_auto
from tsfast.models.scale import Scale
from tsfast.series.series import Series


@dataclass(kw_only=True, eq=False, repr=False)
class AR(Model):
    """A constant plus a weighted sum of the last `order` values.

    order: "auto" chooses it by the Hannan-Quinn criterion.
    strategy: "iterated" (also for "auto") feeds each forecast back; "direct" fits each step anew.

    After `fit`: `order_`, `strategy_`, and the one-step `intercept_` and `ar_`, newest lag first.
    """

    order: int | str = AUTO
    strategy: str = AUTO

    def _check_settings(self) -> None:
        self.order = unless_auto(check.whole, "order", self.order, 1, 10_000)
        check.one_of("strategy", self.strategy, (*STRATEGIES, AUTO))

    def _shortest(self) -> int:
        return 2 * given_or(self.order, 1) + 2

    def _choose(self, series: Series) -> Scale:
        scale = Scale.of(series.y, stepped=False)
        self.order_ = (
            choose_order(scale.forward(series.y)) if is_auto(self.order) else int(self.order)
        )
        self.strategy_ = given_or(self.strategy, "iterated")
        return scale

    def _terms(self) -> Terms:
        return Terms(list(range(1, self.order_ + 1)), [], [])

    def _learn(self, data: Data) -> None:
        regression, self._learned_on = Regression(data, self._terms()), len(data.y)
        if regression.count > self.order_ + 1:
            self._mean = bounded(regression.fit(0.0), self._terms(), len(data.y)).factors.mean
        elif is_auto(self.order) or len(data.y) < self._trained_on:
            self._mean = np.eye(1, self.order_ + 1, 1)[0]  # the naive forecast
        else:
            raise ValueError(
                f"{self!r} needs {self.order_ + 2} runs of {self.order_ + 1} values without a gap, "
                f"but the series has {regression.count}; use a lower order"
            )
        scale, self.ar_ = self._scale, self._mean[1:].copy()
        self.intercept_ = float(self._mean[0] * scale.unit + scale.centre * (1 - self.ar_.sum()))

    def _forecast(self, data: Data, origins: Ints, h: int) -> Floats:
        forecasts = linear.forecast(data, self._terms(), self._mean, origins, h)
        if self.strategy_ == "iterated" or h == 1:
            return forecasts
        # Steps too far ahead to have been seen a few times over keep the iterated forecast.
        steps = range(1, min(h, (self._learned_on - self.order_) * 2 // 3))
        weights = linear.fit_direct(data.y[: self._learned_on], self.order_, steps)
        known = linear.bridged(data, self._terms(), self._mean, len(data.y))
        direct = np.tile(weights[:, 0], (len(origins), 1))
        for lag in range(1, self.order_ + 1):
            direct += known.values[0, known.padding + origins - lag, None] * weights[:, lag]
        np.copyto(forecasts[:, 1 : 1 + len(steps)], direct, where=~np.isnan(direct))
        return forecasts
