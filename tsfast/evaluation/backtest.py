"""Forecasts from many past origins, each made with only what was known at it."""

import numbers
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from tsfast import _checks as check
from tsfast import plot
from tsfast._checks import Floats, Ints
from tsfast.evaluation.scores import naive_error, scores
from tsfast.kernels.parallel import run
from tsfast.models.base import Model
from tsfast.models.calibration import following, last_seen
from tsfast.models.result import Paths, bound_columns
from tsfast.models.scale import spread_of
from tsfast.series.inputs import Observations, observations
from tsfast.series.series import Series
from tsfast.series.timeline import Timeline, rows_at, values_at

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
    _series: Series = field(repr=False)
    _model_name: str = field(repr=False)
    _targets: Ints | None = field(default=None, repr=False)  # the ticks that were forecast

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
        """rmse, mae, nmse, smape, mase, correlation, abe, rle and hit_rate, over all steps, and
        for each level coverage-80 and msis-80. MASE and MSIS are in units of the mean change
        over `season` steps before the first origin."""
        y = self._series.y
        unit = naive_error(y[: self.origins[0]], check.whole("season", season))
        paths = Paths(self.forecast, self.lower, self.upper)
        return scores(paths, self.actual, last_seen(y, self.origins), unit)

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
            plot_errors({self._model_name: self}, axes[1])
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
        plot.say_cut(ax, len(self._series.y) - shown.dropped, len(self._series.y))
        title += f", {h} steps at a time" if h > 1 else ", one step ahead"
        plot.forecast(
            shown.index(), shown.y, shown.index(), laid_out(self.forecast), bands, title, ax
        )


def plot_errors(results: dict[str, Backtest], ax: Any) -> None:
    """The RMSE of each step, for backtests of the same origins."""
    first = next(iter(results.values()))
    forecasts = {name: result.forecast for name, result in results.items()}
    forecasts.setdefault("naive", last_seen(first._series.y, first.origins)[:, None])
    lines = {
        name: np.array([spread_of(step) for step in (forecast - first.actual).T])
        for name, forecast in forecasts.items()
    }
    steps = np.arange(first.actual.shape[1]) + 1
    plot.curves(steps, lines, "Error by horizon", "steps ahead", "RMSE", ax)


def require_model(model: Any) -> Model:
    if not isinstance(model, Model):
        raise TypeError(f"model must be a tsfast model such as tsfast.Analog(), not {model!r:.80}")
    return model


def _timeline(observed: Observations, start: Any) -> tuple[Timeline, int]:
    """The series on the calendar of its first origin, and that origin."""
    if isinstance(start, numbers.Integral):
        first = check.whole("start", start)
    elif 0 < (share := check.real("start", start)) < 1:
        rough = Timeline.of(observed, int(share * len(observed.table)))
        first = int(share * len(rough.series.y) + 1e-9)
    else:
        raise ValueError(f"start must be a whole number or a fraction below 1, not {start}")
    return Timeline.from_origin(observed, first), first


def _origins(length: int, h: int, first: int, step: Any) -> Ints:
    if not 0 < first <= length - h:
        raise ValueError(
            f"a backtest from origin {first} with h={h} needs at least {max(first, 1) + h} values, "
            f"but the series has {length}; use an earlier start or a shorter horizon"
        )
    return np.arange(first, length - h + 1, check.whole("step", step), dtype=np.int64)


def _fit_and_roll(
    model: Model, timeline: Timeline, origins: Ints, h: int, levels: list[float]
) -> Iterator[tuple[Paths, Ints | None]]:
    """The forecasts and their ticks. It fits once, and again where `update` would refuse a time."""
    while len(origins):
        own = timeline.seen_from(int(origins[0]))
        rows = own.origins_of(timeline, origins)
        rows = rows[: max(np.searchsorted(rows, own.on_step, side="right"), 1)]
        series = own.series.with_categories_seen(int(rows[0]))
        try:
            fitted = model._fitted_on(series.rows(0, int(rows[0])))
        except ValueError as error:
            raise type(error)(f"at the backtest's origin {origins[0]}: {error}") from None
        distinct, places = np.unique(rows, return_inverse=True)
        paths = fitted._roll_over(series, distinct, h, levels)
        yield (
            paths if len(distinct) == len(rows) else paths.picked(places, np.zeros(1)),
            own.targets(rows, h),
        )
        origins = origins[len(rows) :]


def _stacked(pieces: Sequence[Paths]) -> Paths:
    chances = [piece.prob_up for piece in pieces if piece.prob_up is not None]
    return Paths(
        np.vstack([piece.mean for piece in pieces]),
        {level: np.vstack([piece.lower[level] for piece in pieces]) for level in pieces[0].lower},
        {level: np.vstack([piece.upper[level] for piece in pieces]) for level in pieces[0].upper},
        np.vstack(chances) if chances else None,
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
) -> Backtest:
    """Forecasts h steps from every `step`-th origin, as a loop of fit, update and predict would.

    `start` is the first origin, or a fraction of the series. The last origin is the last with h
    actual values. `refit=False` fits once and then updates; `refit=n` fits afresh at every n-th
    origin. `X` has a row for each value of `y`. The model that is passed in is not changed.
    """
    model, observed = require_model(model), observations(y, X)
    h, levels = check.horizon(h), check.levels(level)
    timeline, first = _timeline(observed, start)
    series = timeline.series
    origins = _origins(len(series.y), h, first, step)
    timeline.notify()
    check.require_memory(
        len(origins) * h * (6 + 5 * len(levels)), f"{h:,} steps from {len(origins):,} origins"
    )
    every = int(refit) if isinstance(refit, bool | np.bool_) else check.whole("refit", refit, 0)
    groups = np.split(origins, np.arange(0, len(origins), every or len(origins))[1:])
    pieces: dict[int, list[tuple[Paths, Ints | None]]] = {}

    def work(part: slice, _: object) -> None:
        for group in range(part.start, part.stop):
            pieces[group] = list(_fit_and_roll(model, timeline, groups[group], h, levels))

    if len(groups) == 1:
        work(slice(0, 1), None)
    else:
        run(work, len(groups), 0.02)
    found = [piece for group in range(len(groups)) for piece in pieces[group]]
    paths, targets = _stacked([paths for paths, _ in found]), None
    if series.calendar is None:
        actual = following(series.y, origins, h)
    else:
        targets = np.vstack([ticks for _, ticks in found if ticks is not None])
        actual = values_at(series, targets)
    bounds, name = (paths.lower, paths.upper), type(model).__name__
    return Backtest(origins, paths.mean, actual, *bounds, paths.prob_up, series, name, targets)
