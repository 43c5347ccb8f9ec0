"""Holds series as flat values and offsets. One series is a panel of one."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tsfast._records import record
from tsfast.base.by_series import offsets_of, shared_key
from tsfast.base.by_series import ranges as ranges
from tsfast.base.checks import Flags, Floats, Ints
from tsfast.data.calendar import Calendar
from tsfast.data.values import following

Categories: TypeAlias = dict[str, list[str]]
Groups: TypeAlias = list[tuple[Ints, Calendar | None]]


def indicator_name(column: str, category: str) -> str:
    """Return the name of the column that flags one category of a categorical column."""
    return f"{column}={category}"


def places_by_value(values: Ints) -> Iterator[tuple[int, Ints]]:
    """Yield each distinct value, in ascending order, with the places at which it stands."""
    if len(values) and values.min() == values.max():
        yield int(values[0]), np.arange(len(values))
        return
    order = np.argsort(values, kind="stable")
    distinct, firsts = np.unique(values[order], return_index=True)
    yield from zip(distinct.tolist(), np.split(order, firsts[1:]), strict=False)


@record("panel")
@dataclass(frozen=True)
class Panel:
    """The values of one or more series, with their columns and calendars.

    An origin is the position in `y` after the last value known.

    y: the values of all the series, end to end. NaN is a gap.
    x: a row for each explanatory column. For one series it may run on past the end of `y`.
    calendar: that of a lone series.
    first_row: how many rows came before each series' first one here.
    categories: those of each categorical column of X, which `x` holds as indicators.
    ends, groups: for several series, where each ends in `y`, and the members of each calendar.
    name: the id of a lone series that came with one.
    coming_x: for several series, the columns after their ends, by column, series and step.
    """

    y: Floats
    x: Floats
    calendar: Calendar | None = None
    x_names: list[str] | None = None
    first_row: int = 0
    categories: Categories | None = None
    ends: Ints | None = None
    groups: Groups | None = None
    name: str | None = None
    coming_x: Floats | None = None

    def with_series(self, y: Floats, x: Floats, lengths: Ints, groups: Groups) -> Self:
        """Return a panel of other series, whose columns have the same names."""
        other = replace(self, y=y, x=x, coming_x=None)
        if len(lengths) == 1:
            return replace(other, calendar=groups[0][1], ends=None, groups=None)
        return replace(other, calendar=None, ends=np.cumsum(lengths), groups=groups)

    @cached_property
    def offsets(self) -> Ints:
        """Where each series begins in `y`, and where the last one ends."""
        ends = [len(self.y)] if self.ends is None else self.ends
        return np.concatenate([[0], ends], dtype=np.int64)

    @property
    def count(self) -> int:
        """The number of series."""
        return len(self.offsets) - 1

    @cached_property
    def lengths(self) -> Ints:
        """The number of rows of each series."""
        return self.offsets[1:] - self.offsets[:-1]

    def calendars(self) -> Groups:
        """Return each calendar, after the numbers of the series that keep it."""
        if self.groups is None:
            return [(np.zeros(1, dtype=np.int64), self.calendar)]
        return self.groups

    @cached_property
    def group_numbers(self) -> Ints:
        """Each series' place in `calendars()`."""
        numbers = np.zeros(self.count, dtype=np.int64)
        for number, (members, _) in enumerate(self.calendars()):
            numbers[members] = number
        return numbers

    def by_row(self, by_calendar: Sequence[NDArray[Any]]) -> NDArray[Any]:
        """Return values for all the rows, given them for the rows of each calendar."""
        if self.groups is None:
            return by_calendar[0]
        return np.concatenate([by_calendar[number] for number in self.group_numbers.tolist()])

    def series_of(self, origins: Ints) -> Ints:
        """Return the series in which each origin lies."""
        return self.offsets[1:-1].searchsorted(origins).astype(np.int64, copy=False)

    def rows_of(self, origins: Ints) -> Ints:
        """Return origins as their own series count them."""
        return origins - self.offsets[self.series_of(origins)] + self.first_row

    def following(self, origins: Ints, h: int) -> Floats:
        """Return the h values after each origin, with NaN past the end of its series."""
        values = following(self.y, origins, h)
        if self.ends is not None:
            rows_left = self.ends[self.series_of(origins)] - origins
            values[np.arange(h) >= rows_left[:, None]] = np.nan
        return values

    def rows_after(self, counts: Ints) -> Ints:
        """Return the positions of all but the first rows of each series."""
        return ranges(self.offsets[:-1] + counts, self.lengths - counts)

    def counted(self, flags: Flags) -> Ints:
        """Return how many of each series' values are flagged."""
        return np.diff(np.flatnonzero(flags).searchsorted(self.offsets))

    def nth(self, flags: Flags, n: int = 0) -> Ints:
        """Return the row of each series' n-th flagged value, from 0, or else its length."""
        flagged = np.append(np.flatnonzero(flags), len(self.y))
        positions = flagged.take(flagged.searchsorted(self.offsets[:-1]) + n, mode="clip")
        return np.minimum(positions, self.offsets[1:]) - self.offsets[:-1]

    def head(self, counts: Ints | int) -> Self:
        """Return the first rows of each series. Several series keep their calendars uncut."""
        if self.ends is None:
            return self.rows(0, int(np.max(counts)))
        counts = np.minimum(counts, self.lengths)
        if (counts == self.lengths).all() and self.coming_x is None:
            return self
        kept = ranges(self.offsets[:-1], counts)
        return replace(
            self, y=self.y[kept], x=self.x[:, kept], ends=np.cumsum(counts), coming_x=None
        )

    def until(self, counts: Ints) -> Self:
        """Return the first rows of each series, on calendars that end with them."""
        head = self.head(counts)
        if head is self or head.groups is None:
            return head
        groups = [
            (members[places], calendar and calendar.rows(slice(length)))
            for members, calendar in head.groups
            for length, places in places_by_value(head.lengths[members])
        ]
        return replace(head, groups=groups)

    def followed_by(self, columns: Floats, counts: Ints, groups: Groups) -> Self:
        """Return longer series, on new calendars. `columns` holds the new y, and then the new x."""
        places = self.offsets[1:].repeat(counts)
        y = np.insert(self.y, places, columns[0])
        x = np.insert(self.x, places, columns[1:], axis=1)
        return self.with_series(y, x, self.lengths + counts, groups)

    def take(self, members: Ints) -> Self:
        """Return only these series, in this order."""
        if len(members) == self.count and (members == np.arange(self.count)).all():
            return self
        lengths = self.lengths[members]
        kept = ranges(self.offsets[members], lengths)
        calendars = self.calendars()
        groups = [
            (places, calendars[number][1])
            for number, places in places_by_value(self.group_numbers[members])
        ]
        return self.with_series(self.y[kept], self.x.take(kept, axis=1), lengths, groups)

    @staticmethod
    def stack(panels: "Sequence[Panel]") -> "Panel":
        """Return one panel of the series of all these, in which equal calendars are one."""
        calendars: dict[Hashable, Calendar | None] = {}
        members_of = defaultdict(list)
        firsts = offsets_of(np.array([panel.count for panel in panels]))
        for panel, first in zip(panels, firsts, strict=False):
            for members, calendar in panel.calendars():
                key = shared_key(calendar)
                calendars[key] = calendar
                members_of[key].append(first + members)
        return panels[0].with_series(
            np.concatenate([panel.y for panel in panels]),
            np.hstack([panel.x for panel in panels]),
            np.concatenate([panel.lengths for panel in panels]),
            [(np.concatenate(members_of[key]), calendars[key]) for key in calendars],
        )

    def shared_key(self) -> Hashable:
        """Return what panels must agree on to be stacked."""
        return shared_key([len(self.x), self.x_names, self.first_row, self.categories])

    def with_coming(self, x: Floats) -> Self:
        """Return the panel with its columns' coming values, given by column, series and step."""
        if not len(x):
            return self
        if self.count > 1:
            return replace(self, coming_x=x)
        return replace(self, x=np.hstack([self.x, x[:, 0]]))

    def last(self, count: int | None) -> Self:
        """Return the last rows of one series. Several series must all be no longer than that."""
        if count is None or count >= len(self.y) or count >= self.lengths.max():
            return self
        return self.rows(len(self.y) - count)

    # The rest is for one series.

    def rows(self, first: int, end: int | None = None) -> Self:
        """Return a run of rows, which keep their numbers."""
        part = slice(first, end)
        return replace(
            self,
            y=self.y[part],
            x=self.x[:, part],
            calendar=self.calendar and self.calendar.rows(part),
            first_row=self.first_row + first,
        )

    def last_run(self, origin: int, history: int | None) -> int:
        """Return the start of the last `history` rows without a gap before an origin, or else 0."""
        if history is None or origin <= history:
            return 0
        latest = slice(origin - history, origin)
        if not (np.isnan(self.y[latest]).any() or np.isnan(self.x[:, latest]).any()):
            return latest.start
        # A look at the recent rows mostly spares a pass over the whole series.
        for first in (max(origin - 4 * history - 64, 0), 0):
            has_gap = np.isnan(self.y[first:origin]) | np.isnan(self.x[:, first:origin]).any(axis=0)
            edges = np.concatenate([[-1], np.flatnonzero(has_gap), [len(has_gap)]])
            if len(long_runs := np.flatnonzero(np.diff(edges) > history)):
                return first + int(edges[long_runs[-1] + 1]) - history
        return 0

    def index(self) -> Any:
        """Return the rows' times as the caller gave them, or else their numbers."""
        if self.calendar is None:
            return self.first_row + np.arange(len(self.y), dtype=np.int64)
        return self.calendar.clock.show(self.calendar.ticks)

    def future_index(self, h: int) -> Any:
        """Return the times, or else the numbers, of the next h rows."""
        if self.calendar is None:
            return self.first_row + len(self.y) + np.arange(h, dtype=np.int64)
        return self.calendar.clock.show(self.calendar.future(h))

    @property
    def source_names(self) -> list[str]:
        """The name of each row of `x`, where a category's indicators go by its own name."""
        sources = {
            indicator_name(column, label): column
            for column, labels in (self.categories or {}).items()
            for label in labels
        }
        names = self.x_names or [f"x{column}" for column in range(len(self.x))]
        return [sources.get(name, name) for name in names]

    @property
    def has_every_indicator(self) -> bool:
        """Whether it has categories, among which `with_categories_seen` has yet to choose."""
        return any(
            labels and indicator_name(column, labels[0]) in (self.x_names or ())
            for column, labels in (self.categories or {}).items()
        )

    def with_categories_seen(self, end: int | None = None) -> Self:
        """Keep the indicators of the categories that the rows before `end` show, in their order.

        The first category needs none: the others are measured from it.
        """
        if not self.has_every_indicator:
            return self
        assert self.categories is not None and self.x_names is not None
        columns = dict(zip(self.x_names, self.x, strict=True))
        seen = {}
        for column, labels in self.categories.items():
            indicators = {label: columns.pop(indicator_name(column, label)) for label in labels}
            firsts = {
                label: np.flatnonzero(indicator[:end] > 0)[:1].tolist()
                for label, indicator in indicators.items()
            }
            seen[column] = sorted(filter(firsts.get, labels), key=firsts.__getitem__) or labels[:1]
            for label in seen[column][1:]:
                columns[indicator_name(column, label)] = indicators[label]
        x = np.array(list(columns.values())).reshape(len(columns), len(self.y))
        return replace(self, x=x, x_names=list(columns), categories=seen)
