"""Lays a series out by the slots of its calendar, where a season is a fixed number of rows.

A holiday, or the hour that a clock change skips, has no row in the series, and is a gap here. The
hour that a clock change repeats has two rows and one slot, which keeps the first.
"""

from dataclasses import dataclass, replace

import numpy as np

from tsfast.base.by_series import offsets_of
from tsfast.base.checks import Flags, Floats, Ints
from tsfast.data.calendar import Calendar
from tsfast.data.panel import Groups, Panel, places_by_value


@dataclass(frozen=True)
class Slots:
    """The slots of one calendar's rows, which count from the slot `first`.

    `ends[n]` is the number of slots that the first n rows reach.
    """

    calendar: Calendar
    first: int
    ends: Ints

    @staticmethod
    def of(calendar: Calendar) -> "Slots":
        """Work out the slots of a calendar's rows."""
        slots = calendar.slots(calendar.ticks)
        first = int(slots[0])
        return Slots(calendar, first, np.append(0, np.maximum.accumulate(slots) - first + 1))

    @property
    def is_kept(self) -> Flags:
        """Whether each row is the first of an open slot."""
        return (np.diff(self.ends) > 0) & self.calendar.is_open(self.calendar.ticks)

    @property
    def slot_calendar(self) -> Calendar:
        """The calendar by slot. A slot without a row has the time of the next row."""
        return replace(self.calendar, ticks=self.calendar.ticks.repeat(np.diff(self.ends)))

    def spread(self, values: Floats) -> Floats:
        """Move the last axis from rows to slots."""
        is_kept = self.is_kept
        laid_out = np.full((*values.shape[:-1], self.ends[-1]), np.nan)
        laid_out[..., self.ends[1:][is_kept] - 1] = values[..., is_kept]
        return laid_out

    def series(self, series: Panel) -> Panel:
        """Return one series by slot."""
        y = self.spread(series.y)
        return replace(series, y=y, x=self.spread(series.x), calendar=self.slot_calendar)

    def ahead(self, origins: Ints, h: int) -> Ints:
        """Return the slots of the h times that the calendar expects after each origin."""
        ticks = self.calendar.following(origins, h)
        return self.calendar.slots(ticks.ravel()).reshape(ticks.shape) - self.first


@dataclass(frozen=True)
class PanelSlots:
    """The slots of each series of a panel, all of which have calendars.

    `ends[n]` is the number of slots that the panel's first n rows reach.
    """

    data: Panel
    by_calendar: list[Slots]
    ends: Ints

    @staticmethod
    def of(data: Panel) -> "PanelSlots":
        """Work out the slots once for each calendar."""
        by_calendar = [Slots.of(calendar) for _, calendar in data.calendars() if calendar]
        if data.count == 1:
            return PanelSlots(data, by_calendar, by_calendar[0].ends)
        slots_a_row = data.by_row([np.diff(slots.ends) for slots in by_calendar])
        return PanelSlots(data, by_calendar, offsets_of(slots_a_row))

    @property
    def firsts(self) -> Ints:
        """The slot of each series' first row."""
        return np.array([slots.first for slots in self.by_calendar])[self.data.group_numbers]

    def laid_out(self, data: Panel) -> Panel:
        """Return a panel of these rows by slot, with a gap in each slot that has no row."""
        if data.count == 1:
            return self.by_calendar[0].series(data)
        is_kept = data.by_row([slots.is_kept for slots in self.by_calendar])
        columns = np.full((1 + len(data.x), self.ends[-1]), np.nan)
        places = self.ends[1:][is_kept] - 1
        columns[0, places] = data.y[is_kept]
        columns[1:, places] = data.x[:, is_kept]
        groups: Groups = [
            (members, slots.slot_calendar)
            for (members, _), slots in zip(data.calendars(), self.by_calendar, strict=True)
        ]
        return data.with_series(columns[0], columns[1:], np.diff(self.ends[data.offsets]), groups)

    def ahead(self, origins: Ints, h: int) -> Ints:
        """Return the positions, by slot, of the h times that are expected after each origin."""
        data = self.data
        if data.count == 1:
            return self.by_calendar[0].ahead(origins, h)
        series = data.series_of(origins)
        starts = data.offsets[series]
        ahead = np.empty((len(origins), h), dtype=np.int64)
        for number, places in places_by_value(data.group_numbers[series]):
            rows, row_places = np.unique((origins - starts)[places], return_inverse=True)
            ahead[places] = self.by_calendar[number].ahead(rows, h)[row_places]
        return ahead + self.ends[starts, None]
