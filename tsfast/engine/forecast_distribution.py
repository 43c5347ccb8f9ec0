"""Gives the distribution of the steps after some origins, as a caller sees it.

A fit may work by slots, and knows nothing of the caller's bounds. Here its answers are moved to the
calendar's times and held within those bounds. Nothing is worked out before it is asked for.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tsfast._protocol import Distribution, Draws
from tsfast._records import record
from tsfast.base.checks import Floats, Ints
from tsfast.data.inputs import future_x
from tsfast.data.notices import notify
from tsfast.data.panel import Panel
from tsfast.data.timeline import rows_at
from tsfast.data.values import last_seen
from tsfast.distributions.from_errors import FromErrors
from tsfast.distributions.paths import EvenDraws
from tsfast.distributions.table import ForecastTable, Request
from tsfast.engine.components import coming_parts
from tsfast.engine.fitted import Fitted
from tsfast.kernels.errors import normal_scores
from tsfast.methods.components.names import Parts, with_other

# The least standard deviation, in ties and in typical changes, so that no interval is a point.
_BLUR_OF_TIES = 0.2
_BLUR_OF_CHANGES = 1e-9
# Running totals come from so many paths, whose values are interpolated between these scores.
_PATHS = 1000
_PATH_SCORES = np.linspace(-4, 4, 201)
# Just over 1: a position this far short of a table's length has an entry on either side of it.
_INSIDE_END = 1.000001
_LARGEST = np.finfo(np.float64).max


@dataclass(frozen=True)
class _Steps:
    """The data, the origins and the `count` of steps that the fit is asked for.

    Where the fit works by slots, `cells` picks the caller's origins and steps from its answer, and
    `known` holds those of their values that are in fact past, with NaN for the others.
    """

    data: Panel
    origins: Ints
    count: int
    cells: tuple[Ints, Ints] | None = None
    known: Floats | None = None


@record("outlook")
@dataclass(frozen=True)
class ForecastDistribution:
    """The forecast distribution of the h steps after each of some origins.

    The ascending `origins` count the caller's rows. `x` holds the columns for the h steps after the
    last origin, with shape (n_columns, h), or for a panel (n_columns, n_series, h).
    """

    fitted: Fitted
    origins: Ints
    h: int
    x: Floats
    bounds: Sequence[float]
    is_cumulative: bool = False

    @staticmethod
    def at_end(fitted: Fitted, request: Request, x: Any = None) -> "ForecastDistribution":
        """Look ahead from the end of the fitted data. `x` is the caller's X for the steps ahead."""
        data = fitted.data
        h = request.h
        if fitted.needs.x_is_past and len(data.x):
            if x is not None:
                notify(
                    "this model knows X only up to the origin, so its coming values are not used"
                )
            coming = np.full((len(data.x), h), np.nan)
        else:
            coming = future_x(data, x, h)
            fitted.check_columns(coming, "coming row", np.zeros(h, dtype=np.int64))
        return ForecastDistribution(fitted, data.offsets[1:], h, coming, request.bounds)

    @staticmethod
    def rolling(
        fitted: Fitted, series: Panel, origins: Ints, request: Request
    ) -> "ForecastDistribution":
        """Look ahead from many origins, as a loop of `update` and `predict` would.

        `series` holds the training data, and the rows after it.
        """
        skipped = fitted.data.first_row - series.first_row
        last = int(origins[-1])
        h = request.h
        rows = np.arange(last, last + h, dtype=np.int64)
        if series.calendar is not None and len(series.x):
            rows = rows_at(series.calendar, series.calendar.rows(slice(last)).future(h))
        has_no_row = (rows < 0) | (rows >= len(series.y))
        x = np.where(has_no_row, np.nan, series.x.take(rows, axis=1, mode="clip"))
        continued = fitted.continued(series.rows(skipped, last))
        return ForecastDistribution(continued, origins - skipped, h, x, request.bounds)

    @cached_property
    def _recent(self) -> Fitted:
        """The fitted series, cut to the rows that are needed if there is only one origin."""
        return self.fitted.recent() if len(self.origins) == 1 else self.fitted

    @cached_property
    def _steps(self) -> _Steps:
        """The question for the fit, in slots if it works by them."""
        data = self._recent.working
        slots = self._recent.slots
        origins = self.origins - (self._recent.data.first_row - self.fitted.data.first_row)
        x = (self.x if self.x.ndim == 3 else self.x[:, None])[: len(data.x)]
        if slots is None:
            return _Steps(data.with_coming(x), origins, self.h)
        ahead = slots.ahead(origins, self.h)
        starts = slots.ends[origins]
        steps = np.maximum(ahead - starts[:, None], 0)
        count = int(steps.max()) + 1
        x_by_slot = np.full((len(x), data.count, count), np.nan)
        # The steps are written in reverse, so that of two in one slot the first is kept.
        x_by_slot[:, np.arange(data.count)[:, None], steps[-data.count :, ::-1]] = x[..., ::-1]
        distinct, rows = np.unique(starts, return_inverse=True)
        # The hour that a clock change repeats is forecast as it was the first time.
        known = np.where(ahead < starts[:, None], data.y.take(ahead, mode="clip"), np.nan)
        return _Steps(data.with_coming(x_by_slot), distinct, count, (rows[:, None], steps), known)

    @property
    def _points(self) -> Floats:
        return self._distribution.mean

    @cached_property
    def _lowest(self) -> Floats:
        """The least value that a forecast may take, by the fit's origin, as a column."""
        return self._recent.lowest(self._steps.origins)[:, None]

    @cached_property
    def _distribution(self) -> Distribution:
        fitted = self.fitted
        data = self._steps.data
        origins = self._steps.origins

        def from_errors(mean: Floats) -> FromErrors:
            return FromErrors(
                fitted.fit.calibrated_part,
                data,
                lambda: fitted.working,
                lambda: fitted.calibration,
                origins,
                mean,
                fitted.memo,
            )

        return fitted.fit.distribution(data, origins, self._steps.count, from_errors)

    def _by_origin(self, by_series: Floats) -> Floats:
        """Return the value of each of the fit's origins' series, as a column."""
        return by_series[self._steps.data.series_of(self._steps.origins), None]

    @cached_property
    def _last(self) -> Floats:
        """The last observation before each of the fit's origins, as a column."""
        return last_seen(self._steps.data.y, self._steps.origins)[:, None]

    def _picked(self, values: Floats) -> Floats:
        """Move the last two axes from the fit's origins and steps to the caller's."""
        return values if self._steps.cells is None else values[(..., *self._steps.cells)]

    @cached_property
    def _moves_to_known(self) -> Floats:
        """How far each past value lies from its forecast, by the caller's origin and step."""
        assert self._steps.known is not None
        points = self._picked(np.maximum(self._points, self._lowest))
        return np.nan_to_num(self._steps.known - points)

    def _shown(self, values: Floats) -> Floats:
        """Return the fit's values at the caller's origins and steps, and within the bounds."""
        values = self._picked(np.maximum(values, self._lowest))
        if self._steps.known is not None:
            values = values + self._moves_to_known
        low, high = self.bounds
        is_unbounded = low == -np.inf and high == np.inf
        return values if is_unbounded else np.clip(values, low, high)

    def _evaluate(self, scores: Floats, chance: bool = False) -> tuple[Floats, Floats | None]:
        """Return the quantiles at normal `scores` and, if `chance` is set, the chance of a rise.

        Both are by the fit's origin and step, and the quantiles first by score. A move no larger
        than the series' tie is no rise.
        """
        calibration = self.fitted.calibration
        thresholds = None
        ties = self._by_origin(calibration.tie)
        if chance:
            thresholds = self._last + ties
        quantiles, chances = self._distribution.evaluate(scores, thresholds)
        blur = _BLUR_OF_TIES * ties + _BLUR_OF_CHANGES * self._by_origin(calibration.change)
        quantiles = quantiles.swapaxes(0, 1)
        quantiles = np.where(quantiles < self._lowest + ties, self._lowest, quantiles)
        with np.errstate(over="ignore"):
            quantiles += blur * scores[:, None]
        quantiles.clip(-_LARGEST, _LARGEST, out=quantiles)
        if thresholds is None:
            return quantiles, None
        low, high = self.bounds
        return quantiles, np.where(thresholds >= high, 0, np.where(thresholds < low, 1, chances))

    def _paths_from(self, values: Floats, origin: int) -> Floats:
        """Return one origin's values, given by path and the fit's step, as the caller sees them."""
        last = self._last[origin]
        is_tied = np.abs(values / 2 - last / 2) <= self.fitted.calibration.tie[origin] / 2
        values = np.maximum(np.where(is_tied, last, values), self._lowest[origin])
        if self._steps.cells is not None:
            values = values[:, self._steps.cells[1][origin]] + self._moves_to_known[origin]
        return values.clip(*self.bounds)

    def _draw_scores(self, count: int, draws: Draws, origin: int) -> Floats:
        cells = self._steps.cells
        h = self.h if cells is None else int(cells[1][origin].max()) + 1
        return self._distribution.draw_scores(count, draws, origin, h)

    def _running_totals(self, probabilities: Sequence[float]) -> Floats:
        """Return the quantiles of the sums of the first steps, by probability, series and step."""
        table = self._evaluate(_PATH_SCORES[:, None])[0]
        spacing = _PATH_SCORES[1] - _PATH_SCORES[0]
        ranks = (np.array(probabilities) * _PATHS - 0.5).clip(0, _PATHS - _INSIDE_END)
        below = ranks.astype(np.int64)
        quantiles = np.empty((len(probabilities), len(self.origins), self.h))
        for origin in range(len(self.origins)):
            # Each path's values are interpolated in the table, and then its sums between ranks.
            scores = self._draw_scores(_PATHS, EvenDraws(), origin)
            places = ((scores - _PATH_SCORES[0]) / spacing).clip(0, len(_PATH_SCORES) - _INSIDE_END)
            entries = places.astype(np.int64)
            steps = np.arange(scores.shape[1])
            low = table[entries, origin, steps]
            values = low + (places - entries) * (table[entries + 1, origin, steps] - low)
            totals = np.sort(self._paths_from(values, origin).cumsum(axis=1).T).T
            gaps_to_next = totals[below + 1] - totals[below]
            quantiles[:, origin] = totals[below] + (ranks - below)[:, None] * gaps_to_next
        return quantiles

    def quantiles(self, probabilities: Sequence[float]) -> Floats:
        """Return quantiles by probability, origin and step."""
        if self.is_cumulative:
            return self._running_totals(probabilities)
        return self._shown(self._evaluate(normal_scores(probabilities)[:, None])[0])

    def paths(self, count: int, seed: int) -> Floats:
        """Return values by path and step, for a distribution of one origin."""
        draws = np.random.default_rng([seed, self.fitted.data.first_row + int(self.origins[0])])
        paths = self._paths_from(self._evaluate(self._draw_scores(count, draws, 0))[0][:, 0], 0)
        return paths.cumsum(axis=1) if self.is_cumulative else paths

    def components(self) -> Parts:
        """Return components by series and step that add up to the forecast from each one's end.

        What the caller's bounds cut off goes to `other`.
        """
        parts = coming_parts(self.fitted, self._steps.data, np.maximum(self._points, self._lowest))
        picked = {name: self._picked(values) for name, values in parts.items()}
        parts = with_other(picked, self._shown(self._points))
        if self.is_cumulative:
            return {name: values.cumsum(axis=1) for name, values in parts.items()}
        return parts

    def table(self, request: Request) -> ForecastTable:
        """Return all that a request asks for."""
        mean = self._shown(self._points)
        probabilities = request.probabilities
        if request.cumulative:
            totals = self._running_totals(probabilities) if probabilities else ()
            return ForecastTable(mean.cumsum(axis=1), dict(zip(probabilities, totals, strict=True)))
        if not probabilities and not request.chance:
            return ForecastTable(mean)
        values, chances = self._evaluate(normal_scores(probabilities)[:, None], request.chance)
        quantiles = dict(zip(probabilities, self._shown(values), strict=True))
        return ForecastTable(mean, quantiles, None if chances is None else self._picked(chances))
