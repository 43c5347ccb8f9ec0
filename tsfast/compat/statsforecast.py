"""Any tsfast model inside StatsForecast: `StatsForecast([Model(tsfast.Auto())], freq="h")`."""

import copy
import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from tsfast import _checks as check
from tsfast._checks import Floats
from tsfast.evaluation.backtest import require_model
from tsfast.kernels.intervals import shares_and_quantiles
from tsfast.kernels.parallel import threads as limit_threads
from tsfast.models import base
from tsfast.models.scale import spread_of
from tsfast.series.inputs import as_series
from tsfast.series.series import Series

__all__ = ["Model"]

Levels = Sequence[float] | None
_LEAST_OVERLAP = 8


def _named(prefix: str, level: Levels, lower: Any, upper: Any) -> dict[str, Floats]:
    """In the order that StatsForecast reads them, and spelt as the caller spelt each level."""
    ascending = sorted(level or ())
    lows = {f"{prefix}lo-{each}": lower[each] for each in reversed(ascending)}
    return lows | {f"{prefix}hi-{each}": upper[each] for each in ascending}


def _rows_already_seen(known: Floats, y: Floats) -> int:
    """The length of the longest start of `y` with which `known` ends; 0 if that could be chance."""
    ends = np.flatnonzero((y == known[-1]) | (np.isnan(y) & np.isnan(known[-1])))[::-1] + 1
    for end in ends[ends >= min(_LEAST_OVERLAP, len(known))].tolist():
        shared = min(end, len(known))
        if np.array_equal(y[end - shared : end], known[-shared:], equal_nan=True):
            return int(end)
    return 0


class Model:
    """`alias` names the column of forecasts. `threads` is 1 because `n_jobs` forks workers that
    know nothing of one another's threads. Explanatory columns go to the models that take them.

    If StatsForecast sets `prediction_intervals`, its conformal windows replace the model's own.
    """

    def __init__(self, model: base.Model, alias: str | None = None, *, threads: int = 1) -> None:
        self.model, self.threads = require_model(model), check.whole("threads", threads)
        self.alias = type(model).__name__ if alias is None else alias
        self.uses_exog = model._takes_x()
        self.prediction_intervals: Any = None

    def __repr__(self) -> str:
        return self.alias

    def new(self) -> Self:
        return copy.copy(self)

    def fit(self, y: Any, X: Any = None) -> Self:
        series = self._series(y, X)
        with limit_threads(self.threads):
            self.model_ = self.model._fitted_on(series)
        self._history = series
        return self

    def predict(self, h: int, X: Any = None, level: Levels = None) -> dict[str, Floats]:
        model, own = self._fitted(), self.prediction_intervals is None
        with limit_threads(self.threads):
            found = model.predict(h, X if len(model._series.x) else None, level if own else None)
            bounds = (found.lower, found.upper)
            if level and not own:
                bounds = self._conformal(found.mean, level)
        return {"mean": found.mean, **_named("", level, *bounds)}

    def predict_in_sample(self, level: Levels = None) -> dict[str, Floats]:
        """One-step forecasts with the final parameters, so they look better than real ones."""
        y = self._history.y
        with limit_threads(self.threads):
            fitted = self._fitted()._in_sample(len(y))
        sizes = spread_of(y - fitted) * shares_and_quantiles(level or ())[1]
        widths = dict(zip(level or (), sizes, strict=True))
        bounds = ({each: fitted + side * widths[each] for each in widths} for side in (-1, 1))
        return {"fitted": fitted, **_named("fitted-", level, *bounds)}

    def forecast(
        self,
        y: Any,
        h: int,
        X: Any = None,
        X_future: Any = None,
        level: Levels = None,
        fitted: bool = False,
    ) -> dict[str, Floats]:
        return self.new().fit(y, X)._answer(h, X_future, level, fitted)

    def forward(
        self,
        y: Any,
        h: int,
        X: Any = None,
        X_future: Any = None,
        level: Levels = None,
        fitted: bool = False,
    ) -> dict[str, Floats]:
        """Keeps the fitted parameters. A `y` that does not continue the training data is taken to
        follow it after a gap, from the same point of its seasons."""
        model, series, moved = self._fitted(), self._series(y, X), self.new()
        seen = _rows_already_seen(self._history.y, series.y)
        if not seen:
            seasons = getattr(model, "seasons_", [getattr(model, "season_", 1)])
            period = min(math.lcm(*seasons), 100_000)
            gap = np.full(period - len(self._history.y) % period, np.nan)
            model = copy.copy(model).update(gap, np.tile(gap[:, None], len(series.x)))
        moved.model_ = copy.copy(model).update(series.y[seen:], series.x[:, seen:].T)
        moved._history = series
        return moved._answer(h, X_future, level, fitted)

    def _series(self, y: Any, x: Any) -> Series:
        return as_series(y, x if self.uses_exog else None)

    def _fitted(self) -> base.Model:
        if not hasattr(self, "model_"):
            raise ValueError(f"{self.alias} is not fitted; call fit(y) first")
        return self.model_

    def _answer(self, h: int, x: Any, level: Levels, fitted: bool) -> dict[str, Floats]:
        return self.predict(h, x, level) | (self.predict_in_sample(level) if fitted else {})

    def _conformal(self, mean: Floats, level: Sequence[float]) -> Any:
        """From the errors of fresh fits before each of the last windows."""
        asked, series = self.prediction_intervals, self._history
        if len(mean) > asked.h:
            raise ValueError(f"prediction_intervals has h={asked.h}, below the horizon {len(mean)}")
        windows = min(asked.n_windows, (len(series.y) - self.model._shortest()) // asked.h)
        if windows < 2:
            needed = self.model._shortest() + 2 * asked.h
            raise ValueError(
                f"prediction_intervals needs at least {needed} values for {self.alias}"
            )
        errors = np.empty((windows, len(mean)))
        for row, origin in enumerate(len(series.y) - asked.h * np.arange(1, windows + 1)):
            ahead = series.rows(origin, origin + len(mean))
            found = self.model._fitted_on(series.rows(0, origin)).predict(len(mean), ahead.x.T)
            errors[row] = np.abs(found.mean - ahead.y)
        mirrored = asked.method != "conformal_error"
        errors = np.vstack([-errors, errors]) if mirrored else errors
        shares = {each: 0.5 + each / 200 if mirrored else each / 100 for each in level}
        widths = {each: np.nanquantile(errors, shares[each], axis=0) for each in level}
        return tuple({each: mean + side * widths[each] for each in level} for side in (-1, 1))
