"""Gives a fit that takes explanatory series those of the holidays too."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tsfast._protocol import Fit, Predictive
from tsfast.base.checks import Floats, Ints
from tsfast.compose.wrappers import Wrapper
from tsfast.data.calendar import Calendar
from tsfast.data.holidays import HolidayNames, Holidays, named_days
from tsfast.data.notices import notify
from tsfast.data.panel import Panel

_SHARED_COLUMNS = ("holiday", "after a holiday")
_LONGEST_ROW = 400  # days
# With more names than these, as with long windows about each holiday, they share one effect.
_MOST_NAMES = 60
# With more rows a year than this, a row is a day or less: working days give about 260.
_DAILY_ROWS_A_YEAR = 200


def usable(holidays: Holidays | None, data: Panel) -> Holidays | None:
    """Return the holidays, or None with a notice if no series has dates to put them on."""
    if holidays is None:
        return None
    if not any(calendar and calendar.rows_a_year for _, calendar in data.calendars()):
        notify("the series has no dates at a steady step, so holidays is not used")
        return None
    return holidays


def _holiday_counts(holiday_days: Ints, days: Ints, calendar: Calendar) -> Floats:
    """Return whether each row's day is a holiday, and whether the day before it is.

    A row of many days may be dated by its start or its end, and gets their number on each side.
    `days` has one more than there are rows.
    """
    if calendar.rows_a_year > _DAILY_ROWS_A_YEAR:
        on_and_after = [np.isin(days[:-1], holiday_days), np.isin(days[:-1] - 1, holiday_days)]
        return np.array(on_and_after, np.float64)
    previous_days = np.append(2 * days[0] - days[1], days[:-2])
    since_previous = holiday_days.searchsorted([previous_days, days[:-1]], "right")
    until_next = np.diff(holiday_days.searchsorted(days))
    return np.array([until_next, since_previous[1] - since_previous[0]], np.float64)


def with_holidays(
    holidays: Holidays, data: Panel, count: int, names: HolidayNames | None = None
) -> Panel:
    """Return one series with at least `count` rows of columns, and those of the holidays added.

    The added columns are two that all holidays share, and then one for each of the `names` but the
    first.
    """
    assert data.calendar is not None
    count = max(count, data.x.shape[1])
    x = np.hstack([data.x, np.full((len(data.x), count - data.x.shape[1]), np.nan)])
    days = data.calendar.days(count + 1)
    span = int(days[0]) - _LONGEST_ROW, int(days[-1])
    any_days = np.unique(np.array([day for day, _ in named_days(holidays, *span)], np.int64))
    columns = [x, _holiday_counts(any_days, days, data.calendar)]
    if names is not None:
        holiday_days, numbers = names.table(*span)
        for number in range(1, len(names.names)):
            counts = _holiday_counts(holiday_days[numbers == number], days, data.calendar)
            columns.append(counts[:1])
    return replace(data, x=np.vstack(columns))


@dataclass(frozen=True)
class OnHolidays(Wrapper):
    """Gives a fit the columns of the holidays. Without `names`, they all share one effect."""

    kind = "on-holidays"
    holidays: Holidays
    names: HolidayNames | None = None

    @staticmethod
    def of(holidays: Holidays | None, data: Panel, learn: Callable[[Panel], Fit]) -> Fit:
        """Call `learn` on the data with the holidays' columns, if it has dates to put them on."""
        if (holidays := usable(holidays, data)) is None:
            return learn(data)
        assert data.calendar is not None
        days = data.calendar.days(len(data.y))
        names: HolidayNames | None = HolidayNames.seen_between(holidays, days[0], days[-1])
        if names is not None and len(names.names) > _MOST_NAMES:
            notify(
                f"holidays has {len(names.names):,} names, and this model tells at most "
                f"{_MOST_NAMES} apart, so they share one effect; Auto gives each its own"
            )
            names = None
        return OnHolidays(learn(with_holidays(holidays, data, len(data.y), names)), holidays, names)

    @property
    def column_names(self) -> list[str]:
        """The names of the columns that are added."""
        return [*_SHARED_COLUMNS, *(self.names.names[1:] if self.names else ())]

    def _with_columns(self, data: Panel, count: int) -> Panel:
        return with_holidays(self.holidays, data, count, self.names)

    def refit(self, data: Panel) -> Self:
        """Refit to the data with the holidays' columns."""
        return super().refit(self._with_columns(data, len(data.y)))

    def forecast(self, data: Panel, origins: Ints, h: int) -> Floats:
        """Forecast with the holidays' columns, which run on through the steps ahead."""
        return self.fit.forecast(self._with_columns(data, int(origins[-1]) + h), origins, h)

    def predictive(self, data: Panel, origins: Ints, h: int) -> Predictive | None:
        """Return the posterior's spread, given the holidays ahead."""
        return self.fit.predictive(self._with_columns(data, int(origins[-1]) + h), origins, h)
