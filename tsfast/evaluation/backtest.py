"""Forecasts from many past origins, each made with only what was known at it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tsfast import plot
from tsfast._protocol import needs_of
from tsfast.base import checks as check
from tsfast.base.checks import Floats, Ints
from tsfast.data.inputs import observations
from tsfast.data.panel import Panel
from tsfast.data.timeline import rows_at
from tsfast.data.values import last_seen, spread_of
from tsfast.distributions.table import Request, bound_columns
from tsfast.evaluation.rolling import (
    RollingForecasts,
    origins_from,
    refit_interval,
    roll,
    timeline_from,
)
from tsfast.evaluation.scores import (
    interval_scores,
    naive_error,
    point_scores,
    quantile_loss,
    volume_scores,
)
from tsfast.models.base import Model, note_unused, require_model

if TYPE_CHECKING:
    import pandas as pd

_PLOTTED_ROWS = 400  # with more, single forecasts cannot be told apart


@dataclass(frozen=True, eq=False)
class Backtest:
    """The forecasts of a backtest, beside what happened. `tsfast.backtest` returns one.

    Attributes
    ----------
    origins : ndarray of shape (n_origins,)
        The number of observations known at each origin.
    forecast : ndarray of shape (n_origins, h)
        The point forecasts.
    actual : ndarray of shape (n_origins, h)
        The value at each forecast's own time. It is NaN for a gap, and for a holiday that the
        origin could not know of.
    lower, upper : dict of ndarray of shape (n_origins, h)
        The bounds of the intervals, by level.
    prob_up : ndarray of shape (n_origins, h), or None
        The chance of a value above the last observation, as in `Forecast`.

    Examples
    --------
    >>> import tsfast
    >>> result = tsfast.backtest(tsfast.Naive(), [1, 2, 4, 7, 11, 16])
    >>> result.origins
    array([3, 4, 5])
    >>> (result.actual - result.forecast).ravel()
    array([3., 4., 5.])
    """

    origins: Ints
    forecast: Floats
    actual: Floats
    lower: dict[float, Floats]
    upper: dict[float, Floats]
    prob_up: Floats | None
    _series: Panel = field(repr=False)
    _model_name: str = field(repr=False)
    _targets: Ints | None = field(default=None, repr=False)  # the ticks that were forecast
    _quantile_loss: float = field(default=np.nan, repr=False)

    def _rows(self) -> Ints:
        """Return the row that each forecast is for, or -1 if its time turned out to be closed."""
        if self._targets is None or self._series.calendar is None:
            return self.origins[:, None] + np.arange(self.forecast.shape[1])
        return rows_at(self._series.calendar, self._targets)

    def _times(self) -> Any:
        """Return the time of each forecast, by origin and then by step."""
        if self._targets is None or self._series.calendar is None:
            return self._series.index()[self._rows().ravel()]
        return self._series.calendar.clock.show(self._targets.ravel())

    def scores(self, season: int = 1) -> dict[str, float]:
        """Score the forecasts over all origins and steps.

        Parameters
        ----------
        season : int
            MASE and MSIS are in units of the mean change over so many steps before the first
            origin.

        Returns
        -------
        dict
            rmse, mae, nmse, smape, mase, correlation, abe, rle, hit_rate, wape and bias. With
            `level`, also coverage-80 and msis-80 for each, and wql: the weighted quantile loss over
            the deciles.

        Examples
        --------
        >>> import tsfast
        >>> scores = tsfast.backtest(tsfast.Naive(), [1, 2, 4, 7, 11, 16]).scores()
        >>> scores["mae"], round(scores["mase"], 2)
        (4.0, 2.67)
        """
        y = self._series.y
        unit = naive_error(y[: self.origins[0]], check.whole("season", season))
        scores = point_scores(self.forecast, self.actual, last_seen(y, self.origins), unit)
        for level in self.lower:
            scores |= interval_scores(
                level, self.lower[level], self.upper[level], self.actual, unit
            )
        if self.lower:
            scores["wql"] = self._quantile_loss
        return scores | volume_scores(self.forecast, self.actual)

    def to_frame(self) -> "pd.DataFrame":
        """Return the forecasts as a table, with a row for each origin and step.

        Returns
        -------
        pandas.DataFrame
            The columns are origin, step, ds, actual and forecast, and then any bounds and prob_up.

        Examples
        --------
        >>> import tsfast
        >>> tsfast.backtest(tsfast.Naive(), [1, 2, 4, 7]).to_frame()
           origin  step  ds  actual  forecast
        0       2     1   2     4.0       2.0
        1       3     1   3     7.0       4.0
        """
        import pandas as pd

        steps = np.arange(self.forecast.shape[1])
        columns = {
            "origin": self.origins.repeat(len(steps)),
            "step": np.tile(steps + 1, len(self.origins)),
            "ds": self._times(),
            "actual": self.actual.ravel(),
            "forecast": self.forecast.ravel(),
            **bound_columns(self.lower, self.upper),
        }
        if self.prob_up is not None:
            columns["prob_up"] = self.prob_up.ravel()
        return pd.DataFrame(columns)

    def plot(self, ax: Any = None, *, title: str | None = None) -> Any:
        """Draw the latest forecasts over the series.

        With several steps, a new figure also shows each step's error beside the naive forecast's.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        title : str, optional
            The default names the model.

        Returns
        -------
        matplotlib.axes.Axes
            The axes of the forecasts.

        Examples
        --------
        >>> import tsfast
        >>> ax = tsfast.backtest(tsfast.Naive(), tsfast.datasets.lorenz(200), 5).plot()
        """
        h = self.forecast.shape[1]
        if ax:
            axes = [ax]
        elif h > 1:
            axes = plot.figure(2, 7)
        else:
            axes = plot.figure()
        self._plot_forecasts(axes[0], f"{self._model_name} backtest" if title is None else title)
        if len(axes) > 1:
            naive = last_seen(self._series.y, self.origins)[:, None]
            plot_errors({self._model_name: self.forecast, "naive": naive}, self.actual, axes[1])
        return axes[0]

    def _plot_forecasts(self, ax: Any, title: str) -> None:
        """Draw the latest forecasts that do not overlap, end to end."""
        h = self.forecast.shape[1]
        origins = self.origins
        stride = -(-h // int(origins[1] - origins[0])) if len(origins) > 1 else 1
        rows = np.arange(len(origins))[::-stride][::-1]
        rows = rows[origins[rows] >= origins[-1] - max(_PLOTTED_ROWS, 3 * h)]
        shown = self._series.rows(int(origins[rows[0]]), int(origins[-1]) + h)

        places = self._rows()[rows] - origins[rows[0]]
        is_shown = (places >= 0) & (places < len(shown.y))

        def laid_out(values: Floats) -> Floats:
            line = np.full(len(shown.y), np.nan)
            line[places[is_shown]] = values[rows][is_shown]
            return line

        bands = {
            level: (laid_out(self.lower[level]), laid_out(self.upper[level]))
            for level in self.lower
        }
        plot.say_cut(ax, len(self._series.y) - shown.first_row, len(self._series.y))
        title += f", {h} steps at a time" if h > 1 else ", one step ahead"
        plot.forecast(
            shown.index(), shown.y, shown.index(), laid_out(self.forecast), bands, title, ax
        )


def plot_errors(forecasts: dict[str, Floats], actual: Floats, ax: Any) -> None:
    """Draw the RMSE of each step, with a line for each of the named forecasts."""
    lines = {
        name: np.array([spread_of(step) for step in (forecast - actual).T])
        for name, forecast in forecasts.items()
    }
    plot.curves(
        np.arange(actual.shape[1]) + 1, lines, "Error by horizon", "steps ahead", "RMSE", ax
    )


def as_backtest(rolled: RollingForecasts, request: Request, model_name: str) -> Backtest:
    """Return rolled forecasts as the public result, whose bounds are arrays of their own."""
    table = rolled.table
    actual = rolled.actual
    loss = quantile_loss(table.quantiles, actual) if request.deciles else np.nan
    lower, upper = table.intervals(request.levels)
    return Backtest(
        rolled.origins,
        table.mean,
        actual,
        {level: bound.copy() for level, bound in lower.items()},
        {level: bound.copy() for level, bound in upper.items()},
        table.prob_up,
        rolled.series,
        model_name,
        rolled.targets,
        loss,
    )


def backtest(
    model: Model,
    y: Any,
    h: int = 1,
    *,
    start: int | float = 0.5,
    step: int = 1,
    refit: bool | int = False,
    X: Any = None,
    level: Sequence[float] | None = None,
    bounds: Any = None,
) -> Backtest:
    """Forecast from many past origins, as a loop of fit, update and predict would.

    An origin is the number of observations known. The last one is the last with h actual values
    after it.

    Parameters
    ----------
    model : Model
        The model to test, such as `tsfast.Auto()`. It is not changed.
    y : array, Series or frame
        One series, in any form that `fit` takes.
    h : int
        The steps ahead.
    start : int or float
        The first origin, or a fraction of the series.
    step : int
        The rows from one origin to the next.
    refit : bool or int
        False fits once and then updates; n fits afresh at every n-th origin.
    X : array or frame, optional
        Explanatory series, with a row for each value of `y`.
    level : sequence of float, optional
        The intervals' coverage in percent, as in `predict`.
    bounds : pair, optional
        The lowest and the highest value that a forecast may take, as in `predict`.

    Returns
    -------
    Backtest
        The forecasts and the actual values, which it can score, tabulate and plot.

    Examples
    --------
    >>> import tsfast
    >>> result = tsfast.backtest(tsfast.Naive(), [1, 2, 4, 7, 11, 16], 2)
    >>> result.forecast
    array([[4., 4.],
           [7., 7.]])
    >>> result.scores()["mae"]
    5.75
    """
    model = require_model(model)
    observed = observations(y, X)
    request = Request.checked(h, level, None, bounds)
    refit_every = refit_interval(refit)
    has_intervals = bool(request.levels)
    request = replace(
        request, chance=has_intervals or needs_of(model).gives_chance, deciles=has_intervals
    )
    timeline, first = timeline_from(observed, start)
    origins = origins_from(first, len(timeline.series.y), request.h, step)
    timeline.notify()
    note_unused(model, len(timeline.series.x))
    return as_backtest(
        roll(model, timeline, origins, request, refit_every), request, type(model).__name__
    )
