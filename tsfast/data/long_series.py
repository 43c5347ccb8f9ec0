"""The series of a long table, each on its calendar, with the times and the X of its forecast."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from tsfast.base import checks as check
from tsfast.base.checks import Flags, Floats, Ints
from tsfast.data.calendar import Calendar, Clock
from tsfast.data.explanatory import Explanatory
from tsfast.data.frames import LongTable
from tsfast.data.frequency import place
from tsfast.data.inputs import Observations
from tsfast.data.many import alike, notify_once, row_order
from tsfast.data.notices import Changes
from tsfast.data.panel import Panel
from tsfast.data.times import Times, on_clock


def _typical_calendar(ticks: Ints, clock: Clock) -> Calendar:
    """For the forecast's times, where the series has no calendar of its own."""
    gaps = np.diff(np.unique(ticks))
    if not len(gaps) and clock.resolution is not None:
        raise ValueError("it has a single time, which shows no step; at least 2 are needed")
    return Calendar(ticks, clock, step=np.sort(gaps)[len(gaps) // 2].item() if len(gaps) else 1)


@dataclass(frozen=True)
class Rows:
    """A table's rows as they were given, by series and then by time. The first column of `numbers`
    is y, and `x` describes the others."""

    ids: Any
    series: Ints
    ticks: Ints
    clock: Clock
    numbers: Floats
    x: Explanatory

    @staticmethod
    def of(table: LongTable, x_names: list[str]) -> "Rows":
        order, x = row_order(table.series, table.ticks), table.explanatory(x_names)
        numbers = np.column_stack([table.target(), x.values])[order]
        return Rows(
            table.ids,
            table.series[order],
            table.ticks[order],
            table.clock,
            numbers,
            replace(x, values=x.values[:0]),
        )

    @cached_property
    def offsets(self) -> Ints:
        return np.searchsorted(self.series, np.arange(len(self.ids) + 1))

    def where(self, kept: Flags) -> Self:
        return replace(
            self, series=self.series[kept], ticks=self.ticks[kept], numbers=self.numbers[kept]
        )

    def observations(self, member: int) -> Observations:
        own = slice(*self.offsets[member : member + 2])
        return Observations(self.numbers[own], Times(self.ticks[own], self.clock), self.x)


class LongSeries:
    """`panel` holds the values of all, and `ticks` their times. Those without rows have none, nor
    have the `failures`, which have no place on a calendar."""

    def __init__(self, rows: Rows, h: int) -> None:
        count, clock, self.rows = len(rows.ids), rows.clock, rows
        self.failures: dict[int, Exception] = {}
        self.future_ticks = np.zeros((count, h), dtype=np.int64)
        self._changed: list[tuple[list[int], Changes]] = []
        lengths, placed = np.zeros(count, dtype=np.int64), []
        present = np.flatnonzero(np.diff(rows.offsets))
        for members, ticks, wide in alike(present, rows.offsets, rows.ticks, rows.numbers):
            changes = Changes()
            try:
                wide, ticks, calendar = place(ticks, clock, wide, changes)
                self.future_ticks[members] = (calendar or _typical_calendar(ticks, clock)).future(h)
            except ValueError as error:
                self.failures |= dict.fromkeys(members, error)
                continue
            lengths[members] = len(ticks)
            placed.append((np.array(members), calendar, ticks, wide))
            self._changed.append((members, changes))
        offsets = np.append(0, np.cumsum(lengths))
        columns, self.ticks = (
            np.empty((rows.numbers.shape[1], offsets[-1])),
            np.empty(offsets[-1], np.int64),
        )
        self.calendars = np.full(count, None)
        for own, calendar, ticks, wide in placed:
            places = offsets[own, None] + np.arange(len(ticks))
            columns[:, places] = wide.reshape(len(ticks), len(own), -1).T
            self.ticks[places], self.calendars[own] = ticks, calendar
        groups = [each[:2] for each in placed]
        self.panel = Panel(columns[0], columns[1:], ends=offsets[1:], groups=groups)

    def notify(self) -> None:
        notify_once(self._changed, self.rows.ids, self.rows.clock)

    def in_step(self, h: int) -> Flags:
        """By series, whether no holiday or clock change falls in it or in its next h steps."""
        steady = np.ones(self.panel.count, dtype=bool)
        for members, calendar in self.panel.calendars():
            if calendar is not None and calendar.can_slip:
                slots = calendar.slots(np.append(calendar.ticks, calendar.future(h)))
                steady[members] = (np.diff(slots) == 1).all()
        return steady

    def series(self, member: int) -> Panel:
        if member in self.failures:
            raise ValueError(str(self.failures[member]))
        own, x = slice(*self.panel.offsets[member : member + 2]), self.rows.x
        check.refuse_infinity("y", self.panel.y[own])
        check.refuse_infinity("X", self.panel.x[:, own].T)
        series = Panel(
            self.panel.y[own],
            self.panel.x[:, own].copy(),
            self.calendars[member],
            x.names,
            0,
            x.categories or None,
        )
        return series.with_categories_seen()


class Future:
    """The rows of X for the times to come. Without an id column, they serve every series."""

    def __init__(self, table: LongTable, x: Explanatory, clock: Clock) -> None:
        table = replace(table, ticks=on_clock(table.ticks, table.clock, clock, "future's"))
        order = np.lexsort((table.ticks, table.series))
        self._ticks, self._x = table.ticks[order], replace(x, values=x.values[order])
        bounds = np.searchsorted(table.series[order], np.arange(len(table.ids) + 1)).tolist()
        self._rows = dict(zip(table.ids, map(slice, bounds, bounds[1:]), strict=False))
        self._shared, self._clock = table.names.id not in table.frame.columns, clock

    def rows(self, name: object, ticks: Ints) -> Explanatory:
        own = slice(None) if self._shared else self._rows.get(name, slice(0))
        first, end = (np.searchsorted(self._ticks[own], ticks, side) for side in ("left", "right"))
        if (wrong := end - first != 1).any():
            found, time = (end - first)[wrong][0], self._clock.name(ticks[wrong][0])
            raise ValueError(
                f"future needs one row for each forecast time, but has {found} for {time}"
            )
        return replace(self._x, values=self._x.values[own][first])
