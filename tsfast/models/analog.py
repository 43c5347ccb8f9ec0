"""Forecasting by analogues: what followed similar windows of the past."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tsfast.base import checks as check
from tsfast.base.checks import AUTO, unless_auto
from tsfast.base.search import METRICS
from tsfast.base.specs import LOCALS
from tsfast.compose.wrappers import Scaled, inner
from tsfast.data.inputs import future_x
from tsfast.kernels.analog import sources
from tsfast.methods.analog.fit import AnalogFit
from tsfast.models.base import STRATEGIES, Model
from tsfast.storage.saved import Learned, fitted_of

if TYPE_CHECKING:
    import pandas as pd


@dataclass(kw_only=True, eq=False, repr=False)
class Analog(Model, method=AnalogFit):
    """Finds the k past windows most like the present one, and forecasts from what followed them.

    With `X`, the explanatory series join the window, up to the time being forecast.

    dim, delay: a window is `dim` values, `delay` steps apart.
    k: the number of neighbours.
    difference: whether windows hold the changes of the series, and not its values.
    local: "mean" averages the successors. "simplex" weights them by exp(-d / nearest d).
        "linear" and "smap" fit the change by least squares with a ridge, with weights
        exp(-theta d / mean d); "smap" takes every window unless `k` is given.
    theta: how much more the nearer neighbours count, for "linear" and "smap"; 0 for alike.
    metric: the distance, "euclidean" or "manhattan".
    weight_power: lag i of the distance is weighted by |autocorrelation(i)| ** power.
    strategy: "iterated" feeds each forecast back; "direct" looks each step up from the origin.
    upsample: interpolates the past this many times, which helps on clean, coarsely sampled data.
    window: uses only this many of the latest observations.
    transform: None, "log" or "sqrt", on which the model works; "auto" chooses.

    Settings left at "auto" are chosen by many-step error on the training data, and are shown
    afterwards as `dim_`, `k_` and so on.

    >>> import tsfast
    >>> y = tsfast.datasets.mackey_glass(1050)
    >>> ahead = tsfast.Analog().fit(y[:1000]).predict(50)
    >>> bool(abs(ahead.mean - y[1000:]).max() < 0.1)
    True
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

    dim_ = Learned[int]()
    delay_ = Learned[int]()
    k_ = Learned[int]()
    local_ = Learned[str]()
    theta_ = Learned[float]()
    weight_power_ = Learned[float]()
    difference_ = Learned[bool]()
    strategy_ = Learned[str]()
    upsample_ = Learned[int]()
    transform_ = Learned[str | None]()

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

    def analogs(self, h: int = 1, X: Any = None) -> "pd.DataFrame":
        """The past moments that each of the next h steps is forecast from, nearest first.

        Columns: `step`; `ds`, the time at which the similar window ended; `position`, its row
        number, fractional if it was interpolated; and its `weight` in the mean or the fit.
        """
        import pandas as pd

        fitted, h = fitted_of(self), check.horizon(h)
        fit, data = inner(fitted.fit, AnalogFit), fitted.working
        data = replace(data, x=np.hstack([data.x, future_x(fitted.data, X, h)]))
        spec = replace(fit.spec, k=min(fit.spec.k, len(data.y) * fit.spec.upsample))
        standard = inner(fitted.fit, Scaled).standard(data)
        places, weights = sources(standard, spec, h, fit.choices.strategy == "direct")
        step, rank = np.nonzero(places >= 0)
        rows = places[step, rank] / spec.upsample
        if fitted.slots is not None:
            rows = np.interp(rows, fitted.slots.ends[1:] - 1, np.arange(len(fitted.data.y)))
        return pd.DataFrame(
            {
                "step": step + 1,
                "ds": fitted.data.index()[np.round(rows).astype(np.int64)],
                "position": fitted.data.first_row + rows,
                "weight": weights[step, rank],
            }
        )
