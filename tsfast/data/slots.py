"""Lays a series out by the slots of its calendar, where a season is a fixed number of rows.

A holiday, or the hour that a clock change skips, has no row in the series, and is a gap here. The
hour that a clock change repeats has two rows and one slot, which keeps the first.
"""

from dataclasses import dataclass, replace

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.data.calendar import Calendar
from tsfast.data.panel import Panel


@dataclass(frozen=True)
class Slots:
    """`ends[n]` is the number of slots that the first n rows reach."""

    calendar: Calendar
    first: int
    ends: Ints

    @staticmethod
    def of(calendar: Calendar) -> "Slots":
        slots = calendar.slots(calendar.ticks)
        first = int(slots[0])
        return Slots(calendar, first, np.append(0, np.maximum.accumulate(slots) - first + 1))

    def spread(self, values: Floats) -> Floats:
        """Moves the last axis from rows to slots."""
        fresh = (np.diff(self.ends) > 0) & self.calendar.is_open(self.calendar.ticks)
        laid_out = np.full((*values.shape[:-1], self.ends[-1]), np.nan)
        laid_out[..., self.ends[1:][fresh] - 1] = values[..., fresh]
        return laid_out

    def series(self, series: Panel) -> Panel:
        """A slot without a row has the time of the next row."""
        calendar = replace(self.calendar, ticks=self.calendar.ticks.repeat(np.diff(self.ends)))
        return replace(series, y=self.spread(series.y), x=self.spread(series.x), calendar=calendar)

    def ahead(self, origins: Ints, h: int) -> Ints:
        """The slots of the h times that the calendar expects after each origin."""
        ticks = self.calendar.following(origins, h)
        return self.calendar.slots(ticks.ravel()).reshape(ticks.shape) - self.first
