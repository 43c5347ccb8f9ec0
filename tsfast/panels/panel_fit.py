"""All that a fitted panel holds, as one immutable record."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tsfast._protocol import needs_of
from tsfast._records import record
from tsfast.data.frame_style import FrameStyle
from tsfast.data.frames import LongTable, column_names, require_columns
from tsfast.data.future import Future
from tsfast.data.ids import SeriesIds
from tsfast.data.long_series import LongSeries
from tsfast.data.notices import holding_notices
from tsfast.data.rows import Rows
from tsfast.distributions.table import Request
from tsfast.panels.components import component_columns
from tsfast.panels.history import past_of
from tsfast.panels.job import Job
from tsfast.panels.predicting import Coming, Forecaster, Forecasts, note_early_ends
from tsfast.panels.reconciling import reconciled
from tsfast.panels.series_fits import SeriesFits
from tsfast.panels.totals import Hierarchy, direct_job, refuse_mixed_steps, summed_rows
from tsfast.panels.updating import updated


def require_future(job: Job, future: Any) -> None:
    """Raise unless `future` has the columns that a job's forecasts need."""
    needs = needs_of(job.model)
    if future is None:
        if job.x_names and needs.takes_x and not needs.x_is_past:
            listed = ", ".join(map(repr, job.x_names[:6]))
            raise ValueError(f"future is needed, with the coming values of {listed}")
        return
    if not job.x_names:
        raise ValueError("future is given, but there are no x_cols; name some, or leave future out")
    cures = {job.names.time: ""} | dict.fromkeys(job.x_names, "; it needs each of x_cols")
    require_columns("future", column_names("future", future), cures)


def coming_of(job: Job, rows: Rows, future: Any) -> Coming | None:
    """Read the frame `future`, if there is one."""
    return None if future is None else Future(LongTable.of("future", future, job.names), rows)


def answer(
    job: Job, style: FrameStyle, rows: Rows, ids: SeriesIds, request: Request, forecasts: Forecasts
) -> Any:
    """Give the notices that are due, and return the forecasts as a frame."""
    forecasts.notify(rows)
    note_early_ends(rows, forecasts)
    times = {job.names.time: forecasts.ticks.ravel()}
    columns = forecasts.table.columns(request)
    if request.components:
        columns |= component_columns(forecasts.parts, forecasts.table.mean, job.names.all[:-1])
    return style.answer(ids, forecasts.members.repeat(request.h), times, columns)


def _total_rows(job: Job, series: LongSeries) -> Rows:
    refuse_mixed_steps(series)
    return summed_rows(series, Hierarchy.of(series.rows.ids, job.groupings))


@record("panel-fit")
@dataclass(frozen=True)
class PanelFit:
    """The fits of a panel's `series`, and those of its `totals` if the job has any.

    If the command made it, `file_roles` says how its file was read.
    """

    job: Job
    style: FrameStyle
    series: SeriesFits
    totals: SeriesFits | None
    file_roles: dict[str, Any] | None = None

    @staticmethod
    def of(job: Job, style: FrameStyle, series: LongSeries) -> "PanelFit":
        """Fit every series and every total."""
        job = job.ready_for(series.panel)
        if not job.groupings:
            return PanelFit(job, style, SeriesFits.of(job, series), None)
        total_rows = _total_rows(job, series)
        fits = SeriesFits.of(job, series)
        if job.on_error == "skip" and fits.failures:
            member, reason = min(fits.failures.items())
            raise ValueError(
                f"the totals need the series {series.rows.ids.quoted(member)}, which cannot be "
                f"skipped: {reason}; on_error='fallback' gives it a forecast"
            )
        with holding_notices([]):
            return PanelFit(
                job, style, fits, SeriesFits.of(direct_job(job), LongSeries(total_rows))
            )

    @property
    def ids(self) -> SeriesIds:
        """The ids of the series, and then those of the totals."""
        ids = self.series.rows.ids
        return ids if self.totals is None else ids.followed_by(self.totals.rows.ids)

    def updated(self, new: Rows) -> "PanelFit":
        """Return it with new rows."""
        series = updated(self.job, self.series, new)
        if series is self.series or self.totals is None:
            return replace(self, series=series)
        total_rows = _total_rows(self.job, LongSeries(series.rows))
        with holding_notices([]):
            totals = updated(direct_job(self.job), self.totals, total_rows)
        return replace(self, series=series, totals=totals)

    def forecasts(self, request: Request, coming: Coming | None) -> Forecasts:
        """Forecast every series and every total."""
        if self.totals is not None:
            return reconciled(self.job, self.series, self.totals, request, coming)
        return Forecaster(self.series.rows, request, coming).forecasts(self.job, self.series.feed)

    def chosen(self) -> dict[str, Any]:
        """Return what its first series' model chose. `load` asks, to see that a file is whole."""
        return next((batch.fitted.chosen() for batch in self.series.batches), {})

    def components(self) -> Any:
        """Return the frame that `FittedPanel.components` describes."""
        names = self.job.names
        past = past_of(self.series)
        columns = {names.target: past.y} | component_columns(past.parts, past.y, names.all)
        return self.style.answer(
            self.series.rows.ids, past.series, {names.time: past.ticks}, columns
        )

    def summary(self) -> Any:
        """Return the frame that `FittedPanel.summary` describes."""
        rows = self.series.rows
        count = len(rows.ids)
        lengths = rows.times.lengths.copy()
        seasons = [""] * count
        columns = [""] * count
        for batch in self.series.batches:
            fitted = batch.fitted
            lengths[batch.members] = fitted.data.first_row + fitted.data.lengths
            described = zip(batch.members.tolist(), fitted.seasons(), fitted.columns(), strict=True)
            for member, own_seasons, own_columns in described:
                seasons[member] = ", ".join(f"{season:g}" for season in own_seasons)
                columns[member] = ", ".join(
                    str(name) for name in rows.x_columns if name in own_columns
                )
        unfitted = {"raise": "held", "skip": "skipped", "fallback": "fallback"}[self.job.on_error]
        reasons = self.series.reasons
        table = {
            "length": lengths,
            "seasons": seasons,
            "columns": columns,
            "status": ["fitted" if reason is None else unfitted for reason in reasons],
            "reason": [reason or "" for reason in reasons],
        }
        return self.style.answer(rows.ids, np.arange(count), {"last_time": rows.last_ticks}, table)
