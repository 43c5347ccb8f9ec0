"""The distribution of the steps after some origins, as a caller sees it: by the calendar's times,
within bounds, and with values that tie. Nothing is worked out before it is asked for."""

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
_BLUR_OF_TIES, _BLUR_OF_CHANGES = 0.2, 1e-9
# Running totals come from so many paths, whose values are interpolated between these scores.
_PATHS = 1000
_PATH_SCORES = np.linspace(-4, 4, 201)
_LARGEST = np.finfo(np.float64).max


@dataclass(frozen=True)
class _Steps:
    """What the fit is asked for. `cells` picks the caller's origins and steps from its answer.
    `known` holds those of their values that are in fact past, and NaN for the others."""

    data: Panel
    origins: Ints
    count: int
    cells: tuple[Ints, Ints] | None = None
    known: Floats | None = None


@record("outlook")
@dataclass(frozen=True)
class Outlook:
    """The ascending `origins` count the caller's rows. `x` holds the h steps after the last, by
    column and step, or for a panel by column, series and step."""

    fitted: Fitted
    origins: Ints
    h: int
    x: Floats
    bounds: Sequence[float]
    is_cumulative: bool = False

    @staticmethod
    def at_end(fitted: Fitted, request: Request, x: Any = None) -> "Outlook":
        data, h = fitted.data, request.h
        if fitted.needs.x_is_past and len(data.x):
            if x is not None:
                notify(
                    "this model knows X only up to the origin, so its coming values are not used"
                )
            coming = np.full((len(data.x), h), np.nan)
        else:
            coming = future_x(data, x, h)
            fitted.check_columns(coming, "coming row", np.zeros(h, dtype=np.int64))
        return Outlook(fitted, data.offsets[1:], h, coming, request.bounds)

    @staticmethod
    def rolling(fitted: Fitted, series: Panel, origins: Ints, request: Request) -> "Outlook":
        """As a loop of `update` and `predict` gives it. The series holds the training data."""
        skipped, last, h = fitted.data.first_row - series.first_row, int(origins[-1]), request.h
        rows = np.arange(last, last + h, dtype=np.int64)
        if series.calendar is not None and len(series.x):
            rows = rows_at(series.calendar, series.calendar.rows(slice(last)).future(h))
        x = np.where(
            (rows < 0) | (rows >= len(series.y)), np.nan, series.x.take(rows, 1, mode="clip")
        )
        return Outlook(
            fitted.continued(series.rows(skipped, last)), origins - skipped, h, x, request.bounds
        )

    @cached_property
    def _recent(self) -> Fitted:
        return self.fitted.recent() if len(self.origins) == 1 else self.fitted

    @cached_property
    def _steps(self) -> _Steps:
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
        return self._recent.lowest(self._steps.origins)[:, None]

    @cached_property
    def _distribution(self) -> Distribution:
        fitted, data, origins = self.fitted, self._steps.data, self._steps.origins

        def from_errors(mean: Floats) -> FromErrors:
            return FromErrors(
                fitted.fit.erring,
                data,
                lambda: fitted.working,
                lambda: fitted.calibration,
                origins,
                mean,
                fitted.memo,
            )

        return fitted.fit.distribution(data, origins, self._steps.count, from_errors)

    def _by_origin(self, by_series: Floats) -> Floats:
        return by_series[self._steps.data.series_of(self._steps.origins), None]

    @cached_property
    def _last(self) -> Floats:
        return last_seen(self._steps.data.y, self._steps.origins)[:, None]

    def _picked(self, values: Floats) -> Floats:
        """From the fit's origins and steps, on the last two axes, to the caller's."""
        return values if self._steps.cells is None else values[(..., *self._steps.cells)]

    @cached_property
    def _moves_to_known(self) -> Floats:
        """By the caller's origin and step, how far a value that is past lies from its forecast."""
        assert self._steps.known is not None
        points = self._picked(np.maximum(self._points, self._lowest))
        return np.nan_to_num(self._steps.known - points)

    def _shown(self, values: Floats) -> Floats:
        values = self._picked(np.maximum(values, self._lowest))
        if self._steps.known is not None:
            values = values + self._moves_to_known
        low, high = self.bounds
        return values if low == -high == -np.inf else np.clip(values, low, high)

    def _evaluate(self, scores: Floats, chance: bool = False) -> tuple[Floats, Floats | None]:
        """Quantiles by score and the fit's origin and step, and the chance of a rise."""
        calibration, thresholds = self.fitted.calibration, None
        ties = self._by_origin(calibration.tie)
        if chance:
            thresholds = self._last + ties
        found, chances = self._distribution.evaluate(scores, thresholds)
        blur = _BLUR_OF_TIES * ties + _BLUR_OF_CHANGES * self._by_origin(calibration.change)
        found = found.swapaxes(0, 1)
        found = np.where(found < self._lowest + ties, self._lowest, found)
        with np.errstate(over="ignore"):
            found += blur * scores[:, None]
        found.clip(-_LARGEST, _LARGEST, out=found)
        if thresholds is None:
            return found, None
        low, high = self.bounds
        return found, np.where(thresholds >= high, 0, np.where(thresholds < low, 1, chances))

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
        ranks = (np.array(probabilities) * _PATHS - 0.5).clip(0, _PATHS - 1.000001)
        below = ranks.astype(np.int64)
        quantiles = np.empty((len(probabilities), len(self.origins), self.h))
        for origin in range(len(self.origins)):
            scores = self._draw_scores(_PATHS, EvenDraws(), origin)
            places = ((scores - _PATH_SCORES[0]) / spacing).clip(0, len(_PATH_SCORES) - 1.000001)
            knots = places.astype(np.int64)
            steps = np.arange(scores.shape[1])
            low = table[knots, origin, steps]
            values = low + (places - knots) * (table[knots + 1, origin, steps] - low)
            totals = np.sort(self._paths_from(values, origin).cumsum(axis=1).T).T
            rises = totals[below + 1] - totals[below]
            quantiles[:, origin] = totals[below] + (ranks - below)[:, None] * rises
        return quantiles

    def quantiles(self, probabilities: Sequence[float]) -> Floats:
        """Return quantiles by probability, origin and step."""
        if self.is_cumulative:
            return self._running_totals(probabilities)
        return self._shown(self._evaluate(normal_scores(probabilities)[:, None])[0])

    def paths(self, count: int, seed: int) -> Floats:
        """Return values by path and step, for an outlook of one origin."""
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
        asked = request.probabilities
        if request.cumulative:
            totals = self._running_totals(asked) if asked else ()
            return ForecastTable(mean.cumsum(axis=1), dict(zip(asked, totals, strict=True)))
        if not asked and not request.chance:
            return ForecastTable(mean)
        values, chances = self._evaluate(normal_scores(asked)[:, None], request.chance)
        quantiles = dict(zip(asked, self._shown(values), strict=True))
        return ForecastTable(mean, quantiles, None if chances is None else self._picked(chances))
