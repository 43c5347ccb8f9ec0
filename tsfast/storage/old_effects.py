"""Applies the effects that Auto fitted in format 2, which can no longer be fitted afresh."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tsfast._records import record
from tsfast.base.checks import LARGEST_VALUE, Flags, Floats, Ints
from tsfast.compose.holidays import with_holidays
from tsfast.data.holidays import UNNAMED, country_days
from tsfast.data.panel import Panel, places_by_value, ranges
from tsfast.data.scale import ColumnScales
from tsfast.methods.linear.terms import with_hinges

# The labels of each kind, which lie end to end before those of the holidays' names: weekdays; on,
# after and before a holiday; days of the month; its last two days; and dates of the year.
_LABEL_COUNTS = (7, 3, 31, 2, 372)
_LARGEST_LOG_EFFECT = 20  # keeps each factor finite, and far enough from zero to be undone


def _shifts(effects: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """Return the factors and the terms by which effects turn y into y * factor + term."""
    is_additive = np.isinf(offsets)
    gains = np.expm1(
        np.where(is_additive, 0, effects).clip(-_LARGEST_LOG_EFFECT, _LARGEST_LOG_EFFECT)
    )
    with np.errstate(over="ignore"):
        terms = np.where(is_additive, effects, np.where(is_additive, 0, offsets) * gains)
    return 1 + gains, terms.clip(-LARGEST_VALUE, LARGEST_VALUE)


def _shifted(y: Floats, factors: Floats, terms: Floats) -> Floats:
    """Return y * factors + terms, kept finite."""
    with np.errstate(over="ignore"):
        shifted = y * factors
        shifted += terms
    return shifted.clip(-LARGEST_VALUE, LARGEST_VALUE, out=shifted)


@dataclass(frozen=True)
class Effect(ABC):
    """An effect that adds to log(y + offset), or to y where a series' offset is infinite.

    The ascending `members` are the series that have it, and `offsets` has an entry for each.
    """

    members: Ints
    offsets: Floats

    @abstractmethod
    def at(self, data: Panel, places: Ints, rows: Ints) -> Floats:
        """Return the effect at each pair of a member and a row.

        `places` ascend, and index `members`. `rows` count from each series' first row in `data`.
        """

    def advanced(self, data: Panel) -> Self:
        """Return the effect as it is, since it has no running state."""
        return self

    def apply(self, data: Panel) -> Panel:
        """Return the panel with the effect taken out of its values."""
        lengths = data.lengths[self.members]
        y = data.y.copy()
        places = np.arange(len(lengths)).repeat(lengths)
        rows = ranges(0 * lengths, lengths)
        positions = data.offsets[self.members][places] + rows
        y[positions] = _shifted(
            y[positions], *_shifts(-self.at(data, places, rows), self.offsets[places])
        )
        return replace(data, y=y)

    def restore(self, data: Panel, origins: Ints, values: Floats) -> Floats:
        """Put the effect back into forecasts whose first two axes are origin and step."""
        series = data.series_of(origins)
        h = values.shape[1]
        has_effect: Flags = np.isin(series, self.members)
        places = self.members.searchsorted(series[has_effect])
        rows = (origins - data.offsets[series])[has_effect]
        # Origins lie close, so each row that any of them reaches is worked out once.
        is_same_series = np.diff(places, append=-1) == 0
        row_counts = np.where(is_same_series, np.diff(rows, append=0), h).clip(0, h)
        places = places.repeat(row_counts)
        by_row = _shifts(self.at(data, places, ranges(rows, row_counts)), self.offsets[places])
        if not len(places):
            return values
        further_axes = (1,) * (values.ndim - 2)
        firsts = np.cumsum(row_counts) - row_counts
        shifts = [
            sliding_window_view(part, h)[firsts].reshape(-1, h, *further_axes) for part in by_row
        ]
        if has_effect.all():
            return _shifted(values, *shifts)
        values = values.copy()
        values[has_effect] = _shifted(values[has_effect], *shifts)
        return values


def _holiday_names(holidays: str | list[str] | None, first: int, last: int) -> dict[int, str]:
    """Return the name of each holiday by its day, for at least the days `first` to `last`."""
    if isinstance(holidays, str):
        return country_days(holidays, first, last)
    days = np.array(holidays or [], "datetime64[D]").astype(np.int64)
    return dict.fromkeys(days.tolist(), UNNAMED)


def _labels(days: Ints, holidays: str | list[str] | None, names: list[str]) -> Ints:
    """Return the labels by kind and ascending day, without the weekdays; -1 stands for none."""
    dates = days.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    days_into_month = (dates - months).astype(np.int64)
    days_to_month_end = ((months + np.timedelta64(1, "M")) - dates).astype(np.int64) - 1
    names_by_day = _holiday_names(holidays, int(days[0]) - 1, int(days[-1]) + 1)
    nearness = np.full(len(days), -1)
    # The day before, the day after, and the holiday itself: each overrides those before it.
    for label, shift in ((2, 1), (1, -1), (0, 0)):
        nearness[np.isin(days + shift, list(names_by_day))] = label
    name_labels = np.full(len(days), -1)
    for place in np.flatnonzero(nearness == 0):
        if names_by_day[days[place]] in names:
            name_labels[place] = names.index(names_by_day[days[place]])
    dates_of_year = months.astype(np.int64) % 12 * 31 + days_into_month
    labels = np.array(
        [
            nearness,
            days_into_month,
            np.where(days_to_month_end < 2, days_to_month_end, -1),
            dates_of_year,
            name_labels,
        ]
    )
    return np.where(labels < 0, -1, labels + np.cumsum(_LABEL_COUNTS)[:, None])


@record("date-effects")
@dataclass(frozen=True)
class DateEffects(Effect):
    """The effects of days of the month, dates of the year and holidays.

    `effects` has shape (n_members, n_labels). `names` are those of the holidays that have a label.
    """

    effects: Floats
    holidays: str | list[str] | None
    names: list[str]

    def at(self, data: Panel, places: Ints, rows: Ints) -> Floats:
        """Return the sum of the effects of each row's labels."""
        total = np.zeros(len(rows))
        groups = data.group_numbers[self.members][places]
        for group, entries in places_by_value(groups):
            calendar = data.calendars()[group][1]
            assert calendar is not None
            days, day_of_row = np.unique(
                calendar.days(int(rows[entries].max()) + 1), return_inverse=True
            )
            members, member_of_entry = np.unique(places[entries], return_inverse=True)
            effects = np.pad(self.effects[members], [(0, 0), (0, 1)])  # the last is for no label
            labels = _labels(days, self.holidays, self.names)
            total[entries] = effects[:, labels].sum(axis=1)[
                member_of_entry, day_of_row[rows[entries]]
            ]
        return total


@record("harmonics")
@dataclass(frozen=True)
class Harmonics(Effect):
    """A season as a sum of cosines and sines, whose angles are zero at `first_row`.

    Each member has a period, and a row of coefficients: a cosine's and a sine's for each harmonic.
    """

    periods: Floats
    coefficients: Floats
    first_row: int

    def at(self, data: Panel, places: Ints, rows: Ints) -> Floats:
        """Return the sum of the harmonics at each row."""
        periods = self.periods[places]
        angles = 2 * np.pi * ((rows + (data.first_row - self.first_row)) % periods / periods)
        fundamental = np.cos(angles) + 1j * np.sin(angles)
        total = np.zeros(len(rows))
        wave = fundamental
        for cosine, sine in self.coefficients.T.reshape(-1, 2, len(self.periods)):
            total += cosine[places] * wave.real + sine[places] * wave.imag
            wave = wave * fundamental
        return total


@record("column-effects")
@dataclass(frozen=True)
class ColumnEffects(Effect):
    """The linear effects of explanatory columns on one series.

    The columns are those of X, of any `holidays`, and then the parts above the mean of those that
    are `hinged`. A missing value counts as the mean.
    """

    holidays: str | list[str] | None
    scales: ColumnScales
    hinged: list[int]
    coefficients: Floats

    def columns(self, data: Panel, count: int) -> Floats:
        """Return the scaled columns of the first `count` rows, as (n_columns, count)."""
        given = data if self.holidays is None else with_holidays(self.holidays, data, count)
        x = np.zeros((len(given.x), count))
        x[:, : given.x.shape[1]] = np.nan_to_num(self.scales.forward(given.x[:, :count]))
        return with_hinges(replace(data, x=x), self.hinged).x

    def at(self, data: Panel, places: Ints, rows: Ints) -> Floats:
        """Return the weighted sum of the columns at each row."""
        total = np.zeros(len(rows))
        columns = self.columns(data, int(rows.max(initial=0)) + 1)
        for coefficient, column in zip(self.coefficients, columns, strict=True):
            total += coefficient * column[rows]
        return total
