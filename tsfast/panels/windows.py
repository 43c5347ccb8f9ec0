"""Forecasts the series of a long table from past cutoffs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsfast._checks import Floats, Ints
from tsfast.data.long_series import LongSeries, Rows
from tsfast.data.panel import Panel
from tsfast.data.timeline import Timeline
from tsfast.distributions.table import ForecastTable
from tsfast.evaluation.rolling import Rolled, origins_from, roll, timeline_from
from tsfast.panels.job import Failures, Job, notify_skipped


@dataclass(frozen=True)
class Plan:
    """The last `windows` origins of each series, or without them all from `start`. They lie `step`
    apart, and there is a fresh fit at every `refit`-th; 0 for the first alone."""

    windows: int | None
    step: int
    refit: int
    start: Any = None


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

    def rolled(self, member: int) -> Rolled:
        own, series = slice(*self.members.searchsorted([member, member + 1])), self.series(member)
        targets = self.targets[own] if series.calendar else None
        return Rolled(series, self.origins[own], self.table.rows(own), self.actual[own], targets)


def _ends_at(offsets: Ints, ticks: Ints, members: Ints, limits: Ints) -> Ints:
    """The position after each member's last time that is at most its limit: many bisections."""
    low, high = offsets[members], offsets[members + 1]
    while (open_ := low < high).any():
        middle = (low + high) // 2
        later = open_ & (ticks.take(middle, mode="clip") <= limits)
        low, high = np.where(later, middle + 1, low), np.where(later | ~open_, high, middle)
    return low


def _cutoffs(job: Job, whole: LongSeries, windows: int, step: int) -> tuple[Ints, Ints, Failures]:
    """The windows' series and cutoffs, and the series that are too short for some. A cutoff that
    falls on an absent time moves back to the last one that was given."""
    h, panel, rows = job.request.h, whole.panel, whole.rows
    needed = h + step * (windows - 1) + 1

    def refuse(member: int) -> None:
        raise ValueError(
            f"{windows} windows of {h} steps, {step} apart, need at least {needed} values, but it "
            f"has {len(whole.series(member).y)}; use fewer windows or a shorter horizon"
        )

    failures = job.each_series(np.flatnonzero(panel.lengths < needed), rows.ids, refuse)
    possible = min(windows, int(panel.lengths.max()) // step + 1)
    job.request.require_memory(
        possible * panel.count, f"in {possible:,} windows of {panel.count:,} series"
    )
    origins = panel.lengths[:, None] - h - step * np.arange(possible)[::-1]
    members = np.nonzero(origins > 0)[0]
    limits = whole.ticks[panel.offsets[members] + origins[origins > 0] - 1]
    ends, firsts = np.unique(_ends_at(rows.offsets, rows.ticks, members, limits), return_index=True)
    return members[firsts], rows.ticks[ends - 1], failures


def _refitted(
    job: Job, whole: LongSeries, members: Ints, cutoffs: Ints
) -> tuple[Windows, Failures]:
    """The loop of `forecast` itself, so that each window's series go to the kernels together."""
    rows, panel, h = whole.rows, whole.panel, job.request.h
    table, targets = job.request.blank(len(members)), np.empty((len(members), h), dtype=np.int64)
    back = members.searchsorted(members, side="right") - np.arange(len(members))
    kept, stepless = np.ones(len(members), dtype=bool), np.zeros(len(members), dtype=bool)
    failures: Failures = {}
    for number in np.unique(back)[::-1]:
        own, limits = np.flatnonzero(back == number), np.full(panel.count, np.iinfo(np.int64).min)
        limits[members[own]] = cutoffs[own]
        known = LongSeries(rows.where(rows.ticks <= limits[rows.series]), h)
        found, failed = job.forecasts(known, members[own])
        table.write(own, found.rows(members[own]))
        targets[own], kept[own] = (
            known.future_ticks[members[own]],
            ~np.isin(members[own], list(failed)),
        )
        stepless[own], failures = ~known.calendars[members[own]].astype(bool), failed | failures
    ends = _ends_at(panel.offsets, whole.ticks, members, cutoffs)
    # Times that have no step cannot be foreseen, so the next rows stand for them.
    targets[stepless] = whole.ticks.take(ends[stepless, None] + np.arange(h), mode="clip")
    places = (
        _ends_at(panel.offsets, whole.ticks, members.repeat(h), targets.ravel()).reshape(-1, h) - 1
    )
    actual = np.where(whole.ticks[places] == targets, panel.y[places], np.nan)
    origins = (ends - panel.offsets[members])[kept]
    answers = targets[kept], actual[kept], table.rows(kept)
    return Windows(members[kept], origins, cutoffs[kept], *answers, whole.series), failures


def _updated(
    job: Job,
    rows: Rows,
    members: Ints,
    refit: int,
    origins_of: Callable[[int], tuple[Timeline, Ints]],
) -> tuple[Windows, Failures]:
    """Each series goes through `roll`, from its first origin on."""
    found: dict[int, Rolled] = {}
    h, empty = job.request.h, np.empty(0, dtype=np.int64)
    times: dict[int, tuple[Ints, Ints]] = {}

    def work(member: int) -> None:
        timeline, origins = origins_of(member)
        rolled = roll(job.model, timeline, origins, job.request, refit)
        ticks = (rolled.series.calendar or timeline.observed.times).ticks  # type: ignore[union-attr]
        targets = (
            ticks[origins[:, None] + np.arange(h)] if rolled.targets is None else rolled.targets
        )
        found[member], times[member] = rolled, (ticks[origins - 1], targets)

    failures = job.each_series(members, rows.ids, work)
    done = sorted(found)
    return Windows(
        np.repeat(done, [len(found[each].origins) for each in done]).astype(np.int64),
        np.concatenate([empty, *(found[each].origins for each in done)]),
        np.concatenate([empty, *(times[each][0] for each in done)]),
        np.vstack([empty.reshape(0, h), *(times[each][1] for each in done)]),
        np.vstack([np.empty((0, h)), *(found[each].actual for each in done)]),
        ForecastTable.stacked([job.request.blank(0), *(found[each].table for each in done)]),
        {each: found[each].series for each in done}.__getitem__,
    ), failures


def windows_of(job: Job, rows: Rows, plan: Plan) -> Windows:
    def from_start(member: int) -> tuple[Timeline, Ints]:
        timeline, first = timeline_from(rows.observations(member), plan.start)
        return timeline, origins_from(first, len(timeline.series.y), job.request.h, plan.step)

    def from_cutoffs(member: int) -> tuple[Timeline, Ints]:
        observed, own = (
            rows.observations(member),
            cutoffs[slice(*members.searchsorted([member, member + 1]))],
        )
        assert observed.times is not None
        timeline = Timeline.of(observed, int(observed.times.ticks.searchsorted(own[0], "right")))
        return timeline, (timeline.series.calendar or observed.times).ticks.searchsorted(
            own, "right"
        )

    short: Failures = {}
    if plan.windows is None:
        found, failures = _updated(job, rows, np.unique(rows.series), plan.refit, from_start)
    else:
        (whole := LongSeries(rows, 1)).notify()
        members, cutoffs, short = _cutoffs(job, whole, plan.windows, plan.step)
        if plan.refit == 1 and not job.x_names:
            found, failures = _refitted(job, whole, members, cutoffs)
        else:
            found, failures = _updated(job, rows, np.unique(members), plan.refit, from_cutoffs)
    notify_skipped(failures | short, len(rows.ids), "windows in ")
    return found
