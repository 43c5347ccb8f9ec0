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


def _listed(level: Levels) -> list[float]:
    """StatsForecast passes the levels on as it was given them, which may be as an array."""
    return [] if level is None else sorted(level)


def _named(prefix: str, level: Levels, lower: Any, upper: Any) -> Answer:
    """In the order that StatsForecast reads them, and spelt as the caller spelt each level."""
    lows = {f"{prefix}lo-{each}": lower[each] for each in reversed(_listed(level))}
    return lows | {f"{prefix}hi-{each}": upper[each] for each in _listed(level)}


def _around(prefix: str, level: Levels, middle: Floats, widths: Any) -> Answer:
    sizes = dict(zip(_listed(level), widths, strict=True))
    bounds = ({each: middle + side * sizes[each] for each in sizes} for side in (-1, 1))
    return _named(prefix, level, *bounds)


class Model(_StatsForecastBase):  # type: ignore[misc]
    """`alias` names the column of forecasts. `threads` is 1 because `n_jobs` forks workers that
    know nothing of one another's threads. Explanatory columns go to the models that take them.

    With `prediction_intervals`, given here or by StatsForecast, conformal intervals replace the
    model's own.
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
        self.model, self.threads = model, check.whole("threads", threads)
        self.alias = type(model).__name__ if alias is None else alias
        self.uses_exog = needs_of(model).takes_x
        self.prediction_intervals = prediction_intervals

    def __repr__(self) -> str:
        return self.alias

    def new(self) -> Self:
        return copy.copy(self)

    def fit(self, y: Any, X: Any = None) -> Self:
        """Conformal windows are scored here, where StatsForecast's fallback can still step in."""
        series = self._series(y, X)
        errors = None if self.prediction_intervals is None else self._window_errors(series)
        self.model_, self._history, self._conformal_errors = self._fresh(series), series, errors
        return self

    def predict(self, h: int, X: Any = None, level: Levels = None) -> Answer:
        model, own = self._fitted(), self.prediction_intervals is None
        with limit_threads(self.threads):
            found = model.predict(h, X if len(self._history.x) else None, level if own else None)
        if own:
            return {"mean": found.mean, **_named("", level, found.lower, found.upper)}
        return self._add_predict_conformal_intervals({"mean": found.mean}, level)

    def predict_in_sample(self, level: Levels = None) -> Answer:
        """One-step forecasts with the final parameters, so they look better than real ones."""
        y = self._history.y
        with limit_threads(self.threads):
            fitted = fitted_of(self._fitted()).in_sample(len(y))
        widths = spread_of(y - fitted) * normal_scores(tails(each)[1] for each in _listed(level))
        return {"fitted": fitted, **_around("fitted-", level, fitted, widths)}

    def forecast(
        self,
        y: Any,
        h: int,
        X: Any = None,
        X_future: Any = None,
        level: Levels = None,
        fitted: bool = False,
    ) -> Answer:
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
        """Applies the fitted parameters to `y`, which may be a later stretch or another series.
        Where they plainly do not suit it, it is fitted afresh, with a notice."""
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
        """`n_paths` by h sample paths, of a fresh fit if `y` is given. They follow the model's own
        errors, whatever `error_distribution` says."""
        if error_distribution not in ("normal", "bootstrap") or error_params:
            notify(f"{self.alias} draws paths from its own errors, not from {error_distribution!r}")
        series = None if y is None else self._series(y, X)
        model = self._fitted() if series is None else self._fresh(series)
        x = (
            (X if y is None and X_future is None else X_future)
            if len((series or self._history).x)
            else None
        )
        # StatsForecast may seed NumPy itself, and pass no seed on.
        seed = int(np.random.randint(2**31 - 1)) if seed is None else seed
        with limit_threads(self.threads):
            return model.predict(h, x).sample(n_paths, seed)

    def _series(self, y: Any, x: Any) -> Panel:
        return as_series(y, x if self.uses_exog else None)

    def _fresh(self, series: Panel) -> base.Model:
        with limit_threads(self.threads):
            return copy.copy(self.model).fit(series)

    def _holding(self, model: base.Model, series: Panel) -> Self:
        other = self.new()
        other.__dict__.update(model_=model, _history=series, _conformal_errors=None)
        return other

    def _fitted(self) -> base.Model:
        if not hasattr(self, "model_"):
            raise ValueError(f"{self.alias} is not fitted; call fit(y) first")
        return self.model_

    def _window_errors(self, series: Panel) -> Floats:
        """By window and step: the sizes of the errors of a fresh fit before each."""
        h, least = self.prediction_intervals.h, needs_of(self.model).least
        windows = min(self.prediction_intervals.n_windows, (len(series.y) - least) // h)
        if windows < 2:
            raise ValueError(
                f"prediction_intervals needs at least {least + 2 * h} values for {self.alias}"
            )
        errors = np.empty((windows, h))
        for row, origin in enumerate(len(series.y) - h * np.arange(1, windows + 1)):
            ahead = series.rows(origin, origin + h)
            with limit_threads(self.threads):
                found = self._fresh(series.rows(0, origin)).predict(h, ahead.x.T)
            errors[row] = np.abs(found.mean - ahead.y)
        return errors

    # MSTL calls these two, by StatsForecast's own names, on the model of its trend.

    def _add_conformal_intervals(self, fcst: Answer, y: Any, X: Any, level: Levels) -> Answer:
        """Steps beyond the windows' length keep the width of their last."""
        if self.prediction_intervals is None or not _listed(level):
            return fcst
        errors = self._conformal_errors if y is None else self._window_errors(self._series(y, X))
        errors = self._window_errors(self._history) if errors is None else errors
        errors = errors[:, np.minimum(np.arange(len(fcst["mean"])), errors.shape[1] - 1)]
        shares = np.array(_listed(level)) / 100
        if self.prediction_intervals.method != "conformal_error":
            errors, shares = np.vstack([-errors, errors]), 0.5 + shares / 2
        return fcst | _around("", level, fcst["mean"], np.nanquantile(errors, shares, axis=0))

    def _add_predict_conformal_intervals(self, fcst: Answer, level: Levels) -> Answer:
        return self._add_conformal_intervals(fcst, None, None, level)


def _answer(model: Model, h: int, x: Any, level: Levels, fitted: bool) -> Answer:
    return model.predict(h, x, level) | (model.predict_in_sample(level) if fitted else {})
