"""The effects of holidays, days of the month and dates of the year, on daily or finer series."""

from dataclasses import dataclass

import numpy as np

from tsfast._checks import Floats, Ints
from tsfast._records import record
from tsfast.compose.prepared import Effect
from tsfast.data.calendar import Calendar
from tsfast.data.holidays import Holidays, between
from tsfast.data.panel import Panel
from tsfast.kernels.ordinary import date_effects

# By kind of label: its number, and the t-score that an effect needs. The more there are, the more
# of them pass by chance. Weekdays are only allowed for, and the names of holidays follow last.
_WEEKDAY, _NEAR_HOLIDAY, _DAY, _FROM_MONTH_END, _DATE = (
    (7, -9.0),
    (3, 1.0),
    (31, 3.3),
    (2, 3.0),
    (372, 3.8),
)
_KINDS = (_WEEKDAY, _NEAR_HOLIDAY, _DAY, _FROM_MONTH_END, _DATE)
_NAME_EVIDENCE = 2.0
_FEWEST_DAYS = 90
_MOST_DAYS = 6 * 366


def is_daily_or_finer(calendar: Calendar | None) -> bool:
    return calendar is not None and calendar.rows_a_year > 200


def _labels(days: Ints, holidays: Holidays | None, names: list[str]) -> Ints:
    """By kind and ascending day; -1 for none."""
    dates = days.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    day, left = (
        (dates - months).astype(np.int64),
        ((months + np.timedelta64(1, "M")) - dates).astype(np.int64) - 1,
    )
    known = {} if holidays is None else between(holidays, int(days[0]) - 1, int(days[-1]) + 1)
    near, named = np.full(len(days), -1), np.full(len(days), -1)
    for label, shift in ((2, 1), (1, -1), (0, 0)) if known else ():
        near[np.isin(days + shift, list(known))] = label
    for place in np.flatnonzero(near == 0):
        named[place] = names.index(name) if (name := known[days[place]]) in names else -1
    found = np.array(
        [
            (days + 3) % 7,
            near,
            day,
            np.where(left < 2, left, -1),
            months.astype(np.int64) % 12 * 31 + day,
            named,
        ]
    )
    firsts = np.cumsum([0, *(count for count, _ in _KINDS)])
    return np.where(found < 0, -1, found + firsts[:, None])


def _daily_means(values: Floats, days: Ints) -> Floats:
    """By series and day. A day with under 90% of the usual number of values has none."""
    firsts = np.flatnonzero(np.diff(days, prepend=days[0] - 1))
    counts = np.add.reduceat(~np.isnan(values), firsts, axis=1, dtype=np.int64)
    usual = np.median(np.diff(firsts, append=len(days)))
    sums = np.add.reduceat(np.nan_to_num(values / usual), firsts, axis=1)
    daily = np.full((len(values), days[-1] - days[0] + 1), np.nan)
    daily[:, days[firsts] - days[0]] = np.where(
        counts >= 0.9 * usual, sums * (usual / np.maximum(counts, 1)), np.nan
    )
    return daily


@record("date-effects")
@dataclass(frozen=True)
class DateEffects(Effect):
    """`effects` is by member and label. `names` are those of the holidays that have a label."""

    effects: Floats
    holidays: Holidays | None
    names: list[str]

    @staticmethod
    def of(data: Panel, holidays: Holidays | None) -> "list[DateEffects]":
        """With `holidays`, all the series have one calendar."""
        found, names = [], []
        for members, calendar in data.calendars():
            if calendar is None or not is_daily_or_finer(calendar):
                continue
            length = len(calendar.ticks)
            if holidays is None and length < _FEWEST_DAYS / 365 * calendar.rows_a_year:
                continue
            days = np.maximum.accumulate(calendar.days(length))
            rows = np.flatnonzero(days > days[-1] - _MOST_DAYS)
            daily = _daily_means(data.y[data.offsets[members, None] + rows], days[rows])
            every = np.arange(days[rows[0]], days[-1] + 1)
            if isinstance(holidays, str):
                names = sorted(set(between(holidays, int(every[0]), int(every[-1])).values()))
            evidence, count = (
                [*(each for _, each in _KINDS), _NAME_EVIDENCE],
                sum(n for n, _ in _KINDS) + len(names),
            )
            offsets, effects = date_effects(
                daily, _labels(every, holidays, names), np.array(evidence), count
            )
            effects[:, : _WEEKDAY[0]] = 0
            kept = effects.any(axis=1)
            found += [(members[kept], offsets[kept], effects[kept])] * bool(kept.any())
        if not found:
            return []
        members, offsets, effects = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(members)
        return [DateEffects(members[order], offsets[order], effects[order], holidays, names)]

    def at(self, data: Panel, places: Ints, rows: Ints) -> Floats:
        total, groups = np.zeros(len(rows)), data.group_numbers[self.members][places]
        order = np.argsort(groups, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1) if len(rows) else ():
            calendar = data.calendars()[groups[own[0]]][1]
            assert calendar is not None
            days, of_row = np.unique(calendar.days(int(rows[own].max()) + 1), return_inverse=True)
            members, of_place = np.unique(places[own], return_inverse=True)
            effects = np.pad(self.effects[members], [(0, 0), (0, 1)])  # the last is for no label
            labels = _labels(days, self.holidays, self.names)[1:]
            total[own] = effects[:, labels].sum(axis=1)[of_place, of_row[rows[own]]]
        return total
