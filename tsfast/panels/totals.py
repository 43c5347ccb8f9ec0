"""Sums a panel's series into its totals."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tsfast.base.by_series import ranges
from tsfast.base.checks import Flags, Floats, Ints
from tsfast.data.ids import SeriesIds
from tsfast.data.long_series import LongSeries
from tsfast.data.rows import Rows
from tsfast.panels.job import Job
from tsfast.panels.predicting import TIMES_FOR_A_STEP

_MOST_ROWS_AT_ONCE = 2_000_000
# Four weeks of days, so that neither a weekday nor a promotion is carried through a gap.
_VALUES_FOR_A_GAP = 28


@dataclass(frozen=True)
class Hierarchy:
    """The totals' `ids`, and by grouping and series, the number of the total that holds it."""

    ids: SeriesIds
    holders: Ints

    @staticmethod
    def of(series_ids: SeriesIds, groupings: list[list[Any]]) -> "Hierarchy":
        """Find the totals of each grouping, in the order of their ids."""
        ids = series_ids.only(np.arange(0))
        holders = np.zeros((len(groupings), len(series_ids)), dtype=np.int64)
        for holder, grouping in zip(holders, groupings, strict=True):
            kept, numbers = series_ids.in_columns(grouping).distinct()
            holder[:] = len(ids) + numbers
            columns = dict(zip(grouping, kept.values, strict=True))
            values = [columns.get(name, [None] * len(kept)) for name in series_ids.names]
            ids = ids.followed_by(replace(series_ids, values=values))
        ids, numbers = ids.distinct()
        return Hierarchy(ids, numbers[holders])

    def summed(self, by_series: Floats) -> Floats:
        """Return the sums of an array whose first axis is by series."""
        sums = np.zeros((len(self.ids), *by_series.shape[1:]))
        for holder in self.holders:
            order = np.argsort(holder, kind="stable")
            totals, firsts = np.unique(holder[order], return_index=True)
            sums[totals] = np.add.reduceat(by_series[order], firsts)
        return sums

    def shared_out(self, by_total: Floats) -> Floats:
        """Return, for each series, the sum of the entries of the totals that hold it."""
        return np.asarray(by_total[self.holders].sum(axis=0))


def _recent_means(values: Floats, is_given: Flags, seen_counts: Ints) -> Floats:
    """Return, by series and time, the mean of its latest given values, or 0 before the first."""
    given_first = np.take_along_axis(values, np.argsort(~is_given, axis=1, kind="stable"), axis=1)
    shares = np.where(np.isfinite(given_first), given_first, 0) / _VALUES_FOR_A_GAP
    running = np.pad(shares.cumsum(axis=1), [(0, 0), (1, 0)])
    counts = np.minimum(seen_counts, _VALUES_FOR_A_GAP)
    sums = np.take_along_axis(running, seen_counts, axis=1)
    sums -= np.take_along_axis(running, seen_counts - counts, axis=1)
    return sums * (_VALUES_FOR_A_GAP / np.maximum(counts, 1))


def summed_rows(series: LongSeries, hierarchy: Hierarchy, fills_gaps: bool = True) -> Rows:
    """Return each total's rows, from its first series' first value to the panel's last time.

    A series counts as 0 before its first value. Where it has none after that, it counts as the
    mean of its latest, which reads no later row; or without `fills_gaps`, the total is unknown.
    """
    panel = series.panel
    times = np.unique(series.ticks)
    count = len(hierarchy.ids)
    sums = np.zeros((count, len(times)))
    begun_counts = np.zeros((count, len(times)))
    given_counts = np.zeros((count, len(times)))
    size = _MOST_ROWS_AT_ONCE // max(len(times), 1) + 1
    for first in range(0, panel.count, size):
        members = np.arange(first, min(first + size, panel.count))
        rows = slice(panel.offsets[first], panel.offsets[members[-1] + 1])
        values = np.full((len(members), len(times)), np.nan)
        places = np.arange(len(members)).repeat(panel.lengths[members])
        values[places, times.searchsorted(series.ticks[rows])] = panel.y[rows]
        is_given = np.isfinite(values)
        seen_counts = np.cumsum(is_given, axis=1)
        filled = np.where(is_given, values, _recent_means(values, is_given, seen_counts))
        part = Hierarchy(hierarchy.ids, hierarchy.holders[:, members])
        sums += part.summed(filled)
        begun_counts += part.summed((seen_counts > 0).astype(np.float64))
        given_counts += part.summed(is_given.astype(np.float64))
    sums[given_counts < (1 if fills_gaps else np.maximum(begun_counts, 1))] = np.nan
    lengths = np.count_nonzero(begun_counts, axis=1)
    kept = ranges(len(times) - lengths, lengths)
    values = sums[np.arange(count).repeat(lengths), kept]
    bare = replace(series.rows, x_columns=[], categories={})
    return bare.with_rows(hierarchy.ids, lengths, times[kept], values[:, None])


def refuse_mixed_steps(series: LongSeries) -> None:
    """Raise unless all the series that are long enough to show a step keep the same one."""
    ids = series.rows.ids
    examples: dict[tuple[str, int], str] = {}
    for members, calendar in series.panel.calendars():
        if series.panel.lengths[members[0]] < TIMES_FOR_A_STEP:
            continue
        if calendar is None:
            raise ValueError(
                f"totals needs times with a steady step; {ids.quoted(members[0])} has none"
            )
        examples.setdefault((calendar.unit, calendar.step), ids.quoted(members[0]))
    if len(examples) > 1:
        first, second, *_ = examples.values()
        raise ValueError(
            f"totals needs series of one step, but those of {first} and {second} differ; put them "
            "on one step first"
        )


def direct_job(job: Job) -> Job:
    """Return the job that forecasts the totals themselves. One that fails is left to its sum."""
    return replace(job, x_names=[], on_error="skip", groupings=[])
