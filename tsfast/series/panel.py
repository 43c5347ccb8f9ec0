"""The series of a long table, each on its calendar, with the times and the X of its forecast."""

from dataclasses import replace

import numpy as np

from tsfast import _checks as check
from tsfast._checks import Ints
from tsfast.series.batch import Batch
from tsfast.series.calendar import Calendar, Clock
from tsfast.series.explanatory import Explanatory
from tsfast.series.frames import LongTable
from tsfast.series.frequency import place
from tsfast.series.many import alike, notify_once, row_order
from tsfast.series.notices import Changes
from tsfast.series.series import Series
from tsfast.series.times import on_clock


def _typical_calendar(ticks: Ints, clock: Clock) -> Calendar:
    """For the forecast's times, where the series has no calendar of its own."""
    gaps = np.diff(np.unique(ticks))
    if not len(gaps) and clock.resolution is not None:
        raise ValueError("it has a single time, which shows no step; at least 2 are needed")
    return Calendar(ticks, clock, step=np.sort(gaps)[len(gaps) // 2].item() if len(gaps) else 1)


class Panel:
    """`failures` holds the series that have no place on a calendar; they have no values."""

    def __init__(self, table: LongTable, x_names: list[str], h: int) -> None:
        count, clock = len(table.ids), table.clock
        order = row_order(table.series, table.ticks)
        bounds = np.searchsorted(table.series[order], np.arange(count + 1))
        self.x = table.explanatory(x_names)
        numbers = np.column_stack([table.target(), self.x.values])[order]
        self.failures: dict[int, Exception] = {}
        self.future_ticks = np.zeros((count, h), dtype=np.int64)
        lengths, placed, changed = np.zeros(count, dtype=np.int64), [], []
        for members, ticks, wide in alike(np.arange(count), bounds, table.ticks[order], numbers):
            changes = Changes()
            try:
                wide, ticks, calendar = place(ticks, clock, wide, changes)
                self.future_ticks[members] = (calendar or _typical_calendar(ticks, clock)).future(h)
            except ValueError as error:
                self.failures |= dict.fromkeys(members, error)
                continue
            lengths[members] = len(ticks)
            placed.append((members, calendar, wide.reshape(len(ticks), len(members), -1)))
            changed.append((members, changes))
        notify_once(changed, table.ids, clock)
        offsets = np.append(0, np.cumsum(lengths))
        self._columns = np.empty((numbers.shape[1], offsets[-1]))
        self._calendars: list[Calendar | None] = [None] * count
        for members, calendar, wide in placed:
            self._columns[:, offsets[members, None] + np.arange(len(wide))] = wide.T
            for member in members:
                self._calendars[member] = calendar
        self.batch = Batch(self._columns[0], offsets, [each[:2] for each in placed])

    def series(self, member: int) -> Series:
        if member in self.failures:
            raise ValueError(str(self.failures[member]))
        own = self._columns[:, self.batch.offsets[member] : self.batch.offsets[member + 1]]
        check.refuse_infinity("y", own[0])
        check.refuse_infinity("X", own[1:].T)
        calendar, x = self._calendars[member], self.x
        series = Series(own[0], own[1:].copy(), calendar, x.names, 0, x.categories or None)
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
