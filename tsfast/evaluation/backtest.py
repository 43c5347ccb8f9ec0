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
from tsfast.evaluation.rolling import Rolled, origins_from, refit_interval, roll, timeline_from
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

_PLOTTED_ROWS = 400


@dataclass(frozen=True, eq=False)
class Backtest:
    """`forecast` and `actual` have a row for each of the `origins` and a column for each step.

    An origin is the number of observations known. `lower`, `upper` and `prob_up` are as in
    `Forecast`, with the same rows. A forecast is scored against the value at its own time, so
    `actual` is NaN for a gap, and for a holiday that the origin could not know of.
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
        """The row that each forecast is for, or -1 if its time turned out to be closed."""
        if self._targets is None or self._series.calendar is None:
            return self.origins[:, None] + np.arange(self.forecast.shape[1])
        return rows_at(self._series.calendar, self._targets)

    def _times(self) -> Any:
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
        """
        y = self._series.y
        unit = naive_error(y[: self.origins[0]], check.whole("season", season))
        found = point_scores(self.forecast, self.actual, last_seen(y, self.origins), unit)
        for level in self.lower:
            found |= interval_scores(level, self.lower[level], self.upper[level], self.actual, unit)
        if self.lower:
            found["wql"] = self._quantile_loss
        return found | volume_scores(self.forecast, self.actual)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each origin and step: origin, step, ds, actual, forecast, and any bounds."""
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
        """Draws the latest forecasts over the series and, on a new figure, the error of each step
        beside the naive forecast's. Returns the matplotlib axes of the forecasts."""
        h = self.forecast.shape[1]
        axes = [ax] if ax else plot.figure(2, 7) if h > 1 else plot.figure()
        self._plot_forecasts(axes[0], f"{self._model_name} backtest" if title is None else title)
        if len(axes) > 1:
            naive = last_seen(self._series.y, self.origins)[:, None]
            plot_errors({self._model_name: self.forecast, "naive": naive}, self.actual, axes[1])
        return axes[0]

    def _plot_forecasts(self, ax: Any, title: str) -> None:
        """Forecasts that do not overlap, end to end."""
        h, origins = self.forecast.shape[1], self.origins
        stride = -(-h // int(origins[1] - origins[0])) if len(origins) > 1 else 1
        rows = np.arange(len(origins))[::-stride][::-1]
        rows = rows[origins[rows] >= origins[-1] - max(_PLOTTED_ROWS, 3 * h)]
        shown = self._series.rows(int(origins[rows[0]]), int(origins[-1]) + h)

        places = self._rows()[rows] - origins[rows[0]]
        kept = (places >= 0) & (places < len(shown.y))

        def laid_out(values: Floats) -> Floats:
            line = np.full(len(shown.y), np.nan)
            line[places[kept]] = values[rows][kept]
            return line

        bands = {p: (laid_out(self.lower[p]), laid_out(self.upper[p])) for p in self.lower}
        plot.say_cut(ax, len(self._series.y) - shown.first_row, len(self._series.y))
        title += f", {h} steps at a time" if h > 1 else ", one step ahead"
        plot.forecast(
            shown.index(), shown.y, shown.index(), laid_out(self.forecast), bands, title, ax
        )


def plot_errors(forecasts: dict[str, Floats], actual: Floats, ax: Any) -> None:
    """The RMSE of each step."""
    lines = {
        name: np.array([spread_of(step) for step in (each - actual).T])
        for name, each in forecasts.items()
    }
    plot.curves(
        np.arange(actual.shape[1]) + 1, lines, "Error by horizon", "steps ahead", "RMSE", ax
    )


def published(rolled: Rolled, request: Request, model_name: str) -> Backtest:
    table, actual = rolled.table, rolled.actual
    loss = quantile_loss(table.quantiles, actual) if request.deciles else np.nan
    lower, upper = (
        {level: each.copy() for level, each in side.items()}
        for side in table.intervals(request.levels)
    )
    return Backtest(
        rolled.origins,
        table.mean,
        actual,
        lower,
        upper,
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
    """Forecasts h steps from every `step`-th origin, as a loop of fit, update and predict would.

    The last origin is the last with h actual values. The model that is passed in is not changed.

    h: the steps ahead.
    start: the first origin, or a fraction of the series.
    step: the rows from one origin to the next.
    refit: False fits once and then updates; n fits afresh at every n-th origin.
    X: explanatory series, with a row for each value of `y`.
    level, bounds: as in `predict`.
    """
    model, observed = require_model(model), observations(y, X)
    request, every = Request.checked(h, level, None, bounds), refit_interval(refit)
    spread = bool(request.levels)
    request = replace(request, chance=spread or needs_of(model).gives_chance, deciles=spread)
    timeline, first = timeline_from(observed, start)
    origins = origins_from(first, len(timeline.series.y), request.h, step)
    timeline.notify()
    note_unused(model, len(timeline.series.x))
    return published(roll(model, timeline, origins, request, every), request, type(model).__name__)
