"""Forecasts the batches of a panel: finds their coming times and columns, and fills one table."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Protocol, TypeAlias

import numpy as np

from tsfast.base.checks import LARGEST_VALUE, Floats, Ints
from tsfast.data.calendar import Calendar
from tsfast.data.explanatory import Explanatory
from tsfast.data.frequency import ALWAYS_ALLOWED_ROWS, place
from tsfast.data.long_series import LongSeries
from tsfast.data.notices import Changes, SeriesNotice, notify
from tsfast.data.panel import Groups, Panel, places_by_value
from tsfast.data.rows import Rows
from tsfast.distributions.table import ForecastTable, Request
from tsfast.engine.fitted import Fitted
from tsfast.engine.forecast_distribution import ForecastDistribution
from tsfast.methods.components.names import Parts
from tsfast.methods.mean import Mean
from tsfast.panels.batches import Batch, fit_in_batches
from tsfast.panels.components import joined_parts
from tsfast.panels.job import Job
from tsfast.panels.report import Report, in_threads, notify_failures

# Fits some series, or finds their fits, and passes each batch on.
Feed: TypeAlias = Callable[[Report, Callable[[Batch], None]], None]

# Fewer times than these may show a step by chance.
TIMES_FOR_A_STEP = 6


class Coming(Protocol):
    """The columns of the times to come, as data/future.py gives them."""

    def first_after(self, members: Ints, last_ticks: Ints, h: int) -> Ints:
        """Return each member's first time after its last one, or that one if h do not follow."""
        ...

    def row_counts(self, members: Ints, ticks: Ints) -> Ints:
        """Return how many rows there are for each member and each of its ticks."""
        ...

    def columns(self, members: Ints, ticks: Ints) -> Explanatory:
        """Return a row for each member and each of its ticks, all of which must have one."""
        ...


@dataclass(frozen=True)
class Forecasts:
    """The forecasts of the ascending `members`, and their times, by member and step.

    `failures` says why the model gave none for a series, which may then have had the fallback.
    `parts` holds the components but for `other`, if they were asked for.
    """

    members: Ints
    ticks: Ints
    table: ForecastTable
    failures: dict[int, str]
    parts: Parts = field(default_factory=dict)

    def notify(self, rows: Rows) -> None:
        """Tell the caller of the series that failed."""
        answered = set(self.members.tolist())
        skipped = {member: why for member, why in self.failures.items() if member not in answered}
        replaced = {member: why for member, why in self.failures.items() if member in answered}
        notify_failures(skipped, rows.ids, "skipped")
        notify_failures(replaced, rows.ids, "gave the fallback, the mean with a wide interval, to")


def _typical_calendar(ticks: Ints, rows: Rows) -> Calendar:
    """Return a calendar for the forecast's times, where a series has none of its own."""
    gaps = np.sort(np.diff(np.unique(ticks)))
    if not len(gaps) and rows.clock.resolution is not None:
        raise ValueError("it has a single time, which shows no step; at least 2 are needed")
    return Calendar(ticks, rows.clock, step=int(gaps[len(gaps) // 2]) if len(gaps) else 1)


def _steps_up_to(calendar: Calendar, tick: int) -> int:
    """Return how many of a calendar's coming times are no later than a tick."""
    last, wanted = calendar.positions(np.array([calendar.ticks[-1], tick])).tolist()
    if (most := (wanted - last) // calendar.step) > ALWAYS_ALLOWED_ROWS:
        raise ValueError(
            f"its forecast would begin {most:,} steps after its end, at "
            f"{calendar.clock.name(tick)}; correct that time"
        )
    return int(calendar.future(most).searchsorted(tick, "right")) if most > 0 else 0


def _with_gaps(fitted: Fitted, counts: Ints) -> Fitted:
    """Return the fit with so many gaps after each of its series."""
    data = fitted.data
    groups: Groups = [
        (members[places], calendar and calendar.followed_by(calendar.future(count)))
        for members, calendar in data.calendars()
        for count, places in places_by_value(counts[members])
    ]
    gaps = np.full((1 + len(data.x), counts.sum()), np.nan)
    return fitted.continued(data.followed_by(gaps, counts, groups))


class Forecaster:
    """Forecasts the batches that it is given, from any thread.

    Each series is forecast from its own end, or else from `last_tick`. `watch` is shown each fit.
    """

    def __init__(
        self,
        rows: Rows,
        request: Request,
        coming: Coming | None,
        last_tick: int | None = None,
        watch: Callable[[Ints, Fitted], None] | None = None,
    ) -> None:
        count = len(rows.ids)
        request.require_memory(count, f"of {count:,} series")
        self._rows = rows
        self._request = request
        self._coming = coming
        self._last_tick = last_tick
        self._watch = watch
        self._table = request.blank(count)
        self._parts: list[tuple[Ints, Parts]] = []
        self._ticks = np.zeros((count, request.h), dtype=np.int64)
        self._is_done = np.zeros(count, dtype=bool)
        self._calendars_seen: list[tuple[Ints, Calendar]] = []
        self._report = Report(rows.ids, False)

    def forecasts(self, job: Job, feed: Feed) -> Forecasts:
        """Forecast all the batches of a feed, and deal with the series that fail."""
        self._report = Report(self._rows.ids, job.raises)
        with self._report as report:
            feed(report, self._add)
            failures = dict(report.failures)
            # A new series that is held for want of rows must not stop the forecast of its totals.
            falls_back = job.on_error == "fallback" or (job.raises and bool(job.groupings))
            if falls_back and failures:
                usual = self._commonest_calendar()
                in_threads(lambda member: self._fall_back(member, usual), sorted(failures), 0.002)
        members = np.flatnonzero(self._is_done)
        parts = joined_parts(self._parts, self._ticks.shape)
        if len(members) == len(self._is_done):
            return Forecasts(members, self._ticks, self._table, failures, parts)
        parts = {name: values[members] for name, values in parts.items()}
        return Forecasts(members, self._ticks[members], self._table.rows(members), failures, parts)

    def _calendars(self, batch: Batch) -> Iterator[tuple[Ints, Calendar]]:
        """Yield places in a batch, with the calendar that gives their coming times."""
        for places, calendar in batch.fitted.data.calendars():
            if calendar is not None:
                self._calendars_seen.append((batch.members[places], calendar))
                yield places, calendar
                continue
            for _, alike in places_by_value(self._rows.times.numbers[batch.members[places]]):
                members = batch.members[places[alike]]
                with self._report.about(members):
                    calendar = _typical_calendar(self._rows.times.of_series(members[0]), self._rows)
                if members[0] not in self._report.failures:
                    assert calendar is not None
                    yield places[alike], calendar

    def _set_times(self, batch: Batch) -> Ints:
        """Write the times of a batch's forecasts, and return the steps that each passes over."""
        h = self._request.h
        last_ticks = self._rows.last_ticks[batch.members]
        firsts = last_ticks
        if self._coming is not None:
            firsts = self._coming.first_after(batch.members, last_ticks, h)
        leads = np.zeros(len(batch.members), dtype=np.int64)
        for places, calendar in self._calendars(batch):
            for first, alike in places_by_value(firsts[places]):
                members = batch.members[places[alike]]
                with self._report.about(members):
                    ticks = calendar.future(h)
                    lead = 0
                    if self._last_tick is not None:
                        lead = _steps_up_to(calendar, self._last_tick)
                    elif first > ticks[0]:
                        lead = _steps_up_to(calendar, first) - 1
                        self._note_lead(members, calendar, lead)
                    leads[places[alike]] = lead
                    self._ticks[members] = calendar.future(lead + h)[lead:] if lead else ticks
        return leads

    def _note_lead(self, members: Ints, calendar: Calendar, lead: int) -> None:
        """Give notice that `future` skips the next times of series that end with the panel.

        A series that ends before the panel does has a notice of its own.
        """
        if lead and calendar.ticks[-1] == self._rows.last_ticks.max():
            message = f"future lacks the next {lead:,} times, so the later ones are forecast"
            for position in range(len(members)):
                notify(SeriesNotice.about(position, message))

    def _refuse_lacking_rows(self, batch: Batch, coming: Coming) -> None:
        """Fail the members for which `future` has no row, or several, at one of their times."""
        counts = coming.row_counts(batch.members, self._ticks[batch.members])
        for position in np.flatnonzero((counts != 1).any(axis=1)).tolist():
            member = batch.members[position : position + 1]
            step = int((counts[position] != 1).argmax())
            time = self._rows.clock.name(self._ticks[member[0], step])
            cause = f"future needs one row for each forecast time, but has {counts[position, step]}"
            if member[0] not in self._report.failures:
                self._report.fail(
                    member, ValueError(f"{cause} for {time}; mend future, or ask for fewer steps")
                )

    def _coming_columns(self, members: Ints, fitted: Fitted) -> Floats:
        """Return the columns that a fit has, by column, member and step."""
        data = fitted.data
        shape = len(data.x), len(members), self._request.h
        if self._coming is None or fitted.needs.x_is_past or not (len(data.x) or data.categories):
            return np.full(shape, np.nan)
        given = self._coming.columns(members, self._ticks[members])
        x = given.like(data, len(given.values)).T
        series = np.arange(len(members)).repeat(self._request.h)
        if np.isinf(x).any():
            raise ValueError("future holds an infinite value; use NaN to mark a missing one")
        fitted.check_columns(x, "coming row", series)
        return x.reshape(shape)

    def _add(self, batch: Batch) -> None:
        leads = self._set_times(batch)
        data = batch.fitted.data
        if self._coming is not None and (len(data.x) or data.categories):
            self._refuse_lacking_rows(batch, self._coming)
        if failures := self._report.failures:
            places = np.flatnonzero([member not in failures for member in batch.members.tolist()])
            if not len(places):
                return
            batch = batch.only(places)
            leads = leads[places]
        self._forecast(batch, leads)

    def _forecast(self, batch: Batch, leads: Ints) -> None:
        request = self._request
        with self._report.about(batch.members):
            fitted = _with_gaps(batch.fitted, leads) if leads.any() else batch.fitted
            x = self._coming_columns(batch.members, fitted)
            ends = fitted.data.offsets[1:]
            distribution = ForecastDistribution(
                fitted, ends, request.h, x, request.bounds, request.cumulative
            )
            self._table.write(batch.members, distribution.table(request))
            if request.components:
                self._parts.append((batch.members, distribution.components()))
            if self._watch is not None:
                self._watch(batch.members, fitted)
            self._is_done[batch.members] = True

    def _commonest_calendar(self) -> Calendar | None:
        counts: Counter[object] = Counter()
        examples: dict[object, Calendar] = {}
        for members, calendar in sorted(self._calendars_seen, key=lambda seen: seen[0].min()):
            counts[calendar.rule] += len(members)
            examples.setdefault(calendar.rule, calendar)
        return examples[counts.most_common(1)[0][0]] if counts else None

    def _fall_back(self, member: int, usual: Calendar | None) -> None:
        """Forecast a series by its mean. If its times are too few, it takes the usual step."""
        observed = self._rows.observations(member)
        ticks = self._rows.times.of_series(member)
        y = np.where(np.abs(observed.table[:, 0]) <= LARGEST_VALUE, observed.table[:, 0], np.nan)
        members = np.array([member])
        batch = None
        del self._report.failures[member]
        with self._report.about(members):
            calendar = usual
            if usual is None or len(ticks) >= TIMES_FOR_A_STEP:
                calendar = place(ticks, self._rows.clock, y[:, None], Changes())[2]
            series = Panel(y, np.empty((0, len(y))), calendar and replace(calendar, ticks=ticks))
            batch = Batch(members, Fitted.of(Mean(), series), False)
        if batch is not None:
            self._add(batch)


def fresh_fits(job: Job, series: LongSeries, members: Ints) -> Feed:
    """Return a feed that fits some members a batch at a time, and keeps none of the fits."""

    def feed(report: Report, use: Callable[[Batch], None]) -> None:
        is_placed = np.ones(len(members), dtype=bool)
        for position in np.flatnonzero(np.isin(members, list(series.failures))).tolist():
            report.fail(members[position : position + 1], series.failures[int(members[position])])
            is_placed[position] = False
        fit_in_batches(job.settings, series.panel, members[is_placed], report, use)

    return feed


def note_early_ends(rows: Rows, forecasts: Forecasts) -> None:
    """Give one notice that counts the series that end before the panel does."""
    end = int(rows.last_ticks.max())
    series = forecasts.members[forecasts.members < len(rows.ids)]  # as against totals
    early = series[rows.last_ticks[series] < end]
    if len(early):
        first = int(early[0])
        start = rows.clock.name(forecasts.ticks[forecasts.members.searchsorted(first), 0])
        notify(
            f"{len(early):,} of {len(rows.ids):,} series end before the panel does, at "
            f"{rows.clock.name(end)}; the first is {rows.ids.quoted(first)}, which ends at "
            f"{rows.clock.name(rows.last_ticks[first])} and is forecast from {start} on"
        )
