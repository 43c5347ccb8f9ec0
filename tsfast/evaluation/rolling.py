"""Fits and updates a model along one series, and forecasts from many origins in each call."""

import numbers
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsfast.base import checks as check
from tsfast.base.checks import Floats, Ints
from tsfast.data.inputs import Observations
from tsfast.data.panel import Panel
from tsfast.data.timeline import Timeline, values_at
from tsfast.data.values import following
from tsfast.distributions.table import ForecastTable, Request
from tsfast.engine.fitted import Fitted
from tsfast.engine.forecast_distribution import ForecastDistribution
from tsfast.kernels.parallel import run
from tsfast.models.base import Model

# The forecasts of one fit, and the ticks that they are for.
Piece = tuple[ForecastTable, Ints | None]
_SECONDS_A_FIT = 0.02  # a rough cost, by which fits are shared among threads


@dataclass(frozen=True)
class RollingForecasts:
    """The forecasts from many origins, beside the `actual` values, all by origin and step.

    `targets` are the ticks that were forecast, if the series has any.
    """

    series: Panel
    origins: Ints
    table: ForecastTable
    actual: Floats
    targets: Ints | None


def timeline_from(observed: Observations, start: Any) -> tuple[Timeline, int]:
    """Return the series on the calendar of its first origin, and that origin.

    `start` is the origin itself, or a fraction of the series.
    """
    if isinstance(start, numbers.Integral):
        first = check.whole("start", start)
    elif 0 < (share := check.real("start", start)) < 1:
        rough = Timeline.of(observed, int(share * len(observed.table)))
        first = int(share * len(rough.series.y) + 1e-9)
    else:
        raise ValueError(f"start must be a whole number or a fraction below 1, not {start}")
    return Timeline.from_origin(observed, first), first


def origins_from(first: int, length: int, h: int, step: Any) -> Ints:
    """Return every `step`-th origin from `first` on that has h values after it."""
    if not 0 < first <= length - h:
        raise ValueError(
            f"a backtest from origin {first} with h={h} needs at least {max(first, 1) + h} values, "
            f"but the series has {length}; use an earlier start or a shorter horizon"
        )
    return np.arange(first, length - h + 1, check.whole("step", step), dtype=np.int64)


def refit_interval(refit: Any) -> int:
    """Return the number of origins from one fit to the next, or 0 for a single fit."""
    return int(refit) if isinstance(refit, bool | np.bool_) else check.whole("refit", refit, 0)


def _updated_forecasts(
    model: Model, fitted: Fitted, series: Panel, origins: Ints, request: Request
) -> ForecastTable:
    """Forecast from each origin by the fit that a loop of `update` would have there."""
    schedule = fitted.schedule(model)
    fit_rows = np.zeros_like(origins) if schedule is None else schedule.due_rows(series, origins)
    tables = []
    for rows in np.unique(fit_rows).tolist():
        renewed = fitted.renewed(model, series.rows(0, rows), rows) if rows else fitted
        served_origins = origins[fit_rows == rows]
        tables.append(
            ForecastDistribution.rolling(renewed, series, served_origins, request).table(request)
        )
    return ForecastTable.stacked(tables)


def _fit_and_roll(
    model: Model, timeline: Timeline, origins: Ints, request: Request
) -> Iterator[Piece]:
    """Fit at the first origin and forecast from all, fitting again where `update` would refuse.

    `update` refuses a time that does not keep the calendar's step.
    """
    while len(origins):
        as_known = timeline.seen_from(int(origins[0]))
        rows = as_known.origins_of(timeline, origins)
        rows = rows[: max(np.searchsorted(rows, as_known.on_step, side="right"), 1)]
        series = as_known.series.with_categories_seen(int(rows[0]))
        try:
            fitted = Fitted.of(model, series.rows(0, int(rows[0])))
        except ValueError as error:
            raise type(error)(f"at the backtest's origin {origins[0]}: {error}") from None
        distinct, places = np.unique(rows, return_inverse=True)
        table = _updated_forecasts(model, fitted, series, distinct, request)
        yield (
            table if len(distinct) == len(rows) else table.rows(places),
            as_known.targets(rows, request.h),
        )
        origins = origins[len(rows) :]


def roll(
    model: Model, timeline: Timeline, origins: Ints, request: Request, every: int
) -> RollingForecasts:
    """Forecast from all the origins, with a fresh fit at every `every`-th; 0 means one fit."""
    request.require_memory(len(origins), f"from {len(origins):,} origins")
    groups = np.split(origins, np.arange(0, len(origins), every or len(origins))[1:])
    pieces: dict[int, list[Piece]] = {}

    def work(part: slice, _: object) -> None:
        for group in range(part.start, part.stop):
            pieces[group] = list(_fit_and_roll(model, timeline, groups[group], request))

    if len(groups) == 1:
        work(slice(0, 1), None)
    else:
        run(work, len(groups), _SECONDS_A_FIT)
    in_order = [piece for group in range(len(groups)) for piece in pieces[group]]
    series = timeline.series
    table = ForecastTable.stacked([part for part, _ in in_order])
    if series.calendar is None:
        return RollingForecasts(
            series, origins, table, following(series.y, origins, request.h), None
        )
    targets = np.vstack([ticks for _, ticks in in_order if ticks is not None])
    return RollingForecasts(series, origins, table, values_at(series, targets), targets)
