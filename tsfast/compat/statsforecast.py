"""Any tsfast model inside StatsForecast: `StatsForecast([Model(tsfast.Auto())], freq="h")`."""

import copy
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from tsfast._protocol import needs_of
from tsfast.base import checks as check
from tsfast.base.checks import Floats
from tsfast.compat._transfer import applied_to
from tsfast.data.inputs import as_series
from tsfast.data.notices import notify
from tsfast.data.panel import Panel
from tsfast.data.values import spread_of
from tsfast.distributions.table import tails
from tsfast.kernels.errors import normal_scores
from tsfast.kernels.parallel import threads as limit_threads
from tsfast.models import base
from tsfast.storage.saved import fitted_of

try:
    # Darts accepts only subclasses of StatsForecast's own base class.
    from statsforecast.models import _TS as _StatsForecastBase
except ImportError:
    _StatsForecastBase = object

__all__ = ["Model"]

Levels = Sequence[float] | None
Answer = dict[str, Floats]


def _ascending(level: Levels) -> list[float]:
    """Return the levels in order. StatsForecast passes them on as given, even as an array."""
    return [] if level is None else sorted(level)


def _named_bounds(prefix: str, level: Levels, lower: Any, upper: Any) -> Answer:
    """Name the bounds as the caller spelt each level, in the order that StatsForecast reads."""
    levels = _ascending(level)
    lows = {f"{prefix}lo-{percent}": lower[percent] for percent in reversed(levels)}
    return lows | {f"{prefix}hi-{percent}": upper[percent] for percent in levels}


def _bounds_around(prefix: str, level: Levels, middle: Floats, half_widths: Any) -> Answer:
    """Return named bounds at equal distances from `middle`, given one for each ascending level."""
    by_level = dict(zip(_ascending(level), half_widths, strict=True))
    lower = {percent: middle - distance for percent, distance in by_level.items()}
    upper = {percent: middle + distance for percent, distance in by_level.items()}
    return _named_bounds(prefix, level, lower, upper)


class Model(_StatsForecastBase):  # type: ignore[misc]
    """A tsfast model under the interface of StatsForecast's models, which Darts takes too.

    Its methods answer with a dict of arrays: "mean", and "lo-80", "hi-80" and so on for each
    `level`. Explanatory columns go to the models that take them.

    Parameters
    ----------
    model : tsfast model
        The settings. It is not changed; the fitted copy is `model_`.
    alias : str, optional
        The name of the column of forecasts. By default, the name of the model's class.
    threads : int
        The default is 1, since `n_jobs` forks workers that know nothing of one another's threads.
    prediction_intervals : statsforecast.utils.ConformalIntervals, optional
        Given here or by StatsForecast, these replace the model's own intervals.

    Examples
    --------
    >>> import tsfast
    >>> Model(tsfast.Naive()).fit(np.array([3.0, 5.0, 4.0])).predict(2)["mean"]
    array([4., 4.])
    """

    _conformal_errors: Floats | None = None

    def __init__(
        self,
        model: base.Model,
        alias: str | None = None,
        *,
        threads: int = 1,
        prediction_intervals: Any = None,
    ) -> None:
        base.require_model(model)
        self.model = model
        self.threads = check.whole("threads", threads)
        self.alias = type(model).__name__ if alias is None else alias
        self.uses_exog = needs_of(model).takes_x
        self.prediction_intervals = prediction_intervals

    def __repr__(self) -> str:
        return self.alias

    def new(self) -> Self:
        """Return a shallow copy, which StatsForecast makes for each series."""
        return copy.copy(self)

    def fit(self, y: Any, X: Any = None) -> Self:
        """Fit the model to one series, and return this adapter."""
        series = self._series(y, X)
        # Conformal windows are scored here, where StatsForecast's fallback can still step in.
        errors = None if self.prediction_intervals is None else self._window_errors(series)
        self.model_ = self._fresh(series)
        self._history = series
        self._conformal_errors = errors
        return self

    def predict(self, h: int, X: Any = None, level: Levels = None) -> Answer:
        """Forecast h steps from the end of the fitted series. `X` holds their columns."""
        model = self._fitted()
        is_conformal = self.prediction_intervals is not None
        x = X if len(self._history.x) else None
        with limit_threads(self.threads):
            forecast = model.predict(h, x, None if is_conformal else level)
        if is_conformal:
            return self._add_predict_conformal_intervals({"mean": forecast.mean}, level)
        return {"mean": forecast.mean, **_named_bounds("", level, forecast.lower, forecast.upper)}

    def predict_in_sample(self, level: Levels = None) -> Answer:
        """Return one-step forecasts of the fitted series as "fitted", with normal bounds.

        They use the final parameters, so they look better than real forecasts.
        """
        y = self._history.y
        with limit_threads(self.threads):
            fitted = fitted_of(self._fitted()).in_sample(len(y))
        scores = normal_scores(tails(percent)[1] for percent in _ascending(level))
        half_widths = spread_of(y - fitted) * scores
        return {"fitted": fitted, **_bounds_around("fitted-", level, fitted, half_widths)}

    def forecast(
        self,
        y: Any,
        h: int,
        X: Any = None,
        X_future: Any = None,
        level: Levels = None,
        fitted: bool = False,
    ) -> Answer:
        """Fit to `y` and forecast h steps, without keeping the fit."""
        series = self._series(y, X)
        return _answer(self._holding(self._fresh(series), series), h, X_future, level, fitted)

    def forward(
        self,
        y: Any,
        h: int,
        X: Any = None,
        X_future: Any = None,
        level: Levels = None,
        fitted: bool = False,
    ) -> Answer:
        """Forecast h steps after `y` with the fitted parameters.

        `y` may be a later stretch or another series. Where the parameters plainly do not suit it,
        it is fitted afresh, with a notice.
        """
        series = self._series(y, X)
        with limit_threads(self.threads):
            moved = self._holding(applied_to(self._fitted(), self._history, series), series)
        return _answer(moved, h, X_future, level, fitted)

    def simulate(
        self,
        h: int,
        n_paths: int,
        y: Any = None,
        X: Any = None,
        X_future: Any = None,
        seed: int | None = None,
        error_distribution: str = "normal",
        error_params: Any = None,
    ) -> Floats:
        """Return sample paths of shape (n_paths, h), from a fresh fit if `y` is given.

        They follow the model's own errors, whatever `error_distribution` says.
        """
        if error_distribution not in ("normal", "bootstrap") or error_params:
            notify(f"{self.alias} draws paths from its own errors, not from {error_distribution!r}")
        if y is None:
            model = self._fitted()
            series = self._history
            x = X if X_future is None else X_future
        else:
            series = self._series(y, X)
            model = self._fresh(series)
            x = X_future
        # StatsForecast may seed NumPy itself, and pass no seed on.
        seed = int(np.random.randint(2**31 - 1)) if seed is None else seed
        with limit_threads(self.threads):
            return model.predict(h, x if len(series.x) else None).sample(n_paths, seed)

    def _series(self, y: Any, x: Any) -> Panel:
        return as_series(y, x if self.uses_exog else None)

    def _fresh(self, series: Panel) -> base.Model:
        with limit_threads(self.threads):
            return copy.copy(self.model).fit(series)

    def _holding(self, model: base.Model, series: Panel) -> Self:
        """Return a copy of this adapter that holds another fitted model and its series."""
        other = self.new()
        other.__dict__.update(model_=model, _history=series, _conformal_errors=None)
        return other

    def _fitted(self) -> base.Model:
        if not hasattr(self, "model_"):
            raise ValueError(f"{self.alias} is not fitted; call fit(y) first")
        return self.model_

    def _window_errors(self, series: Panel) -> Floats:
        """Return the absolute errors, by window and step, of fresh fits before the last windows."""
        h = self.prediction_intervals.h
        least = needs_of(self.model).least
        windows = min(self.prediction_intervals.n_windows, (len(series.y) - least) // h)
        if windows < 2:
            raise ValueError(
                f"prediction_intervals needs at least {least + 2 * h} values for {self.alias}"
            )
        errors = np.empty((windows, h))
        for row, origin in enumerate(len(series.y) - h * np.arange(1, windows + 1)):
            ahead = series.rows(origin, origin + h)
            with limit_threads(self.threads):
                forecast = self._fresh(series.rows(0, origin)).predict(h, ahead.x.T)
            errors[row] = np.abs(forecast.mean - ahead.y)
        return errors

    # MSTL calls these two, by StatsForecast's own names, on the model of its trend.

    def _add_conformal_intervals(self, fcst: Answer, y: Any, X: Any, level: Levels) -> Answer:
        """Add conformal bounds to a forecast. Steps beyond a window keep the width of its last."""
        if self.prediction_intervals is None or not _ascending(level):
            return fcst
        errors = self._conformal_errors if y is None else self._window_errors(self._series(y, X))
        errors = self._window_errors(self._history) if errors is None else errors
        errors = errors[:, np.minimum(np.arange(len(fcst["mean"])), errors.shape[1] - 1)]
        shares = np.array(_ascending(level)) / 100
        if self.prediction_intervals.method != "conformal_error":
            errors = np.vstack([-errors, errors])
            shares = 0.5 + shares / 2
        half_widths = np.nanquantile(errors, shares, axis=0)
        return fcst | _bounds_around("", level, fcst["mean"], half_widths)

    def _add_predict_conformal_intervals(self, fcst: Answer, level: Levels) -> Answer:
        return self._add_conformal_intervals(fcst, None, None, level)


def _answer(model: Model, h: int, x: Any, level: Levels, fitted: bool) -> Answer:
    """Return a forecast, followed by the fitted values if they are asked for."""
    return model.predict(h, x, level) | (model.predict_in_sample(level) if fitted else {})
