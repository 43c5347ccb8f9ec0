"""Series as flat values and offsets. One series is a panel of one."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np

from tsfast._records import record
from tsfast.base.checks import Flags, Floats, Ints
from tsfast.data.calendar import Calendar
from tsfast.data.values import following

Categories: TypeAlias = dict[str, list[str]]
Groups: TypeAlias = list[tuple[Ints, Calendar | None]]


def indicator_name(column: str, category: str) -> str:
    return f"{column}={category}"


def ranges(starts: Ints, counts: Ints, steps: Ints | None = None) -> Ints:
    """Several arithmetic runs, end to end."""
    within = np.arange(counts.sum(), dtype=np.int64) - (np.cumsum(counts) - counts).repeat(counts)
    return starts.repeat(counts) + (within if steps is None else within * steps.repeat(counts))


@record("panel")
@dataclass(frozen=True)
class Panel:
    """`x` has a row for each explanatory series, and for one series may run on past the end of `y`.
    `first_row` counts the rows before y[0]. `categories` lists those of each categorical column of
    X, which `x` holds as indicators. `name` is the id of one series that came with one.

    With `ends`, there are several series end to end, and `groups` gives the members of each
    calendar. Their columns after their ends are in `coming_x`, by column, series and step.

    An origin is the position in `y` after the last value known.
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

    @cached_property
    def offsets(self) -> Ints:
        ends = [len(self.y)] if self.ends is None else self.ends
        return np.concatenate([[0], ends], dtype=np.int64)

    @property
    def count(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def lengths(self) -> Ints:
        return self.offsets[1:] - self.offsets[:-1]

    def calendars(self) -> Groups:
        return (
            [(np.zeros(1, dtype=np.int64), self.calendar)] if self.groups is None else self.groups
        )

    def series_of(self, origins: Ints) -> Ints:
        return self.offsets[1:-1].searchsorted(origins).astype(np.int64, copy=False)

    def rows_of(self, origins: Ints) -> Ints:
        """As each origin's own series counts them."""
        return origins - self.offsets[self.series_of(origins)] + self.first_row

    def following(self, origins: Ints, h: int) -> Floats:
        """The h values after each origin; NaN past the end of its series."""
        found = following(self.y, origins, h)
        if self.ends is not None:
            found[np.arange(h) >= (self.ends[self.series_of(origins)] - origins)[:, None]] = np.nan
        return found

    def counted(self, flags: Flags) -> Ints:
        """By series, how many of its values are flagged."""
        return np.diff(np.flatnonzero(flags).searchsorted(self.offsets))

    def nth(self, flags: Flags, n: int = 0) -> Ints:
        """By series, the row of its n-th flagged value, from 0; or its length if it has too few."""
        flagged = np.append(np.flatnonzero(flags), len(self.y))
        found = flagged.take(flagged.searchsorted(self.offsets[:-1]) + n, mode="clip")
        return np.minimum(found, self.offsets[1:]) - self.offsets[:-1]

    def head(self, counts: Ints | int) -> Self:
        """The first rows of each series."""
        if self.ends is None:
            return self.rows(0, int(np.max(counts)))
        counts = np.minimum(counts, self.lengths)
        kept = ranges(self.offsets[:-1], counts)
        return replace(
            self, y=self.y[kept], x=self.x[:, kept], ends=np.cumsum(counts), coming_x=None
        )

    def chosen(self, members: Ints) -> Self:
        """Some of several series, which ascend. One alone has its calendar."""
        kept = ranges(self.offsets[members], self.lengths[members])
        numbers = self.group_numbers[members]
        order = np.argsort(numbers, kind="stable")
        distinct, firsts = np.unique(numbers[order], return_index=True)
        calendars = [self.calendars()[each][1] for each in distinct]
        subset = replace(
            self, y=self.y[kept], x=self.x[:, kept], ends=None, groups=None, coming_x=None
        )
        if len(members) == 1:
            return replace(subset, calendar=calendars[0])
        groups = list(zip(np.split(order, firsts[1:]), calendars, strict=True))
        return replace(subset, ends=np.cumsum(self.lengths[members]), groups=groups)

    @cached_property
    def group_numbers(self) -> Ints:
        numbers = np.zeros(self.count, dtype=np.int64)
        for number, (members, _) in enumerate(self.calendars()):
            numbers[members] = number
        return numbers

    def with_coming(self, x: Floats) -> Self:
        """Return the panel with its columns' coming values, given by column, series and step."""
        if not len(x):
            return self
        if self.count > 1:
            return replace(self, coming_x=x)
        return replace(self, x=np.hstack([self.x, x[:, 0]]))

    # The rest is for one series.

    def rows(self, first: int, end: int | None = None) -> Self:
        part = slice(first, end)
        calendar, first_row = self.calendar and self.calendar.rows(part), self.first_row + first
        return replace(
            self, y=self.y[part], x=self.x[:, part], calendar=calendar, first_row=first_row
        )

    def last(self, count: int | None) -> Self:
        return self if count is None or count >= len(self.y) else self.rows(len(self.y) - count)

    def last_run(self, origin: int, history: int | None) -> int:
        """The start of the last `history` rows without a gap before an origin, or else 0."""
        if history is None or origin <= history:
            return 0
        latest = slice(origin - history, origin)
        if not (np.isnan(self.y[latest]).any() or np.isnan(self.x[:, latest]).any()):
            return latest.start
        for first in (max(origin - 4 * history - 64, 0), 0):
            broken = np.isnan(self.y[first:origin]) | np.isnan(self.x[:, first:origin]).any(axis=0)
            edges = np.concatenate([[-1], np.flatnonzero(broken), [len(broken)]])
            if len(runs := np.flatnonzero(np.diff(edges) > history)):
                return first + int(edges[runs[-1] + 1]) - history
        return 0

    def index(self) -> Any:
        if self.calendar is None:
            return self.first_row + np.arange(len(self.y), dtype=np.int64)
        return self.calendar.clock.show(self.calendar.ticks)

    def future_index(self, h: int) -> Any:
        if self.calendar is None:
            return self.first_row + len(self.y) + np.arange(h, dtype=np.int64)
        return self.calendar.clock.show(self.calendar.future(h))

    def with_categories_seen(self, end: int | None = None) -> Self:
        """From an indicator for every category, keeps those that the rows before `end` show, in
        the order in which they appear. The first needs none: the others are measured from it."""
        if not self.categories or self.x_names is None:
            return self
        rows, seen = dict(zip(self.x_names, self.x, strict=True)), {}
        for column, labels in self.categories.items():
            own = {label: rows.pop(indicator_name(column, label)) for label in labels}
            firsts = {
                label: np.flatnonzero(each[:end] > 0)[:1].tolist() for label, each in own.items()
            }
            seen[column] = sorted(filter(firsts.get, labels), key=firsts.__getitem__) or labels[:1]
            rows |= {indicator_name(column, label): own[label] for label in seen[column][1:]}
        x = np.array(list(rows.values())).reshape(len(rows), len(self.y))
        return replace(self, x=x, x_names=list(rows), categories=seen)
