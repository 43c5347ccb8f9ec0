"""Looks up the explanatory columns of the times to come."""

from dataclasses import replace

import numpy as np

from tsfast.base.checks import Ints
from tsfast.data.explanatory import Explanatory
from tsfast.data.frames import LongTable
from tsfast.data.rows import Rows
from tsfast.data.times import on_clock


class Future:
    """The rows of `future`. Each serves all the series that agree in the id columns that it has."""

    def __init__(self, table: LongTable, past: Rows) -> None:
        ticks = on_clock(table.ticks, table.clock, past.clock, "future's")
        self._times, time_numbers = np.unique(ticks, return_inverse=True)
        # A key sorts a row by its ids, and then by its time.
        keys = table.series * len(self._times) + time_numbers
        order = np.argsort(keys, kind="stable")
        self._keys = keys[order]
        x = table.explanatory(past.x_columns, past.x)
        self._x = replace(x, values=x.values[order])
        groups = np.zeros(len(past.ids), dtype=np.int64)
        if table.ids.names:
            past.ids.refuse_other_kinds(table.ids, "future's")
            wanted = past.ids.in_columns(table.ids.names).keys
            groups[:] = [table.ids.numbers.get(key, -1) for key in wanted]
        self._first_keys = groups * len(self._times)

    def _positions(self, members: Ints, ticks: Ints, is_after: bool) -> Ints:
        """Return the first row of each member at, or else after, each of its ticks."""
        time_numbers = self._times.searchsorted(ticks, "right" if is_after else "left")
        return self._keys.searchsorted(self._first_keys[members, None] + time_numbers)

    def first_after(self, members: Ints, last_ticks: Ints, h: int) -> Ints:
        """Return each member's first time after its last one, or that one if h do not follow."""
        rows = self._positions(members, last_ticks[:, None], True)[:, 0]
        ends = self._keys.searchsorted(self._first_keys[members] + len(self._times))
        firsts = self._times[self._keys.take(rows, mode="clip") % len(self._times)]
        return np.where(ends - rows >= h, firsts, last_ticks)

    def row_counts(self, members: Ints, ticks: Ints) -> Ints:
        """Return how many rows there are for each member and each of its ticks."""
        return self._positions(members, ticks, True) - self._positions(members, ticks, False)

    def columns(self, members: Ints, ticks: Ints) -> Explanatory:
        """Return a row for each member and each of its ticks, all of which must have one."""
        rows = self._positions(members, ticks, False).ravel()
        return replace(self._x, values=self._x.values[rows])
