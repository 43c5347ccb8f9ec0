"""Gives a panel's fits their new rows, as `update` would give them to each series alone.

A late or corrected row takes its place as if it had come in time. If the fit has already learned
from rows that follow it, the series is fitted afresh on all its rows.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from tsfast._protocol import needs_of
from tsfast.base.by_series import offsets_of, ranges, shared_key, stack, take
from tsfast.base.checks import LARGEST_VALUE, Flags, Floats, Ints
from tsfast.data.calendar import Calendar
from tsfast.data.frequency import later_rows, rows_on_step
from tsfast.data.long_series import LongSeries
from tsfast.data.many import notify_once
from tsfast.data.merging import Merged, merged
from tsfast.data.notices import Changes, holding_notices
from tsfast.data.panel import Groups, Panel
from tsfast.data.rows import Rows
from tsfast.data.values import gaps_before
from tsfast.distributions.holdout import MAX_STEPS
from tsfast.engine.fitted import Fitted, refuse_unsuited
from tsfast.engine.renewal import MOST_VALUES_REFITTED, Renewal
from tsfast.panels.batches import SECONDS_A_BATCH, Batch, fit_in_batches, joined
from tsfast.panels.job import Job
from tsfast.panels.predicting import TIMES_FOR_A_STEP
from tsfast.panels.report import Report, in_threads, notify_failures
from tsfast.panels.series_fits import SeriesFits, kept_fits

# A time is taken for a slip if it leaves a gap of so many rows, and so many times the series.
_LONGEST_GAP = 1000
_LONGEST_GAP_IN_LENGTHS = 3
# Steps by which one series' row may lie beyond the rest: more than a weekend of quarter hours.
_LONGEST_LONE_LEAP = 300


def _bad_row(rows: Rows, member: int, tick: int, cause: str) -> ValueError:
    return ValueError(
        f"the row of {rows.ids.quoted(member)} at {rows.clock.name(tick)} {cause}; "
        "nothing was updated"
    )


def _refuse_bad_values(job: Job, new: Rows) -> None:
    """Raise for the first new row that holds what no fit could go on from."""
    is_bad = np.isinf(new.numbers)
    is_bad[:, 0] |= np.abs(new.numbers[:, 0]) > LARGEST_VALUE
    if is_bad.any():
        row, column = np.argwhere(is_bad)[0]
        name = [job.names.target, *(new.x.names or ())][column]
        cause = f"has {name} = {new.numbers[row, column]:g}: use NaN to mark a missing value"
        raise _bad_row(new, new.series[row], new.ticks[row], cause)
    needs = needs_of(job.model)
    for row in np.flatnonzero(new.numbers[:, 0] <= 0) if needs.domain is not None else ():
        try:
            refuse_unsuited(needs, new.numbers[row, :1], row - new.offsets[new.series[row]])
        except ValueError as error:
            raise _bad_row(new, new.series[row], new.ticks[row], f"is refused: {error}") from None


def _refuse_lone_leap(rows: Rows, changed: Ints) -> None:
    """Raise if one series' new last row lies far beyond all others, as a mistyped year does."""
    order = np.argsort(rows.last_ticks)
    ticks = np.unique(rows.times.of_series(order[-1]))
    if len(order) < 2 or order[-1] not in changed or len(ticks) < TIMES_FOR_A_STEP:
        return
    earlier = int(max(ticks[-2], rows.last_ticks[order[-2]]))
    steps = (int(ticks[-1]) - earlier) / np.median(np.diff(ticks))
    if steps > _LONGEST_LONE_LEAP:
        cause = (
            f"lies some {steps:,.0f} steps after every other row: correct its time, or fit again"
        )
        raise _bad_row(rows, order[-1], int(ticks[-1]), cause)


class _Update:
    """Takes each batch through one update, from any thread, and gathers what comes of them."""

    def __init__(self, job: Job, merge: Merged, report: Report) -> None:
        self.job = job
        self.merge = merge
        self.rows = merge.rows
        self.report = report
        self.is_changed = np.zeros(len(self.rows.ids), dtype=bool)
        self.is_changed[merge.changed] = True
        self.needs_fit = self.is_changed.copy()
        self.batches: list[Batch] = []
        self.changes: list[tuple[list[int], Changes]] = []
        # The members that are due for a fresh fit, their data, and their schedules with that fit.
        self.due: list[tuple[Ints, Panel, Renewal]] = []
        self.renewing_settings = job.settings

    def _alike(self, batch: Batch) -> list[tuple[Ints, Calendar | None, int]]:
        """Return the places that share a calendar, their times, and the rows that are unchanged."""
        groups = []
        times = self.rows.times.numbers[batch.members].tolist()
        unchanged = np.where(self.is_changed, self.merge.unchanged, -1)[batch.members].tolist()
        for places, calendar in batch.fitted.data.calendars():
            by_case = defaultdict(list)
            for place in places.tolist():
                by_case[times[place], unchanged[place]].append(place)
            groups += [(np.array(own), calendar, case[1]) for case, own in by_case.items()]
        return groups

    def _refuse_off_step(self, member: int, calendar: Calendar, unchanged: int) -> None:
        """Raise if a series' changed rows leave its step, or lie far from its other rows."""
        ticks = self.rows.times.of_series(member)
        later = np.unique(ticks[max(unchanged - 1, 0) :])
        if len(later) < 2:
            return
        kept = rows_on_step(replace(calendar, ticks=later[:1]), later[1:])
        gaps = np.diff(calendar.positions(later)) // calendar.step
        is_far = gaps > max(_LONGEST_GAP, _LONGEST_GAP_IN_LENGTHS * len(calendar.ticks))
        if kept < len(gaps):
            cause = "does not keep the series' step: correct its time"
        elif is_far.any():
            kept = int(is_far.argmax())
            cause = f"lies {gaps[kept]:,} steps from the rest: correct its time, or fit again"
        else:
            return
        # Of the two times, the one that the series did not have is at fault.
        tick = later[kept] if later[kept + 1] in calendar.ticks else later[kept + 1]
        raise _bad_row(self.rows, member, int(tick), cause)

    def _kept_rows(
        self, batch: Batch, places: Ints, calendar: Calendar | None, unchanged: int
    ) -> Ints:
        """Return how many rows of each series' data stay, or -1 where its fit cannot stay."""
        fitted = batch.fitted
        data = fitted.data
        member = int(batch.members[places[0]])
        lengths = data.lengths[places]
        if unchanged < 0:
            return lengths
        if calendar is not None:
            self._refuse_off_step(member, calendar, unchanged)
        is_appended = self.merge.earlier_lengths[batch.members[places]] == unchanged
        if calendar is None or not unchanged:
            return np.where(is_appended, lengths, -1)
        last_kept = self.rows.times.of_series(member)[unchanged - 1]
        kept = int(calendar.ticks.searchsorted(last_kept, "right"))
        starts = data.offsets[places]
        fit_rows = np.full(len(places), kept)
        if fitted.slots is not None:
            fit_rows = fitted.slots.ends[starts + kept] - fitted.slots.ends[starts]
        can_stay = fitted.working.first_row + fit_rows >= fitted.trained_to[places]
        can_stay &= kept >= np.maximum(lengths - MAX_STEPS, 1)
        if fitted.renewal is not None:
            can_stay &= data.first_row + kept >= fitted.renewal.last_fit[places]
        return np.where(is_appended | can_stay, kept, -1)

    def _new_rows(
        self, members: Ints, calendar: Calendar | None, unchanged: int
    ) -> tuple[Floats, Calendar | None]:
        """Return some alike series' changed rows by member, row and column, and their calendar."""
        ticks = self.rows.times.of_series(members[0])[unchanged:]
        values = self.rows.numbers[
            self.rows.offsets[members] + unchanged + np.arange(len(ticks))[:, None]
        ]
        if calendar is not None:
            changes = Changes()
            wide, ticks = later_rows(calendar, ticks, values.reshape(len(ticks), -1), changes)
            values = wide.reshape(len(ticks), len(members), -1)
            calendar = calendar.followed_by(ticks)
            self.changes.append((members.tolist(), changes))
        return values.swapaxes(0, 1), calendar

    def _longer(self, batch: Batch) -> Panel:
        """Return a batch's data with its changed rows, which all follow those that it has."""
        data = batch.fitted.data
        counts = np.zeros(data.count, dtype=np.int64)
        groups: Groups = []
        parts = []
        for places, calendar, unchanged in self._alike(batch):
            if unchanged >= 0:
                values, calendar = self._new_rows(batch.members[places], calendar, unchanged)
                counts[places] = values.shape[1]
                parts.append((places, values))
            groups.append((places, calendar))
        offsets = offsets_of(counts)
        table = np.empty((offsets[-1], self.rows.numbers.shape[1]))
        for places, values in parts:
            table[ranges(offsets[places], counts[places])] = values.reshape(-1, table.shape[1])
        x = replace(self.rows.x, values=table[:, 1:]).like(data, len(table))
        return data.followed_by(np.vstack([table[:, 0], x.T]), counts, groups)

    def take_through(self, batch: Batch) -> None:
        """Give a batch its changed rows, but for the members that have to be fitted afresh."""
        kept = np.empty(len(batch.members), dtype=np.int64)
        for places, calendar, unchanged in self._alike(batch):
            kept[places] = self._kept_rows(batch, places, calendar, unchanged)
        if not len(places := np.flatnonzero(kept >= 0)):
            return
        batch = batch.only(places)
        self.needs_fit[batch.members] = False
        if not self.is_changed[batch.members].any():
            self.batches.append(batch)
            return
        if (kept[places] < batch.fitted.data.lengths).any():
            cut = replace(batch.fitted, data=batch.fitted.data.until(kept[places]))
            batch = replace(batch, fitted=cut)
        with self.report.about(batch.members):
            longer = self._longer(batch)
            if batch.is_by_series:
                self._keep_or_renew(replace(batch, fitted=batch.fitted.continued(longer)))
            else:
                fitted = batch.fitted.grown(longer, self.job.settings)
                self.batches.append(replace(batch, fitted=fitted))

    def _keep_or_renew(self, batch: Batch) -> None:
        """Keep a batch, but set aside the members that are due for a fresh fit."""
        settings = self.job.settings
        data = batch.fitted.data
        if (schedule := batch.fitted.schedule(settings)) is None:
            self.batches.append(batch)
            return
        rows = schedule.due_rows(data, data.offsets[1:])
        if not rows.all():
            self.batches.append(batch.only(np.flatnonzero(rows == 0)))
        for place in np.flatnonzero(rows > MOST_VALUES_REFITTED)[:, None]:
            alone = batch.fitted.only(place)
            renewed = alone.renewed(settings, alone.data, int(rows[place[0]]))
            self.batches.append(Batch(batch.members[place], renewed, False))
        if len(places := np.flatnonzero((rows > 0) & (rows <= MOST_VALUES_REFITTED))):
            self.renewing_settings = batch.fitted.fit.settings_to_renew(settings)
            schedule = take(replace(schedule, last_fit=rows), places)
            self.due.append((batch.members[places], data.take(places), schedule))

    def renew(self) -> None:
        """Fit afresh all the series that are due, in as few batches as their columns allow."""
        alike = defaultdict(list)
        for part in sorted(self.due, key=lambda part: part[0][0]):
            alike[shared_key(part[1])].append(part)
        for parts in alike.values():
            members, panels, schedules = zip(*parts, strict=True)
            self._renew(np.concatenate(members), stack(panels), stack(schedules))

    def _renew(self, members: Ints, data: Panel, schedule: Renewal) -> None:
        def keep(batch: Batch) -> None:
            places = batch.members
            fresh: Fitted = batch.settled().fitted
            fitted = replace(fresh, data=data.take(places), renewal=take(schedule, places))
            self.batches.append(Batch(members[places], fitted, batch.is_by_series))

        ends = data.offsets[:-1] + schedule.last_fit
        training = data.until(schedule.last_fit - gaps_before(data.y, ends))
        # The notices were given when the rows came.
        with holding_notices([]), Report(self.rows.ids.only(members), True) as report:
            fit_in_batches(self.renewing_settings, training, np.arange(len(members)), report, keep)


def _fresh_batches(job: Job, rows: Rows, needs_fit: Flags) -> tuple[list[Batch], dict[int, str]]:
    """Fit the flagged series on all their rows, and say why any cannot be."""
    if not needs_fit.any():
        return [], {}
    series = LongSeries(rows.where(needs_fit[rows.series]))
    series.notify()
    with Report(rows.ids, False) as report:
        batches = kept_fits(job, series, np.flatnonzero(needs_fit), report)
    return batches, report.failures


def updated(job: Job, fits: SeriesFits, new: Rows) -> SeriesFits:
    """Return the fits with new rows. A series with no fit gets one once it has enough."""
    _refuse_bad_values(job, new)
    merge = merged(fits.rows, new)
    if not len(merge.changed):
        return fits
    rows = merge.rows
    _refuse_lone_leap(rows, merge.changed)
    batches = [replace(batch, members=merge.numbers[batch.members]) for batch in fits.batches]
    with Report(rows.ids, True, cure="; nothing was updated") as report:
        update = _Update(job, merge, report)
        in_threads(update.take_through, batches, SECONDS_A_BATCH / 10)
        update.renew()
    if any(changes.counts for _, changes in update.changes):
        notify_once(sorted(update.changes, key=lambda part: part[0]), rows.ids.texts, rows.clock)
    fresh, failures = _fresh_batches(job, rows, update.needs_fit)

    reasons = dict(zip(merge.numbers.tolist(), fits.reasons, strict=True))
    for member, reason in sorted(failures.items()):
        if job.raises and reasons.get(member, "") is None:
            raise ValueError(report.named(member, reason) + "; nothing was updated")
    new_failures = {member: why for member, why in failures.items() if not reasons.get(member)}
    notify_failures(new_failures, rows.ids, "has no model yet for")
    reasons |= {
        member: failures.get(member) for member in np.flatnonzero(update.needs_fit).tolist()
    }
    by_member = [reasons[member] for member in range(len(rows.ids))]
    return SeriesFits(rows, joined([*update.batches, *fresh]), by_member)
