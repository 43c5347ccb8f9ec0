"""Puts each series of a long table on its calendar, and all of them in one panel."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tsfast.base.by_series import offsets_of
from tsfast.base.checks import Floats, Ints
from tsfast.data.calendar import Calendar
from tsfast.data.frequency import place
from tsfast.data.many import notify_once
from tsfast.data.notices import Changes
from tsfast.data.panel import Groups, Panel
from tsfast.data.rows import Rows

_VALUES_MOVED_AT_ONCE = 500_000  # bounds the memory of the temporary copies


@dataclass(frozen=True)
class _Placed:
    """Series with the same times. `sources` gives the row behind each time, or NaN for a gap."""

    members: Ints
    calendar: Calendar | None
    ticks: Ints
    sources: Floats
    changes: Changes

    def values(self, rows: Rows, members: Ints) -> Floats:
        """Return some members' values by member, time and column."""
        given_ticks = rows.times.of_series(members[0])
        given = rows.numbers[rows.offsets[members, None] + np.arange(len(given_ticks))]
        is_gap = np.isnan(self.sources)
        if np.count_nonzero(~is_gap) < len(given_ticks):  # repeated times are averaged
            wide = given.swapaxes(0, 1).reshape(len(given_ticks), -1)
            wide = place(given_ticks, rows.clock, wide, Changes())[0]
            return wide.reshape(len(wide), len(members), -1).swapaxes(0, 1)
        values = given[:, np.nan_to_num(self.sources).astype(np.int64)]
        values[:, is_gap] = np.nan
        return values


class LongSeries:
    """The series of a long table, each on its calendar.

    `panel` holds every series, and its columns have an indicator for every category. A series that
    fits no calendar has no rows there, and `failures` says why.
    """

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self.failures: dict[int, ValueError] = {}
        self._placed: list[_Placed] = []
        for members, ticks in rows.times.groups():
            if len(ticks):
                self._place(members, ticks)
        self.panel = self._panel()

    def _place(self, members: Ints, ticks: Ints) -> None:
        """Place the times that some series share, and note which given row lands on each."""
        changes = Changes()
        row_numbers = np.arange(len(ticks), dtype=np.float64)[:, None]
        try:
            sources, ticks, calendar = place(ticks, self.rows.clock, row_numbers, changes)
        except ValueError as error:
            self.failures |= dict.fromkeys(members.tolist(), error)
        else:
            self._placed.append(_Placed(members, calendar, ticks, sources[:, 0], changes))

    def _panel(self) -> Panel:
        rows = self.rows
        lengths = np.zeros(len(rows.ids), dtype=np.int64)
        for placed in self._placed:
            lengths[placed.members] = len(placed.ticks)
        if self.failures or any(placed.changes.counts for placed in self._placed):
            columns = self._moved(offsets_of(lengths))
        else:
            columns = np.ascontiguousarray(rows.numbers.T)
        groups: Groups = [(placed.members, placed.calendar) for placed in self._placed]
        named = Panel(columns[0], columns[1:], None, rows.x.names, 0, rows.categories or None)
        return named.with_series(named.y, named.x, lengths, groups or [(np.arange(1), None)])

    def _moved(self, offsets: Ints) -> Floats:
        """Return y and the columns, with a row for each time of each calendar."""
        columns = np.empty((self.rows.numbers.shape[1], offsets[-1]))
        for placed in self._placed:
            size = _VALUES_MOVED_AT_ONCE // (len(placed.ticks) * len(columns)) + 1
            for first in range(0, len(placed.members), size):
                members = placed.members[first : first + size]
                places = offsets[members, None] + np.arange(len(placed.ticks))
                columns[:, places] = np.moveaxis(placed.values(self.rows, members), 2, 0)
        return columns

    @cached_property
    def ticks(self) -> Ints:
        """The time of each row of the panel."""
        ticks = np.empty(len(self.panel.y), dtype=np.int64)
        for placed in self._placed:
            places = self.panel.offsets[placed.members, None] + np.arange(len(placed.ticks))
            ticks[places] = placed.ticks
        return ticks

    def notify(self) -> None:
        """Tell the caller of absent and repeated times, once for all the series."""
        changed = [(placed.members.tolist(), placed.changes) for placed in self._placed]
        if any(changes.counts or changes.stepless for _, changes in changed):
            notify_once(changed, self.rows.ids.texts, self.rows.clock)

    def series(self, member: int) -> Panel:
        """Return one series, with the categories that it has seen."""
        if member in self.failures:
            raise ValueError(str(self.failures[member]))
        return self.panel.take(np.array([member])).with_categories_seen()
