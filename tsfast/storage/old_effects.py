"""The effects that Auto fitted in format 2. They can still be applied, but no longer be fitted."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tsfast._records import record
from tsfast.base.checks import LARGEST_VALUE, Flags, Floats, Ints
from tsfast.compose.holidays import with_holidays
from tsfast.data.holidays import UNNAMED, country_days
from tsfast.data.panel import Panel, ranges
from tsfast.data.scale import ColumnScales
from tsfast.methods.linear.terms import with_hinges

# The labels of each kind, which lie end to end before those of the holidays' names: weekdays; on,
# after and before a holiday; days of the month; its last two days; and dates of the year.
_LABEL_COUNTS = (7, 3, 31, 2, 372)


def _shifts(effects: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """What a value is multiplied by, and what is then added to it."""
    added = np.isinf(offsets)
    gains = np.expm1(np.where(added, 0, effects).clip(-20, 20))
    with np.errstate(over="ignore"):
        terms = np.where(added, effects, np.where(added, 0, offsets) * gains)
    return 1 + gains, terms.clip(-LARGEST_VALUE, LARGEST_VALUE)


def _shifted(y: Floats, factors: Floats, terms: Floats) -> Floats:
    with np.errstate(over="ignore"):
        found = y * factors
        found += terms
    return found.clip(-LARGEST_VALUE, LARGEST_VALUE, out=found)


@dataclass(frozen=True)
class Effect(ABC):
    """The ascending `members` are the series that have it. It adds to log(y + offset), or to y
    where a member's offset is infinite."""

    members: Ints
    offsets: Floats

    @abstractmethod
    def at(self, data: Panel, places: Ints, rows: Ints) -> Floats:
        """For the members at these ascending `places`, and rows from the data's first."""

    def advanced(self, data: Panel) -> Self:
        return self

    def apply(self, data: Panel) -> Panel:
        lengths, y = data.lengths[self.members], data.y.copy()
        places, rows = np.arange(len(lengths)).repeat(lengths), ranges(0 * lengths, lengths)
        own = data.offsets[self.members][places] + rows
        y[own] = _shifted(y[own], *_shifts(-self.at(data, places, rows), self.offsets[places]))
        return replace(data, y=y)

    def restore(self, data: Panel, origins: Ints, values: Floats) -> Floats:
        series, h = data.series_of(origins), values.shape[1]
        own: Flags = np.isin(series, self.members)
        places, rows = self.members.searchsorted(series[own]), (origins - data.offsets[series])[own]
        # Origins lie close, so each row that any of them reaches is worked out once.
        apart = np.where(np.diff(places, append=-1) == 0, np.diff(rows, append=0), h).clip(0, h)
        places = places.repeat(apart)
        once = _shifts(self.at(data, places, ranges(rows, apart)), self.offsets[places])
        if not len(places):
            return values
        more, firsts = (1,) * (values.ndim - 2), np.cumsum(apart) - apart
        shifts = [sliding_window_view(each, h)[firsts].reshape(-1, h, *more) for each in once]
        if own.all():
            return _shifted(values, *shifts)
        values = values.copy()
        values[own] = _shifted(values[own], *shifts)
        return values


def _holiday_names(holidays: str | list[str] | None, first: int, last: int) -> dict[int, str]:
    if isinstance(holidays, str):
        return country_days(holidays, first, last)
    days = np.array(holidays or [], "datetime64[D]").astype(np.int64)
    return dict.fromkeys(days.tolist(), UNNAMED)


def _labels(days: Ints, holidays: str | list[str] | None, names: list[str]) -> Ints:
    """Return the labels by kind and ascending day, without the weekdays; -1 stands for none."""
    dates = days.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    passed = (dates - months).astype(np.int64)
    left = ((months + np.timedelta64(1, "M")) - dates).astype(np.int64) - 1
    known = _holiday_names(holidays, int(days[0]) - 1, int(days[-1]) + 1)
    near = np.full(len(days), -1)
    for label, shift in ((2, 1), (1, -1), (0, 0)):
        near[np.isin(days + shift, list(known))] = label
    named = np.full(len(days), -1)
    for place in np.flatnonzero(near == 0):
        if known[days[place]] in names:
            named[place] = names.index(known[days[place]])
    dates_of_year = months.astype(np.int64) % 12 * 31 + passed
    labels = np.array([near, passed, np.where(left < 2, left, -1), dates_of_year, named])
    return np.where(labels < 0, -1, labels + np.cumsum(_LABEL_COUNTS)[:, None])


@record("date-effects")
@dataclass(frozen=True)
class DateEffects(Effect):
    """`effects` is by member and label. `names` are those of the holidays that have a label."""

    effects: Floats
    holidays: str | list[str] | None
    names: list[str]

    def at(self, data: Panel, places: Ints, rows: Ints) -> Floats:
        total, groups = np.zeros(len(rows)), data.group_numbers[self.members][places]
        order = np.argsort(groups, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1) if len(rows) else ():
            calendar = data.calendars()[groups[own[0]]][1]
            assert calendar is not None
            days, of_row = np.unique(calendar.days(int(rows[own].max()) + 1), return_inverse=True)
            members, of_place = np.unique(places[own], return_inverse=True)
            effects = np.pad(self.effects[members], [(0, 0), (0, 1)])  # the last is for no label
            labels = _labels(days, self.holidays, self.names)
            total[own] = effects[:, labels].sum(axis=1)[of_place, of_row[rows[own]]]
        return total


@record("harmonics")
@dataclass(frozen=True)
class Harmonics(Effect):
    """By member: the period, and the coefficients of each cosine and sine of the angle that has
    passed since `first_row`."""

    periods: Floats
    coefficients: Floats
    first_row: int

    def at(self, data: Panel, places: Ints, rows: Ints) -> Floats:
        periods = self.periods[places]
        angles = 2 * np.pi * ((rows + (data.first_row - self.first_row)) % periods / periods)
        first = np.cos(angles) + 1j * np.sin(angles)
        total, wave = np.zeros(len(rows)), first
        for cosine, sine in self.coefficients.T.reshape(-1, 2, len(self.periods)):
            total += cosine[places] * wave.real + sine[places] * wave.imag
            wave = wave * first
        return total


@record("column-effects")
@dataclass(frozen=True)
class ColumnEffects(Effect):
    """For one series. The columns are those of X, of any `holidays`, and then the parts above the
    mean of those that are `hinged`. A missing value counts as the mean."""

    holidays: str | list[str] | None
    scales: ColumnScales
    hinged: list[int]
    coefficients: Floats

    def columns(self, data: Panel, count: int) -> Floats:
        given = data if self.holidays is None else with_holidays(self.holidays, data, count)
        x = np.zeros((len(given.x), count))
        x[:, : given.x.shape[1]] = np.nan_to_num(self.scales.forward(given.x[:, :count]))
        return with_hinges(replace(data, x=x), self.hinged).x

    def at(self, data: Panel, places: Ints, rows: Ints) -> Floats:
        total = np.zeros(len(rows))
        for coefficient, column in zip(
            self.coefficients, self.columns(data, int(rows.max(initial=0)) + 1), strict=True
        ):
            total += coefficient * column[rows]
        return total
