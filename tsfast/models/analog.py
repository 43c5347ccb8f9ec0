"""Forecasting by analogues: what followed similar windows of the past."""

from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from tsfast import _checks as check
from tsfast._checks import Floats, Ints
from tsfast._recipes import INTERPOLATION_REACH, LOCALS, Data
from tsfast._search import METRICS
from tsfast.kernels.analog import analog_part, sources
from tsfast.kernels.roll import Part, roll
from tsfast.models.analog_search import Search, Settings
from tsfast.models.base import AUTO, STRATEGIES, Model, given_or, is_auto, unless_auto
from tsfast.models.scale import Scale
from tsfast.series.inputs import future_x
from tsfast.series.series import Series

if TYPE_CHECKING:
    import pandas as pd

_SHORTEST_TO_CHOOSE = 8


@dataclass(kw_only=True, eq=False, repr=False)
class Analog(Model):
    """Finds the k past windows most like the present one, and forecasts from what followed them.

    A window is `dim` values, `delay` apart, or their changes if `difference`. With `X`, the
    explanatory series join the window, up to the time being forecast.

    local: "mean" averages the successors. "simplex" weights them by exp(-d / nearest d).
        "linear" and "smap" fit the change by least squares with a ridge, with weights
        exp(-theta d / mean d); "smap" takes every window unless `k` is given.
    metric, weight_power: lag i of the distance is weighted by |autocorrelation(i)| ** power.
    strategy: "iterated" feeds each forecast back; "direct" looks each step up from the origin.
    upsample: interpolates the past this many times, which helps on clean, coarsely sampled data.
    window: uses only this many of the latest observations.

    Settings left at "auto" are chosen by many-step error on the training data, and are shown
    afterwards as `dim_`, `k_` and so on.
    """

    dim: int | str = AUTO
    delay: int | str = AUTO
    k: int | str = AUTO
    local: str = AUTO
    theta: float | str = AUTO
    metric: str = "euclidean"
    weight_power: float | str = AUTO
    difference: bool | str = AUTO
    strategy: str = AUTO
    upsample: int | str = AUTO
    window: int | None = None
    transform: str | None = AUTO

    _uses_x: ClassVar[bool] = True
    _effort: ClassVar[float] = 1.0

    def _check_settings(self) -> None:
        self.dim = unless_auto(check.whole, "dim", self.dim)
        self.delay = unless_auto(check.whole, "delay", self.delay)
        self.k = unless_auto(check.whole, "k", self.k)
        self.theta = unless_auto(check.real, "theta", self.theta)
        self.weight_power = unless_auto(check.real, "weight_power", self.weight_power)
        self.difference = unless_auto(check.flag, "difference", self.difference)
        self.upsample = unless_auto(check.whole, "upsample", self.upsample, 1, 64)
        check.one_of("local", self.local, (*LOCALS, AUTO))
        check.one_of("metric", self.metric, METRICS)
        check.one_of("strategy", self.strategy, (*STRATEGIES, AUTO))

    def _shortest(self) -> int:
        span = (given_or(self.dim, 1) - 1) * given_or(self.delay, 1) + 1
        span += given_or(self.difference, False)
        span += 2 * INTERPOLATION_REACH * (given_or(self.upsample, 1) > 1)
        return max(span + 1, _SHORTEST_TO_CHOOSE * is_auto(self.dim))

    def _choose(self, series: Series) -> Scale:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        given = {name: value for name, value in values.items() if not is_auto(value)}
        given.pop("window")
        if self.local == "smap":
            given.setdefault("k", check.LARGEST_SIZE)
        settings = Search(series, given, self._effort).run()
        self.dim_, self.delay_, self.local_ = settings.dim, settings.delay, settings.local
        self.k_ = given_or(self.k, min(settings.k, len(series.y)))
        self.theta_, self.weight_power_ = settings.theta, settings.weight_power
        self.difference_, self.strategy_ = settings.difference, settings.strategy
        self.upsample_, self.transform_ = settings.upsample, settings.transform
        self._settings: Settings = settings
        return Scale.of(series.y, settings.transform)

    def _learn(self, data: Data) -> None:
        self._recipe = self._settings.recipe(data, self.window)

    def _is_parametric(self) -> bool:
        return False

    def _part(self, data: Data, steps: int) -> Part:
        return analog_part(data, self._recipe, steps)

    def _forecast(self, data: Data, origins: Ints, h: int) -> Floats:
        part = self._part(data, len(origins) * h)
        return roll(data, [part], origins, h, direct=self.strategy_ == "direct")

    def analogs(self, h: int = 1, X: Any = None) -> "pd.DataFrame":
        """The past moments that each of the next h steps is forecast from, nearest first.

        Columns: `step`; `ds`, the time at which the similar window ended; `position`, its row
        number, fractional if it was interpolated; and its `weight` in the mean or the fit.
        """
        import pandas as pd

        self._require_fit()
        h = check.horizon(h)
        data = replace(self._data, x=self._with_rows(future_x(self._given or self._series, X, h)))
        recipe = replace(self._recipe, k=min(self._recipe.k, len(data.y) * self.upsample_))
        places, weights = sources(data, recipe, h, self.strategy_ == "direct")
        step, rank = np.nonzero(places >= 0)
        rows = places[step, rank] / self.upsample_
        return pd.DataFrame(
            {
                "step": step + 1,
                "ds": self._series.index()[np.round(rows).astype(np.int64)],
                "position": data.dropped + rows,
                "weight": weights[step, rank],
            }
        )
