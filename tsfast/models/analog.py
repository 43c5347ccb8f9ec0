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

    Parameters
    ----------
    dim, delay : int or "auto"
        A window is `dim` values, `delay` steps apart.
    k : int or "auto"
        The number of neighbours.
    local : {"mean", "simplex", "linear", "smap", "auto"}
        How the forecast is made from the neighbours, at distances d. "mean" averages what followed
        them. "simplex" weights that by exp(-d / nearest d). "linear" and "smap" fit the change by
        least squares with a ridge, with weights exp(-theta d / mean d); "smap" takes every window
        unless `k` is given.
    theta : float or "auto"
        How much more the nearer neighbours count, for "linear" and "smap". At 0 all count alike.
    metric : {"euclidean", "manhattan"}
        The distance between windows.
    weight_power : float or "auto"
        Lag i of the distance is weighted by |autocorrelation(i)| ** weight_power.
    difference : bool or "auto"
        Whether windows hold the changes of the series, and not its values.
    strategy : {"iterated", "direct", "auto"}
        "iterated" feeds each forecast back. "direct" looks each step up from the origin.
    upsample : int or "auto"
        The past is interpolated this many times, which helps on clean, coarsely sampled data.
    window : int, optional
        Only this many of the latest observations are used.
    transform : {None, "log", "sqrt", "auto"}
        The scale on which the model works.

    Attributes
    ----------
    dim_, delay_, k_, local_, theta_, weight_power_, difference_, strategy_, upsample_, transform_
        The settings in use. Those left at "auto" are chosen by many-step error on training data.

    Examples
    --------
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
        """List the past moments that each of the next h steps is forecast from, nearest first.

        Parameters
        ----------
        h : int
            The number of steps.
        X : table, optional
            The explanatory series' rows for those steps.

        Returns
        -------
        pandas.DataFrame
            `step`; `ds`, the time at which the similar window ended; `position`, its row number,
            which is fractional if it was interpolated; and its `weight` in the mean or the fit.
        """
        import pandas as pd

        fitted = fitted_of(self)
        h = check.horizon(h)
        fit = inner(fitted.fit, AnalogFit)
        data = fitted.working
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
