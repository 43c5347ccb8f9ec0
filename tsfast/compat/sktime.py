"""Any tsfast model as an sktime forecaster: `Forecaster(tsfast.Auto())`."""

import copy
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sktime.forecasting.base import BaseForecaster

from tsfast.auto import Auto
from tsfast.evaluation.backtest import require_model
from tsfast.models.ar import AR
from tsfast.models.base import Model
from tsfast.models.result import Forecast

__all__ = ["Forecaster"]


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
        self.set_tags(**{"capability:exogenous": self._asked()._takes_x()})

    def _asked(self) -> Model:
        return Auto() if self.model is None else require_model(self.model)

    def _fit(self, y: "pd.Series[float]", X: Any = None, fh: Any = None) -> Self:
        self._known = y.copy()
        self._name: Any = y.name
        self._known_x = X.reindex(y.index) if X is not None and self._asked()._takes_x() else None
        self.model_ = copy.copy(self._asked()).fit(y, self._known_x)
        return self

    def _update(self, y: "pd.Series[float]", X: Any = None, update_params: bool = True) -> Self:
        known, x = y.combine_first(self._known).rename(self._name), self._known_x
        x = x if x is None or X is None else X.combine_first(x)[x.columns]
        x = None if x is None else x.reindex(known.index)
        count = len(self._known)
        if update_params or not known.iloc[:count].equals(self._known):
            return self._fit(known, x)
        self.model_.update(known.iloc[count:], None if x is None else x.iloc[count:])
        self._known, self._known_x = known, x
        return self

    def _ahead(self, fh: Any, X: Any, level: list[float]) -> tuple[Forecast, Any, Any]:
        """The forecast from the cutoff, and the rows and the index that were asked for."""
        steps, model = fh.to_relative(self.cutoff).to_numpy().astype(np.int64), self.model_
        if self.cutoff[0] < self._known.index[-1]:  # sktime has moved it back
            past = self._known.loc[: self.cutoff[0]]
            model = copy.copy(model).fit(past, self._rows_of_x(past.index, None))
        times = type(fh)(np.arange(1, steps.max() + 1), freq=fh.freq).to_absolute_index(self.cutoff)
        found = model.predict(len(times), self._rows_of_x(times, X), level)
        return found, steps - 1, fh.to_absolute_index(self.cutoff)

    def _rows_of_x(self, times: Any, given: Any) -> Any:
        """A time that `X` lacks is a gap, which takes the value before it."""
        if self._known_x is None:
            return None
        if given is None and times[-1] > self._known.index[-1]:
            raise ValueError("the forecaster was fitted with X, so X is needed here too")
        return (self._known_x if given is None else given).reindex(times)

    def _predict(self, fh: Any, X: Any = None) -> "pd.Series[float]":
        found, rows, index = self._ahead(fh, X, [])
        return pd.Series(found.mean[rows], index=index, name=self._name)

    def _predict_interval(self, fh: Any, X: Any, coverage: list[float]) -> pd.DataFrame:
        levels = [float(np.clip(100 * share, 1, 99.999)) for share in coverage]
        found, rows, index = self._ahead(fh, X, levels)
        columns = []
        for share, level in zip(coverage, levels, strict=True):
            # An interval of no coverage is how sktime asks for the median.
            sides = (found.lower[level], found.upper[level]) if share else (found.mean,) * 2
            columns += [side[rows] for side in sides]
        names = self._get_columns(method="predict_interval", coverage=coverage)
        return pd.DataFrame(np.column_stack(columns), index=index, columns=names)

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        return [{}, {"model": AR(order=1)}]
