"""Forecasts the series of a long table from past cutoffs.

With a fresh fit at each cutoff, or with totals, it runs the panel's own verbs in a loop. Otherwise
each series is rolled as `backtest` rolls it, which forecasts from many origins in one call.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tsfast._protocol import needs_of
from tsfast.base.checks import Flags, Floats, Ints
from tsfast.data.explanatory import Explanatory
from tsfast.data.frame_style import FrameStyle
from tsfast.data.ids import SeriesIds
from tsfast.data.long_series import LongSeries
from tsfast.data.notices import notify
from tsfast.data.panel import Panel
from tsfast.data.rows import Rows, ends_at
from tsfast.data.timeline import Timeline
from tsfast.distributions.table import ForecastTable
from tsfast.evaluation.rolling import RollingForecasts, origins_from, roll, timeline_from
from tsfast.panels.cutoffs import (
    NEVER,
    Plan,
    Stage,
    last_given,
    own_limits,
    pooled_stages,
    shared_limits,
)
from tsfast.panels.job import Job
from tsfast.panels.panel_fit import PanelFit
from tsfast.panels.predicting import Forecaster, Forecasts, fresh_fits
from tsfast.panels.report import Report, in_threads, notify_failures
from tsfast.panels.totals import Hierarchy, summed_rows


@dataclass(frozen=True)
class Windows:
    """A row for each window, by series and then by cutoff. A cutoff is the last time known."""

    members: Ints
    origins: Ints
    cutoffs: Ints
    targets: Ints
    actual: Floats
    table: ForecastTable
    series: Callable[[int], Panel]

    @staticmethod
    def merged(parts: "list[Windows]", plan: Plan) -> "Windows":
        """Join parts in which each series' windows follow one another in time."""
        none = np.empty(0, dtype=np.int64)
        no_steps = np.empty((0, plan.request.h), dtype=np.int64)
        members = np.concatenate([none, *(part.members for part in parts)])
        order = np.argsort(members, kind="stable")
        sources = {member: part.series for part in parts[::-1] for member in part.members.tolist()}
        return Windows(
            members[order],
            np.concatenate([none, *(part.origins for part in parts)])[order],
            np.concatenate([none, *(part.cutoffs for part in parts)])[order],
            np.vstack([no_steps, *(part.targets for part in parts)])[order],
            np.vstack([1.0 * no_steps, *(part.actual for part in parts)])[order],
            ForecastTable.stacked([plan.request.blank(0), *(p.table for p in parts)]).rows(order),
            lambda member: sources[member](member),
        )

    def rolled(self, member: int) -> RollingForecasts:
        """Return the windows of one series."""
        windows = slice(*self.members.searchsorted([member, member + 1]))
        series = self.series(member)
        targets = self.targets[windows] if series.calendar else None
        return RollingForecasts(
            series, self.origins[windows], self.table.rows(windows), self.actual[windows], targets
        )


@dataclass(frozen=True)
class _Hindsight:
    """What came after each series' entry in `cutoffs`. It serves as `future`, with blanks."""

    whole: LongSeries
    cutoffs: Ints

    def _places(self, members: Ints, ticks: Ints) -> tuple[Ints, Flags]:
        """Return the panel's row for each member and each of its ticks, and whether it has one."""
        panel = self.whole.panel
        known = self.whole.ticks
        ends = ends_at(panel.offsets, known, members.repeat(ticks.shape[1]), ticks.ravel())
        places = ends.reshape(ticks.shape) - 1
        # Times that have no step cannot be foreseen, so the next rows stand for them.
        has_no_step = np.array([not calendar for _, calendar in panel.calendars()])[
            panel.group_numbers[members]
        ]
        places[has_no_step] = self._origins(members[has_no_step])[:, None] + np.arange(
            ticks.shape[1]
        )
        places = np.minimum(places, panel.offsets[members + 1, None] - 1)
        return places, (known[places] == ticks) | has_no_step[:, None]

    def _origins(self, members: Ints) -> Ints:
        return ends_at(self.whole.panel.offsets, self.whole.ticks, members, self.cutoffs[members])

    def first_after(self, members: Ints, last_ticks: Ints, h: int) -> Ints:
        return last_ticks

    def row_counts(self, members: Ints, ticks: Ints) -> Ints:
        return np.ones_like(ticks)

    def columns(self, members: Ints, ticks: Ints) -> Explanatory:
        places, is_given = self._places(members, ticks)
        x = np.where(is_given.ravel(), self.whole.panel.x[:, places.ravel()], np.nan)
        return replace(self.whole.rows.x, values=x.T)

    def windows(self, forecasts: Forecasts) -> Windows:
        """Return forecasts from the cutoffs beside what came."""
        members = forecasts.members
        places, is_given = self._places(members, forecasts.ticks)
        return Windows(
            members,
            self._origins(members) - self.whole.panel.offsets[members],
            self.cutoffs[members],
            np.where(is_given, self.whole.ticks[places], forecasts.ticks),
            np.where(is_given, self.whole.panel.y[places], np.nan),
            forecasts.table,
            self.whole.series,
        )


class _Backtest:
    """Gathers the windows of one backtest, and why any are missing."""

    def __init__(self, rows: Rows, plan: Plan) -> None:
        self.rows = rows
        self.plan = plan
        self.parts: list[Windows] = []
        self.failures: dict[int, str] = {}

    def refit_each(self, job: Job, whole: LongSeries, members: Ints, cutoffs: Ints) -> None:
        """Run `forecast` on the rows up to each cutoff, so that the series go in batches."""
        rows = self.rows
        windows_left = members.searchsorted(members, side="right") - np.arange(len(members))
        for number in np.unique(windows_left)[::-1]:
            is_due = windows_left == number
            limits = np.full(len(rows.ids), NEVER)
            limits[members[is_due]] = cutoffs[is_due]
            known = LongSeries(rows.where(rows.ticks <= limits[rows.series]))
            hindsight = _Hindsight(whole, limits)
            forecaster = Forecaster(known.rows, self.plan.request, hindsight)
            forecasts = forecaster.forecasts(job, fresh_fits(job, known, members[is_due]))
            self.parts.append(hindsight.windows(forecasts))
            self.failures = forecasts.failures | self.failures

    def roll_each(
        self, job: Job, members: Ints, origins_of: Callable[[int], tuple[Timeline, Ints]]
    ) -> dict[int, str]:
        """Roll each member from its first origin on, and return why any could not be."""

        def work(member: int) -> None:
            with report.about(np.array([member])):
                timeline, origins = origins_of(member)
                rolled = roll(job.settings, timeline, origins, self.plan.request, self.plan.refit)
                times = rolled.series.calendar or timeline.observed.times
                assert times is not None
                targets = rolled.targets
                if targets is None:
                    targets = times.ticks[origins[:, None] + np.arange(self.plan.request.h)]
                self.parts.append(
                    Windows(
                        np.full(len(origins), member),
                        origins,
                        times.ticks[origins - 1],
                        targets,
                        rolled.actual,
                        rolled.table,
                        lambda _: rolled.series,
                    )
                )

        with Report(self.rows.ids, job.raises) as report:
            in_threads(work, members.tolist(), 0.01)
        return report.failures

    def at_cutoffs(self, job: Job, whole: LongSeries, members: Ints, limits: Ints) -> None:
        """Forecast each of these windows, given by series and ascending last time."""
        members, cutoffs = last_given(self.rows, members, limits)

        def origins_of(member: int) -> tuple[Timeline, Ints]:
            observed = self.rows.observations(member)
            own_cutoffs = cutoffs[slice(*members.searchsorted([member, member + 1]))]
            assert observed.times is not None
            timeline = Timeline.of(
                observed, int(observed.times.ticks.searchsorted(own_cutoffs[0], "right"))
            )
            ticks = (timeline.series.calendar or observed.times).ticks
            return timeline, ticks.searchsorted(own_cutoffs, "right")

        if self.plan.refit == 1:
            self.refit_each(job, whole, members, cutoffs)
            return
        failures = self.roll_each(job, np.unique(members), origins_of)
        if job.on_error == "fallback":  # these have no fit to go on from
            has_failed = np.isin(members, list(failures))
            self.refit_each(job, whole, members[has_failed], cutoffs[has_failed])
        self.failures |= failures

    def from_start(self, job: Job) -> None:
        """Forecast from every origin of each series, from the plan's start on."""

        def origins_of(member: int) -> tuple[Timeline, Ints]:
            timeline, first = timeline_from(self.rows.observations(member), self.plan.start)
            length = len(timeline.series.y)
            return timeline, origins_from(first, length, self.plan.request.h, self.plan.step)

        self.failures |= self.roll_each(job, np.arange(len(self.rows.ids)), origins_of)

    def in_stages(self, whole: LongSeries, stages: list[Stage]) -> None:
        """Give each series the windows whose shared cutoffs fall within it."""
        rows = self.rows
        firsts = rows.ticks[rows.offsets[:-1], None]
        for stage in stages:
            is_within = (firsts <= stage.limits) & (stage.limits < rows.last_ticks[:, None])
            members, places = np.nonzero(is_within)
            self.at_cutoffs(stage.job, whole, members, stage.limits[places])
        served = {member for part in self.parts for member in part.members.tolist()}
        if lacking := len(rows.ids) - len({*served, *self.failures}):
            notify(
                f"{lacking:,} series lie wholly before or after the cutoffs, and have no window; "
                "a pooled model cuts all series at the same times"
            )

    def with_totals(self, job: Job, style: FrameStyle, whole: LongSeries) -> SeriesIds:
        """Fit or update the whole panel at each shared cutoff. Return the ids of all its rows."""
        rows = self.rows
        totals = summed_rows(whole, Hierarchy.of(rows.ids, job.groupings), fills_gaps=False)
        ids = rows.ids.followed_by(totals.ids)
        everything = LongSeries(
            totals.with_rows(
                ids,
                np.append(rows.times.lengths, totals.times.lengths),
                np.append(rows.ticks, totals.ticks),
                np.vstack([rows.numbers[:, :1], totals.numbers]),
            )
        )
        fit = None
        for number, limit in enumerate(shared_limits(job, whole, self.plan)):
            known = rows.where(rows.ticks <= limit).without_empty_series()
            if fit is None or (self.plan.refit and number % self.plan.refit == 0):
                fit = PanelFit.of(job, style, LongSeries(known))
            else:
                fit = fit.updated(known)
            members = np.array([ids.numbers[key] for key in fit.ids.keys])
            begun = LongSeries(rows.only(members[: len(known.ids)]))
            cutoffs = np.full(len(ids), limit)
            forecasts = fit.forecasts(self.plan.request, _Hindsight(begun, cutoffs))
            forecasts = replace(forecasts, members=members[forecasts.members])
            self.parts.append(_Hindsight(everything, cutoffs).windows(forecasts))
            self.failures |= {int(members[at]): why for at, why in forecasts.failures.items()}
        return ids


def windows_of(
    job: Job, rows: Rows, style: FrameStyle, plan: Plan, stages: list[Stage] | None = None
) -> tuple[SeriesIds, Windows]:
    """Backtest some rows. `stages` are given where those are only a part of a pooled panel."""
    backtest = _Backtest(rows, plan)
    ids = rows.ids
    pools = stages is not None or (needs_of(job.model).pools and len(ids) > 1)
    if plan.windows is None:
        if pools:
            notify("with --start each series trains a net of its own; --windows pools them")
        backtest.from_start(job)
    else:
        whole = LongSeries(rows)
        whole.notify()
        if job.groupings:
            ids = backtest.with_totals(job, style, whole)
        elif pools:
            backtest.in_stages(whole, pooled_stages(job, rows, plan) if stages is None else stages)
        else:
            with Report(ids, job.raises) as report:
                members, limits = own_limits(whole, plan, np.arange(len(ids)), report)
            backtest.at_cutoffs(job, whole, members, limits)
            backtest.failures |= report.failures
    fate = "skipped windows" + ", or gave them the fallback," * (job.on_error == "fallback")
    notify_failures(backtest.failures, rows.ids, f"{fate} in")
    return ids, Windows.merged(backtest.parts, plan)
