"""Forecasts a panel with its totals, so that the means add up. docs/totals.md gives the method.

Each total is also forecast directly. The series' means are moved towards those forecasts by
weighted least squares, as in Wickramasuriya, Athanasopoulos and Hyndman (2019), with weights from
the errors at past origins that all share. The same errors show how far the series move together.
"""

from dataclasses import dataclass, replace

import numpy as np

from tsfast._protocol import needs_of
from tsfast.base.checks import Floats
from tsfast.base.specs import KNOTS
from tsfast.data.notices import holding_notices
from tsfast.data.rows import Rows
from tsfast.distributions.blended import TAILED_SHARES
from tsfast.distributions.table import ForecastTable, Request
from tsfast.kernels.errors import normal_scores
from tsfast.panels.job import Job
from tsfast.panels.past_errors import PastErrors
from tsfast.panels.predicting import Coming, Forecaster, Forecasts
from tsfast.panels.series_fits import SeriesFits
from tsfast.panels.totals import Hierarchy, direct_job

# The direct forecast's weight is drawn towards that by variances alone, as by so many errors.
_PRIOR_ERRORS = 8
# A direct forecast cannot see the columns, and the earlier fits had seen fewer of their changes.
# So with columns, it gains its weight only as its error falls between these shares of the sum's.
_RATIOS_TO_BEAT_COLUMNS = (0.85, 1.0)
_MOST_WEIGHT = 0.9
_MOST_ROUNDS = 100


def _mean_squares(errors: Floats) -> Floats:
    return np.asarray(np.mean(errors**2, axis=(1, 2)))


def _direct_weights(
    summed_errors: Floats, direct_errors: Floats, count: float, has_columns: bool
) -> Floats:
    """Return the weight of each total's direct forecast that would have erred least."""
    is_known = ~np.isnan(direct_errors)
    summed = np.where(is_known, summed_errors, 0)
    direct = np.where(is_known, direct_errors, 0)
    with np.errstate(all="ignore"):
        best = np.mean(summed * (summed - direct), axis=(1, 2)) / _mean_squares(summed - direct)
        prior = 1 / (1 + (_mean_squares(direct) / _mean_squares(summed)) ** 2)
        weights = (count * best.clip(0, 1) + _PRIOR_ERRORS * prior) / (count + _PRIOR_ERRORS)
        if has_columns:
            ratios = np.abs(direct).sum(axis=(1, 2)) / np.abs(summed).sum(axis=(1, 2))
            weights *= np.interp(ratios, _RATIOS_TO_BEAT_COLUMNS, [1, 0])
    return np.nan_to_num(weights).clip(0, _MOST_WEIGHT)


def _moves(hierarchy: Hierarchy, variances: Floats, weights: Floats, gaps: Floats) -> Floats:
    """Return the least moves of the series, by variance, that close each total's share of its gap.

    They are V A' S (S A V A' S + I)^-1 S gaps, where A sums the series and the diagonal S makes
    a lone total close just its weight. Conjugate gradients solve it for each step.
    """
    with np.errstate(all="ignore"):
        scales = np.sqrt(weights / (1 - weights) / hierarchy.summed(variances))
    scales = np.where(np.isfinite(scales), scales, 0)[:, None]

    def moves_for(pulls: Floats) -> Floats:
        return variances[:, None] * hierarchy.shared_out(scales * pulls)

    residual = scales * gaps
    pulls = np.zeros_like(residual)
    direction = residual
    size = first_size = np.sum(residual**2, axis=0)
    for _ in range(_MOST_ROUNDS):
        if (size <= 1e-24 * first_size).all():
            break
        image = direction + scales * hierarchy.summed(moves_for(direction))
        length = size / np.maximum(np.sum(direction * image, axis=0), 1e-300)
        pulls = pulls + length * direction
        residual = residual - length * image
        earlier_size = size
        size = np.sum(residual**2, axis=0)
        direction = residual + size / np.maximum(earlier_size, 1e-300) * direction
    return moves_for(pulls)


def _deviations(table: ForecastTable, unit: float) -> Floats:
    """Return the standard deviation of each forecast, from its quantiles."""
    away = [(table.quantiles[knot] - table.mean) / unit for knot in KNOTS]
    return np.asarray(np.sqrt(np.einsum("k...,k->...", np.square(away), TAILED_SHARES)))


def _togetherness(
    hierarchy: Hierarchy, deviations: Floats, past: PastErrors, unit: float
) -> Floats:
    """Return, by total and step, its standard deviation over the sum of its series' own."""
    errors = np.nan_to_num(past.asked / unit)
    sizes = np.sqrt(np.mean(errors**2, axis=1))
    measured = deviations[:, past.steps]
    scaled = errors * (measured / np.where(sizes > 0, sizes, np.inf))[:, None]
    variances = np.mean(hierarchy.summed(scaled) ** 2, axis=1)
    variances += hierarchy.summed(measured**2 * (sizes == 0))  # with no errors, taken as apart
    shares = np.sqrt(variances) / np.maximum(hierarchy.summed(measured), 1e-300)
    places = np.interp(np.arange(deviations.shape[1]), past.steps, np.arange(len(past.steps)))
    below = places.astype(np.int64)
    above = np.minimum(below + 1, len(past.steps) - 1)
    return np.asarray(shares[:, below] + (places - below) * (shares[:, above] - shares[:, below]))


@dataclass(frozen=True)
class _Reconciled:
    """The series' and the totals' own forecasts, with what their past errors show."""

    hierarchy: Hierarchy
    request: Request
    has_columns: bool
    series: ForecastTable
    series_past: PastErrors
    direct: ForecastTable
    direct_past: PastErrors

    def table(self) -> ForecastTable:
        """Return the rows of the series, and then those of the totals."""
        # Errors are squared in this unit, so that they stay finite.
        unit = float(np.nanmax(np.abs(self.series_past.by_step), initial=0)) or 1.0
        errors = np.nan_to_num(self.series_past.by_step / unit)
        summed_errors = self.hierarchy.summed(errors)
        direct_errors = self.direct_past.by_step / unit
        weights = _direct_weights(
            summed_errors, direct_errors, self.series_past.independent_count, self.has_columns
        )
        gaps = (self.direct.mean - self.hierarchy.summed(self.series.mean)) / unit
        moves = _moves(
            self.hierarchy, _mean_squares(errors), weights, gaps * (weights[:, None] > 0)
        )
        series = self._moved(unit * moves)
        return ForecastTable.stacked([series, self._totals(series, weights[:, None], unit)])

    def _moved(self, moves: Floats) -> ForecastTable:
        """Return the series' forecasts with their means moved, but kept within their bounds."""
        low = np.maximum(self.series_past.lowest, self.request.bounds[0])[:, None]
        high = np.full_like(low, self.request.bounds[1])
        mean = self.series.mean + moves
        if self.request.cumulative:
            mean = np.diff(mean, prepend=0).clip(low, high).cumsum(axis=1)
            steps = np.arange(self.request.h) + 1
            low = low * steps
            high = high * steps
        else:
            mean = mean.clip(low, high)
        moves = mean - self.series.mean
        # A quantile that lies on a bound, as those of sparse demand do, stays there.
        quantiles = {
            p: np.where(values <= low, values, values + moves).clip(low, high)
            for p, values in self.series.quantiles.items()
            if p in self.request.probabilities
        }
        return replace(self.series, mean=mean, quantiles=quantiles)

    def _totals(self, series: ForecastTable, weights: Floats, unit: float) -> ForecastTable:
        """Return the sums of the means, with quantiles for how the errors go together."""
        summed = self.hierarchy.summed
        mean = summed(series.mean)
        if not series.quantiles:
            return ForecastTable(mean)
        deviations = _deviations(self.series, unit)
        together = _togetherness(self.hierarchy, deviations, self.series_past, unit).clip(0, 1)
        low = summed(np.maximum(self.series_past.lowest, self.request.bounds[0]))[:, None]
        high = summed(np.full(len(deviations), self.request.bounds[1]))[:, None]
        steps = np.arange(self.request.h) + 1 if self.request.cumulative else 1
        quantiles = {}
        asked = self.request.probabilities
        for p, score in zip(asked, normal_scores(asked), strict=True):
            # The less the series move together, the nearer their sum is to a normal law.
            as_one = summed(self.series.quantiles[p] - self.series.mean)
            as_normal = score * unit * summed(deviations)
            of_sum = together * (as_normal + np.sqrt(together) * (as_one - as_normal))
            of_direct = self.direct.quantiles[p] - self.direct.mean
            values = mean + (1 - weights) * of_sum + weights * of_direct
            is_zero = self.direct.quantiles[p] <= self.direct_past.lowest[:, None]  # sparse demand
            values = np.where(is_zero & (values < mean), 0, values)
            quantiles[p] = values.clip(low * steps, high * steps)
        return ForecastTable(mean, quantiles)


def _refuse_incomplete(rows: Rows, forecasts: Forecasts) -> None:
    """Raise unless every series has a forecast, and all are for the same times."""
    if len(forecasts.members) < len(rows.ids):
        member = min(set(forecasts.failures) - set(forecasts.members.tolist()))
        raise ValueError(
            f"the totals need the series {rows.ids.quoted(member)}, which has no forecast: "
            f"{forecasts.failures[member]}; on_error='fallback' gives it one"
        )
    if len(others := np.argwhere(forecasts.ticks != forecasts.ticks[0])):
        member, step = others[0]
        times = [rows.clock.name(forecasts.ticks[at, step]) for at in (0, member)]
        raise ValueError(
            f"totals needs series of one step, but {rows.ids.quoted(0)} is forecast for "
            f"{times[0]} where {rows.ids.quoted(member)} is for {times[1]}"
        )


def reconciled(
    job: Job, series: SeriesFits, totals: SeriesFits, request: Request, coming: Coming | None
) -> Forecasts:
    """Forecast the series from the panel's last time. The totals are numbered on after them."""
    hierarchy = Hierarchy.of(series.rows.ids, job.groupings)
    last_tick = int(series.rows.last_ticks.max())
    length = int(totals.rows.times.lengths.max())
    with_knots = replace(request, quantiles=[*request.quantiles, *KNOTS])
    series_past = PastErrors(job, len(series.rows.ids), length, request)
    series_request = with_knots if request.probabilities else request
    forecaster = Forecaster(series.rows, series_request, coming, last_tick, series_past.watch)
    forecasts = forecaster.forecasts(job, series.feed)
    _refuse_incomplete(series.rows, forecasts)

    count = len(hierarchy.ids)
    direct_past = PastErrors(job, count, length, request)
    direct_request = replace(request, bounds=(-np.inf, np.inf), components=False)
    forecaster = Forecaster(totals.rows, direct_request, None, last_tick, direct_past.watch)
    with holding_notices([]):
        some = forecaster.forecasts(direct_job(job), totals.feed)
    direct = ForecastTable.combined(np.zeros_like, direct_request.blank(count))
    direct.write(some.members, some.table)
    direct_past.by_step[some.members[(some.ticks != forecasts.ticks[0]).any(axis=1)]] = np.nan

    has_columns = bool(job.x_names) and needs_of(job.model).takes_x
    table = _Reconciled(
        hierarchy, request, has_columns, forecasts.table, series_past, direct, direct_past
    ).table()
    members = np.arange(len(table.mean))
    parts = {
        name: np.vstack([rows, hierarchy.summed(rows)]) for name, rows in forecasts.parts.items()
    }
    return Forecasts(members, forecasts.ticks[0 * members], table, forecasts.failures, parts)
