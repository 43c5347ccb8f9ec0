"""Any tsfast model as an sktime forecaster: `Forecaster(tsfast.Auto())`."""

import copy
from dataclasses import fields
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

from tsfast._protocol import needs_of
from tsfast.base.checks import MAX_HORIZON
from tsfast.data.inputs import as_series
from tsfast.data.notices import notify
from tsfast.models.ar import AR
from tsfast.models.auto.model import Auto
from tsfast.models.base import Model, appended, require_model, with_settings
from tsfast.models.result import Forecast
from tsfast.storage.saved import fitted_of, with_fit

__all__ = ["Forecaster"]

_LEAST_TAIL = 5e-6  # sktime may ask for the quantiles at 0 and 1
_FIRST_GUESS_OF_STEPS = 16


def _settings_of(model: Any, prefix: str) -> dict[str, Any]:
    """Return a model's settings, and those of the models within it, under sktime's names."""
    settings: dict[str, Any] = {}
    for setting in fields(model) if isinstance(model, Model) else ():
        value = getattr(model, setting.name)
        settings[prefix + setting.name] = value
        settings |= _settings_of(value, f"{prefix}{setting.name}__")
    return settings


def _timed(y: "pd.Series[float]") -> Any:
    """Name the index "time", since in sktime even one of whole numbers is always the time."""
    return y.rename_axis("time")


class Forecaster(BaseForecaster):  # type: ignore[misc]
    """A tsfast model under sktime's interface.

    Parameters
    ----------
    model : tsfast model, default=None
        None stands for ``tsfast.Auto()``. It is not changed; the fitted copy is ``model_``.

    Examples
    --------
    >>> from sktime.datasets import load_airline
    >>> from tsfast.compat.sktime import Forecaster
    >>> len(Forecaster().fit(load_airline()).predict(fh=[1, 2, 3]))
    3
    """

    _tags: ClassVar[dict[str, Any]] = {
        "authors": "tsfast",
        "maintainers": "tsfast",
        "y_inner_mtype": "pd.Series",
        "X_inner_mtype": "pd.DataFrame",
        "requires-fh-in-fit": False,
        "capability:insample": False,
        "capability:pred_int": True,
        "capability:pred_int:insample": False,
        "capability:missing_values": True,
        "capability:categorical_in_X": False,
        "capability:update": True,
    }

    def __init__(self, model: Model | None = None) -> None:
        self.model = model
        super().__init__()
        self.set_tags(**{"capability:exogenous": needs_of(self._unfitted_model()).takes_x})

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters. With `deep`, the model's settings follow, as `model__order`."""
        params: dict[str, Any] = super().get_params(deep)
        return params | (_settings_of(self.model, "model__") if deep else {})

    def set_params(self, **params: Any) -> Self:
        """Set parameters, among which `model__order` and the like reach into the model."""
        of_model = {name: params.pop(name) for name in list(params) if name.startswith("model__")}
        super().set_params(**params)
        current = _settings_of(self.model, "model__")
        changes = {
            ".".join(name.split("__")[1:]): value
            for name, value in of_model.items()
            if name not in current or current[name] is not value
        }
        if changes:
            super().set_params(model=with_settings(self._unfitted_model(), changes))
        return self

    def _unfitted_model(self) -> Model:
        return Auto() if self.model is None else require_model(self.model)

    def _fit(self, y: "pd.Series[float]", X: Any = None, fh: Any = None) -> Self:
        model = self._unfitted_model()
        self._known = y.astype(np.float64)
        self._name: Any = y.name
        uses_x = X is not None and needs_of(model).takes_x
        self._known_x: Any = X.reindex(y.index) if uses_x else None
        self.model_ = model.fit(_timed(self._known), self._known_x)
        return self

    def _merged_x(self, X: Any, index: Any) -> Any:
        """Return the known columns at these times, with the new rows of `X` in place of the old."""
        if self._known_x is None:
            return None
        if X is None:
            notify("the forecaster was fitted with X, but update has none, so those rows are gaps")
            return self._known_x.reindex(index)
        return X.combine_first(self._known_x)[self._known_x.columns].reindex(index)

    def _update(self, y: "pd.Series[float]", X: Any = None, update_params: bool = True) -> Self:
        """Take in new or revised values. The model is fitted afresh if `update_params` is set."""
        old = self._known.astype(np.float64)
        known = y.astype(np.float64).combine_first(old).rename(self._name)
        x = self._merged_x(X, known.index)
        starts_earlier = known.index[0] < old.index[0]
        if starts_earlier and not update_params:
            notify("update brought values from before the series began, so it was fitted afresh")
        if starts_earlier or update_params:
            return self._fit(known, x)
        count = len(old)
        is_x_unrevised = x is None or np.array_equal(
            x[:count].astype(float), self._known_x.astype(float), equal_nan=True
        )
        if known.iloc[:count].equals(old) and is_x_unrevised:
            new_x = None if x is None else x.iloc[count:]
            self.model_ = appended(self.model_, _timed(known.iloc[count:]), new_x)
        else:
            revised = fitted_of(self.model_).revised(as_series(_timed(known), x))
            self.model_ = with_fit(self.model_, revised)
        self._known = known
        self._known_x = x
        return self

    def _ahead(self, fh: Any, X: Any) -> tuple[Forecast, Any, Any]:
        """Return the forecast from the cutoff, the steps that `fh` asks for, and their times."""
        model = self.model_
        asked = fh.to_absolute_index(self.cutoff)
        if self.cutoff[0] < self._known.index[-1]:  # sktime has moved the cutoff back
            past = self._known.loc[: self.cutoff[0]]
            x = None if self._known_x is None else self._known_x.loc[past.index]
            model = copy.copy(model).fit(_timed(past), x)
        times = self._coming_times(model, fh, asked)
        steps = times.get_indexer(asked)
        if (steps < 0).any():
            raise ValueError(
                f"the horizon asks for {asked[steps.argmin()]}, which is not on the series' step; "
                f"its next time is {times[0]}"
            )
        h = steps.max() + 1
        return model.predict(h, self._rows_of_x(times[:h], asked, X)), steps, asked

    def _counted_times(self, fh: Any, h: int) -> Any:
        """Return the times of steps 1 to h, as sktime counts them from the cutoff."""
        return type(fh)(np.arange(1, h + 1), freq=fh.freq).to_absolute_index(self.cutoff)

    def _coming_times(self, model: Model, fh: Any, asked: Any) -> Any:
        """Return the times of the model's steps, at least as far as those asked for."""
        if fh.is_relative and fh.to_pandas().dtype.kind == "i" and asked.dtype.kind != "i":
            return self._counted_times(fh, fh.to_numpy().max())
        series = fitted_of(model).data
        if series.calendar is None:
            return self._counted_times(fh, fh.to_relative(self.cutoff).to_numpy().max())
        count = _FIRST_GUESS_OF_STEPS
        while (times := pd.Index(series.future_index(count)))[-1] < asked.max():
            if count >= MAX_HORIZON:
                raise ValueError(f"{asked.max()} is over {MAX_HORIZON:,} steps ahead")
            count = min(4 * count, MAX_HORIZON)
        return times

    def _rows_of_x(self, times: Any, asked: Any, given: Any) -> Any:
        """Return the columns at the coming times. A step that was not asked for may be a gap."""
        if self._known_x is None:
            return None
        if given is None and times[-1] > self._known.index[-1]:
            raise ValueError("the forecaster was fitted with X, so X is needed here too")
        given = self._known_x if given is None else given
        if len(lacking := asked[~asked.isin(given.index)]):
            raise ValueError(
                f"X has no row for {lacking[0]}; its index must hold the times of the horizon, "
                f"but begins with {given.index[0]!r}"
            )
        return given.reindex(times).reset_index(drop=True)

    def _predict(self, fh: Any, X: Any = None) -> "pd.Series[float]":
        forecast, steps, index = self._ahead(fh, X)
        return pd.Series(forecast.mean[steps], index=index, name=self._name)

    def _predict_quantiles(self, fh: Any, X: Any, alpha: list[float]) -> pd.DataFrame:
        forecast, steps, index = self._ahead(fh, X)
        quantiles = forecast.quantile(np.clip(alpha, _LEAST_TAIL, 1 - _LEAST_TAIL))
        names = self._get_columns(method="predict_quantiles", alpha=alpha)
        return pd.DataFrame(quantiles.T[steps], index=index, columns=names)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the parameters with which sktime's `check_estimator` tests the class."""
        return [{}, {"model": AR(order=1)}]
