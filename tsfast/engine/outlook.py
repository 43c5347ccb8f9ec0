"""The distribution of the steps after some origins, as a caller sees it: by the calendar's times,
within bounds, and with values that tie. Nothing is worked out before it is asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tsfast._protocol import Distribution
from tsfast._records import record
from tsfast.base.checks import Floats, Ints
from tsfast.data.inputs import future_x
from tsfast.data.notices import notify
from tsfast.data.panel import Panel
from tsfast.data.timeline import rows_at
from tsfast.data.values import last_seen
from tsfast.distributions.from_errors import FromErrors
from tsfast.distributions.table import ForecastTable, Request
from tsfast.engine.fitted import Fitted
from tsfast.kernels.errors import normal_scores

# The least standard deviation, in ties and in typical changes, so that no interval is a point.
_BLUR_OF_TIES, _BLUR_OF_CHANGES = 0.2, 1e-9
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
            fitted.check_columns(coming, "coming row")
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
        data, slots = self._recent.working, self._recent.slots
        origins = self.origins - (self._recent.data.first_row - self.fitted.data.first_row)
        x = self.x[: len(data.x)]
        if slots is None:
            return _Steps(data.with_coming(x if x.ndim == 3 else x[:, None]), origins, self.h)
        ahead, starts = slots.ahead(origins, self.h), slots.ends[origins]
        steps = np.maximum(ahead - starts[:, None], 0)
        by_slot = np.full((len(x), steps.max() + 1), np.nan)
        by_slot[:, steps[-1, ::-1]] = x[:, ::-1]
        distinct, rows = np.unique(starts, return_inverse=True)
        # The hour that a clock change repeats is forecast as it was the first time.
        known = np.where(ahead < starts[:, None], data.y.take(ahead, mode="clip"), np.nan)
        data = replace(data, x=np.hstack([data.x, by_slot]))
        return _Steps(data, distinct, by_slot.shape[1], (rows[:, None], steps), known)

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

    def _last(self) -> Floats:
        return last_seen(self._steps.data.y, self._steps.origins)[:, None]

    def _picked(self, values: Floats) -> Floats:
        """From the fit's origins and steps, on the last two axes, to the caller's."""
        return values if self._steps.cells is None else values[(..., *self._steps.cells)]

    def _shown(self, values: Floats) -> Floats:
        values = self._picked(np.maximum(values, self._lowest))
        if self._steps.known is not None:
            points = self._picked(np.maximum(self._points, self._lowest))
            values = values + np.nan_to_num(self._steps.known - points)
        low, high = self.bounds
        return values if low == -high == -np.inf else np.clip(values, low, high)

    def _evaluate(self, scores: Floats, chance: bool = False) -> tuple[Floats, Floats | None]:
        """Quantiles by score and the fit's origin and step, and the chance of a rise."""
        calibration, thresholds = self.fitted.calibration, None
        ties = self._by_origin(calibration.tie)
        if chance:
            thresholds = self._last() + ties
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

    def quantiles(self, probabilities: Sequence[float]) -> Floats:
        """By probability, origin and step."""
        return self._shown(self._evaluate(normal_scores(probabilities)[:, None])[0])

    def paths(self, count: int, seed: int) -> Floats:
        """By path and step, for an outlook of one origin."""
        data = self.fitted.data
        draws = np.random.default_rng([seed, data.first_row + int(self.origins[0])])
        found = self._evaluate(self._distribution.draw_scores(count, draws))[0]
        tied = np.abs(found / 2 - self._last() / 2) <= self.fitted.calibration.tie[0] / 2
        return self._shown(np.where(tied, self._last(), found))[:, 0]

    def table(self, request: Request) -> ForecastTable:
        mean, asked = self._shown(self._points), request.probabilities
        if not asked and not request.chance:
            return ForecastTable(mean)
        found, chances = self._evaluate(normal_scores(asked)[:, None], request.chance)
        quantiles = dict(zip(asked, self._shown(found), strict=True))
        return ForecastTable(mean, quantiles, None if chances is None else self._picked(chances))
