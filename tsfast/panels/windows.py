"""Forecasts the series of a long table from past cutoffs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tsfast._protocol import needs_of
from tsfast.base.checks import Floats, Ints
from tsfast.data.long_series import LongSeries, Rows
from tsfast.data.notices import notify
from tsfast.data.panel import Panel
from tsfast.data.timeline import Timeline
from tsfast.distributions.table import ForecastTable
from tsfast.evaluation.rolling import Rolled, origins_from, roll, timeline_from
from tsfast.models.base import Model
from tsfast.panels.job import Failures, Job, notify_skipped

_NEVER = np.iinfo(np.int64).min


@dataclass(frozen=True)
class Plan:
    """The last `windows` origins of each series, or without them all from `start`. They lie `step`
    apart, and there is a fresh fit at every `refit`-th; 0 for the first alone."""

    windows: int | None
    step: int
    refit: int
    start: Any = None


@dataclass(frozen=True)
class Stage:
    """Cutoffs that all series share, and the model that learned from them all up to the first."""

    limits: Ints
    model: Model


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
    def merged(parts: "list[Windows]") -> "Windows":
        """Of parts that follow each other in time."""
        order = np.argsort(np.concatenate([each.members for each in parts]), kind="stable")
        names = ("members", "origins", "cutoffs", "targets", "actual")
        members, origins, cutoffs, targets, actual = (
            np.concatenate([getattr(each, name) for each in parts])[order] for name in names
        )
        table = ForecastTable.stacked([each.table for each in parts]).rows(order)

        def series(member: int) -> Panel:
            return next(each for each in parts if member in each.members).series(member)

        return Windows(members, origins, cutoffs, targets, actual, table, series)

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


def _last_given(rows: Rows, members: Ints, limits: Ints) -> tuple[Ints, Ints]:
    """A cutoff that falls on an absent time moves back to the last one that was given."""
    ends, firsts = np.unique(_ends_at(rows.offsets, rows.ticks, members, limits), return_index=True)
    return members[firsts], rows.ticks[ends - 1]


def _limits(job: Job, whole: LongSeries, plan: Plan, members: Ints) -> tuple[Ints, Ints, Failures]:
    """Counts back from each member's own end. Returns the windows' series and last times, and the
    series that are too short for some."""
    h, panel, windows, step = job.request.h, whole.panel, plan.windows or 0, plan.step
    needed, lengths = h + step * (windows - 1) + 1, panel.lengths[members]

    def refuse(member: int) -> None:
        raise ValueError(
            f"{windows} windows of {h} steps, {step} apart, need at least {needed} values, but it "
            f"has {len(whole.series(member).y)}; use fewer windows or a shorter horizon"
        )

    failures = job.each_series(members[lengths < needed], whole.rows.ids, refuse)
    possible = min(windows, int(lengths.max()) // step + 1)
    job.request.require_memory(
        possible * panel.count, f"in {possible:,} windows of {panel.count:,} series"
    )
    origins = lengths[:, None] - h - step * np.arange(possible)[::-1]
    members = members[np.nonzero(origins > 0)[0]]
    return members, whole.ticks[panel.offsets[members] + origins[origins > 0] - 1], failures


def pooled_stages(job: Job, rows: Rows, plan: Plan) -> list[Stage]:
    """The cutoffs are those of the series that ends last."""
    whole = LongSeries(rows, 1)
    lengths = whole.panel.lengths
    lasts = np.where(lengths, whole.ticks.take(whole.panel.offsets[1:] - 1, mode="clip"), _NEVER)
    limits = _limits(job, whole, plan, np.lexsort((lengths, lasts))[-1:])[1]
    return [
        Stage(own, job.pooled(LongSeries(rows.where(rows.ticks <= own[0]), 1)).model)
        for own in np.split(limits, np.arange(0, len(limits), plan.refit or len(limits) + 1)[1:])
        if len(own)
    ]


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
        own, limits = np.flatnonzero(back == number), np.full(panel.count, _NEVER)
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


def _at_cutoffs(
    job: Job, whole: LongSeries, members: Ints, limits: Ints, refit: int
) -> tuple[Windows, Failures]:
    members, cutoffs = _last_given(whole.rows, members, limits)

    def origins_of(member: int) -> tuple[Timeline, Ints]:
        observed = whole.rows.observations(member)
        own = cutoffs[slice(*members.searchsorted([member, member + 1]))]
        assert observed.times is not None
        timeline = Timeline.of(observed, int(observed.times.ticks.searchsorted(own[0], "right")))
        ticks = (timeline.series.calendar or observed.times).ticks
        return timeline, ticks.searchsorted(own, "right")

    if refit == 1 and not job.x_names:
        return _refitted(job, whole, members, cutoffs)
    return _updated(job, whole.rows, np.unique(members), refit, origins_of)


def _in_stages(
    job: Job, whole: LongSeries, stages: list[Stage], refit: int
) -> tuple[Windows, Failures]:
    """A series has the windows whose cutoffs fall within it."""
    rows, parts = whole.rows, []
    failures: Failures = {}
    firsts, lasts = (
        rows.ticks.take(at, mode="clip") for at in (rows.offsets[:-1], rows.offsets[1:] - 1)
    )
    for stage in stages or [Stage(rows.ticks[:0], job.model)]:
        members, places = np.nonzero(
            (firsts[:, None] <= stage.limits) & (stage.limits < lasts[:, None])
        )
        own = replace(job, model=stage.model)
        found, failed = _at_cutoffs(own, whole, members, stage.limits[places], int(refit == 1))
        parts.append(found)
        failures |= failed
    found = Windows.merged(parts)
    if lacking := len(rows.ids) - len({*found.members.tolist(), *failures}):
        notify(
            f"{lacking:,} series lie wholly before or after the cutoffs, and have no window; "
            "a pooled model cuts all series at the same times"
        )
    return found, failures


def windows_of(job: Job, rows: Rows, plan: Plan, stages: list[Stage] | None = None) -> Windows:
    """`stages` are given where `rows` are only a part of the panel."""

    def from_start(member: int) -> tuple[Timeline, Ints]:
        timeline, first = timeline_from(rows.observations(member), plan.start)
        return timeline, origins_from(first, len(timeline.series.y), job.request.h, plan.step)

    pools = stages is not None or (needs_of(job.model).pools and len(rows.ids) > 1)
    if plan.windows is None:
        if pools:
            notify("with --start each series trains a net of its own; --windows pools them")
        found, failures = _updated(job, rows, np.unique(rows.series), plan.refit, from_start)
    else:
        (whole := LongSeries(rows, 1)).notify()
        if pools:
            stages = pooled_stages(job, rows, plan) if stages is None else stages
            found, failures = _in_stages(job, whole, stages, plan.refit)
        else:
            members, limits, short = _limits(job, whole, plan, np.arange(len(rows.ids)))
            found, failures = _at_cutoffs(job, whole, members, limits, plan.refit)
            failures |= short
    notify_skipped(failures, len(rows.ids), "windows in ")
    return found
