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


def _settings_of(model: Any, prefix: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for setting in fields(model) if isinstance(model, Model) else ():
        found[prefix + setting.name] = value = getattr(model, setting.name)
        found |= _settings_of(value, f"{prefix}{setting.name}__")
    return found


def _timed(y: "pd.Series[float]") -> Any:
    """In sktime an index of whole numbers is always the time."""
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
        self.set_tags(**{"capability:exogenous": needs_of(self._asked()).takes_x})

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """With `deep`, the model's settings too, as model__order and so on."""
        found: dict[str, Any] = super().get_params(deep)
        return found | (_settings_of(self.model, "model__") if deep else {})

    def set_params(self, **params: Any) -> Self:
        inner = {name: params.pop(name) for name in list(params) if name.startswith("model__")}
        super().set_params(**params)
        now = _settings_of(self.model, "model__")
        if inner := {
            name: value for name, value in inner.items() if now.get(name, self) is not value
        }:
            settings = {".".join(name.split("__")[1:]): value for name, value in inner.items()}
            super().set_params(model=with_settings(self._asked(), settings))
        return self

    def _asked(self) -> Model:
        return Auto() if self.model is None else require_model(self.model)

    def _fit(self, y: "pd.Series[float]", X: Any = None, fh: Any = None) -> Self:
        self._known = y = y.astype(np.float64)
        self._name: Any = y.name
        self._known_x: Any = (
            X.reindex(y.index) if X is not None and needs_of(self._asked()).takes_x else None
        )
        self.model_ = self._asked().fit(_timed(y), self._known_x)
        return self

    def _update(self, y: "pd.Series[float]", X: Any = None, update_params: bool = True) -> Self:
        old, x = self._known.astype(np.float64), self._known_x
        known = y.astype(np.float64).combine_first(old).rename(self._name)
        if x is not None and X is None:
            notify("the forecaster was fitted with X, but update has none, so those rows are gaps")
        x = x if x is None or X is None else X.combine_first(x)[x.columns]
        x = None if x is None else x.reindex(known.index)
        if not update_params and known.index[0] < old.index[0]:
            notify("update brought values from before the series began, so it was fitted afresh")
        if update_params or known.index[0] < old.index[0]:
            return self._fit(known, x)
        count = len(old)
        same_x = x is None or np.array_equal(
            x[:count].astype(float), self._known_x.astype(float), equal_nan=True
        )
        if known.iloc[:count].equals(old) and same_x:
            new_x = None if x is None else x.iloc[count:]
            self.model_ = appended(self.model_, _timed(known.iloc[count:]), new_x)
        else:
            revised = fitted_of(self.model_).revised(as_series(_timed(known), x))
            self.model_ = with_fit(self.model_, revised)
        self._known, self._known_x = known, x
        return self

    def _ahead(self, fh: Any, X: Any) -> tuple[Forecast, Any, Any]:
        """The forecast from the cutoff, and the rows and the index that were asked for."""
        model, asked = self.model_, fh.to_absolute_index(self.cutoff)
        if self.cutoff[0] < self._known.index[-1]:  # sktime has moved it back
            past = self._known.loc[: self.cutoff[0]]
            x = None if self._known_x is None else self._known_x.loc[past.index]
            model = copy.copy(model).fit(_timed(past), x)
        times = self._coming_times(model, fh, asked)
        if ((rows := times.get_indexer(asked)) < 0).any():
            raise ValueError(
                f"the horizon asks for {asked[rows.argmin()]}, which is not on the series' step; "
                f"its next time is {times[0]}"
            )
        return (
            model.predict(rows.max() + 1, self._rows_of_x(times[: rows.max() + 1], asked, X)),
            rows,
            asked,
        )

    def _coming_times(self, model: Model, fh: Any, asked: Any) -> Any:
        """The times of the model's steps, at least as far as those asked for."""
        if fh.is_relative and fh.to_pandas().dtype.kind == "i" and asked.dtype.kind != "i":
            steps = type(fh)(np.arange(1, fh.to_numpy().max() + 1), freq=fh.freq)
            return steps.to_absolute_index(self.cutoff)
        series, count = fitted_of(model).data, 16
        if series.calendar is None:  # its rows are then simply counted on
            steps = type(fh)(
                np.arange(1, fh.to_relative(self.cutoff).to_numpy().max() + 1), freq=fh.freq
            )
            return steps.to_absolute_index(self.cutoff)
        while (times := pd.Index(series.future_index(count)))[-1] < asked.max():
            if count >= MAX_HORIZON:
                raise ValueError(f"{asked.max()} is over {MAX_HORIZON:,} steps ahead")
            count = min(4 * count, MAX_HORIZON)
        return times

    def _rows_of_x(self, times: Any, asked: Any, given: Any) -> Any:
        """A step that was not asked for may be a gap in `X`, and takes the value before it."""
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
        found, rows, index = self._ahead(fh, X)
        return pd.Series(found.mean[rows], index=index, name=self._name)

    def _predict_quantiles(self, fh: Any, X: Any, alpha: list[float]) -> pd.DataFrame:
        found, rows, index = self._ahead(fh, X)
        quantiles = found.quantile(np.clip(alpha, _LEAST_TAIL, 1 - _LEAST_TAIL))
        names = self._get_columns(method="predict_quantiles", alpha=alpha)
        return pd.DataFrame(quantiles.T[rows], index=index, columns=names)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{}, {"model": AR(order=1)}]
