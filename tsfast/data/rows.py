"""Holds a long table's rows as they were given, by series and then by time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from tsfast._records import record
from tsfast.base.by_series import offsets_of, ranges
from tsfast.base.checks import Flags, Floats, Ints
from tsfast.data.calendar import Clock
from tsfast.data.explanatory import Explanatory
from tsfast.data.frames import LongTable
from tsfast.data.ids import SeriesIds
from tsfast.data.inputs import Observations
from tsfast.data.many import is_in_order, row_order
from tsfast.data.panel import Categories, indicator_name, places_by_value
from tsfast.data.times import Times, on_clock


@record("shared-times")
@dataclass(frozen=True)
class SharedTimes:
    """The times of many series, in which equal lists are kept once.

    `ticks` holds the distinct lists end to end, between `bounds`. `numbers` picks each series' own.
    """

    ticks: Ints
    bounds: Ints
    numbers: Ints

    @staticmethod
    def of(ticks: Ints, offsets: Ints) -> "SharedTimes":
        """Find the distinct lists among the ticks of series that lie end to end."""
        lists: dict[bytes, int] = {}
        edges = offsets.tolist()
        numbers = [
            lists.setdefault(ticks[first:end].tobytes(), len(lists))
            for first, end in pairwise(edges)
        ]
        sizes = np.array([len(raw) // ticks.itemsize for raw in lists])
        distinct = np.frombuffer(b"".join(lists), dtype=np.int64)
        return SharedTimes(distinct, offsets_of(sizes), np.array(numbers, dtype=np.int64))

    @cached_property
    def lengths(self) -> Ints:
        """The number of each series' times."""
        return np.diff(self.bounds)[self.numbers]

    def of_series(self, member: int) -> Ints:
        """Return the ticks of one series."""
        number = self.numbers[member]
        return self.ticks[self.bounds[number] : self.bounds[number + 1]]

    def groups(self) -> Iterator[tuple[Ints, Ints]]:
        """Yield the series that share each list, and its ticks."""
        for _, members in places_by_value(self.numbers):
            yield members, self.of_series(members[0])


@record("rows")
@dataclass(frozen=True)
class Rows:
    """The sorted rows of a long table, as numbers.

    The first column of `numbers` is y. The others come from the frame's `x_columns`, with an
    indicator for every one of the `categories`.
    """

    ids: SeriesIds
    times: SharedTimes
    clock: Clock
    numbers: Floats
    x_columns: list[Any]
    categories: Categories

    @staticmethod
    def of(table: LongTable, x_columns: list[Any], like: "Rows | None" = None) -> "Rows":
        """Sort a table's rows. `like` gives the clock and the kinds of column of earlier rows."""
        clock = table.clock if like is None else like.clock
        ticks = on_clock(table.ticks, table.clock, clock, "the new rows'")
        x = table.explanatory(x_columns, None if like is None else like.x)
        numbers = np.column_stack([table.target(), x.values])
        if not is_in_order(table.series, ticks):
            order = row_order(table.series, ticks)
            ticks = ticks[order]
            numbers = numbers[order]
        times = SharedTimes.of(ticks, offsets_of(np.bincount(table.series)))
        return Rows(table.ids, times, clock, numbers, x_columns, x.categories)

    @property
    def x(self) -> Explanatory:
        """The names and the categories of the explanatory columns, with no rows."""
        names = []
        for column in self.x_columns:
            if column in self.categories:
                names += [indicator_name(column, label) for label in self.categories[column]]
            else:
                names.append(column)
        return Explanatory(np.empty((0, len(names))), names or None, self.categories)

    @cached_property
    def offsets(self) -> Ints:
        """Where each series' rows begin, and where the last one's end."""
        return offsets_of(self.times.lengths)

    @cached_property
    def ticks(self) -> Ints:
        """The time of each row."""
        return self.times.ticks[ranges(self.times.bounds[self.times.numbers], self.times.lengths)]

    @cached_property
    def series(self) -> Ints:
        """The series of each row."""
        return np.arange(len(self.ids)).repeat(self.times.lengths)

    @cached_property
    def last_ticks(self) -> Ints:
        """Each series' last time. It has no meaning for a series with no rows."""
        return np.append(self.times.ticks, 0)[self.times.bounds[self.times.numbers + 1] - 1]

    def with_rows(self, ids: SeriesIds, lengths: Ints, ticks: Ints, numbers: Floats) -> "Rows":
        """Return other sorted rows, which have the same columns."""
        times = SharedTimes.of(ticks, offsets_of(lengths))
        return replace(self, ids=ids, times=times, numbers=numbers)

    def where(self, is_kept: Flags) -> "Rows":
        """Return only the flagged rows. Every series keeps its number, even if it has none."""
        lengths = np.bincount(self.series[is_kept], minlength=len(self.ids))
        return self.with_rows(self.ids, lengths, self.ticks[is_kept], self.numbers[is_kept])

    def only(self, members: Ints) -> "Rows":
        """Return the rows of only these series, numbered afresh."""
        lengths = self.times.lengths[members]
        kept = ranges(self.offsets[members], lengths)
        return self.with_rows(self.ids.only(members), lengths, self.ticks[kept], self.numbers[kept])

    def without_empty_series(self) -> "Rows":
        """Return only the series that have rows."""
        return self.only(np.flatnonzero(self.times.lengths))

    def with_categories(self, categories: Categories) -> "Rows":
        """Return the rows with an indicator for each of these categories, which include theirs."""
        if categories == self.categories:
            return self
        wider = replace(self, categories=categories)
        columns = dict(zip(self.x.names or (), self.numbers[:, 1:].T, strict=True))
        for column, labels in categories.items():
            known = self.categories[column]
            # A row with no category is blank in every indicator.
            absent = 0 * columns[indicator_name(column, known[0])] if known else np.nan
            for label in labels:
                columns.setdefault(
                    indicator_name(column, label), absent + np.zeros(len(self.numbers))
                )
        x = [columns[name] for name in wider.x.names or ()]
        return replace(wider, numbers=np.column_stack([self.numbers[:, 0], *x]))

    def ends_at(self, members: Ints, limits: Ints) -> Ints:
        """Return the position after each member's last row whose time is at most its limit."""
        return ends_at(self.offsets, self.ticks, members, limits)

    def observations(self, member: int) -> Observations:
        """Return the rows of one series."""
        numbers = self.numbers[self.offsets[member] : self.offsets[member + 1]]
        return Observations(numbers, Times(self.times.of_series(member), self.clock), self.x)


def ends_at(offsets: Ints, ticks: Ints, members: Ints, limits: Ints) -> Ints:
    """Return the position after each member's last tick that is at most its limit."""
    # A binary search, of all the members at once.
    low = offsets[members]
    high = offsets[members + 1]
    while (is_open := low < high).any():
        middle = (low + high) // 2
        is_later = is_open & (ticks.take(middle, mode="clip") <= limits)
        low = np.where(is_later, middle + 1, low)
        high = np.where(is_later | ~is_open, high, middle)
    return low
