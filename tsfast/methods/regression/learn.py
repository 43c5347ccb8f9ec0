"""Fits the regression to each series of a panel."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tsfast.base.checks import Flags, Ints
from tsfast.base.regression_specs import GroupField, Part, Plans, SettingField
from tsfast.data.calendar import YEAR, Calendar
from tsfast.data.holidays import HolidayNames, Holidays
from tsfast.data.panel import Panel
from tsfast.kernels.regression import fit_regressions
from tsfast.methods.regression.closures import Closures
from tsfast.methods.regression.fit import Regression
from tsfast.methods.regression.plan import (
    Season,
    Situation,
    planned_groups,
    planned_settings,
)
from tsfast.methods.regression.rows import reads_days, regression_rows
from tsfast.methods.regression.transforms import Form, Transforms

# A long series is fitted on its latest rows: enough for years of dates and cycles of each season.
_FEWEST_LEARNED_ROWS = 4000
_MOST_LEARNED_ROWS = 60_000
_LEARNED_CYCLES = 10
_LEARNED_YEARS = 6
# The errors get a seasonal lag once the season has come round often enough to estimate it,
_CYCLES_FOR_A_LAG = 5
# unless it is so long that the filter would be slow.
_LONGEST_LAG = 1500
# With fewer cycles, a drift can mimic any smooth series whose season is not short.
_CYCLES_FOR_DRIFT = 12
_SHORT_PERIOD = 12
# Days of the month show after three months, in series of weeks or finer steps.
_DAYS_FOR_MONTHS = 90
_ROWS_A_YEAR_FOR_MONTHS = 50


def _learned_rows(data: Panel, seasons: Sequence[Season]) -> int:
    """Return how many of one series' latest rows the regression learns from."""
    rows_a_year = data.calendar.rows_a_year if data.calendar else 0
    longest = max((season.period for season in seasons), default=0)
    wanted = max(_LEARNED_YEARS * rows_a_year, _LEARNED_CYCLES * longest)
    return int(max(_FEWEST_LEARNED_ROWS, min(wanted, _MOST_LEARNED_ROWS), 2 * longest))


def _span_in_days(calendar: Calendar) -> tuple[int, int]:
    days = calendar.days(len(calendar.ticks) + 1)
    return int(days[0]), int(days[-1])


def _holidays_seen(
    data: Panel, holidays: Holidays | None
) -> tuple[HolidayNames | None, list[tuple[int, ...] | None]]:
    """Return the whole panel's holidays, and for each calendar the numbers of those within it."""
    calendars = [calendar for _, calendar in data.calendars()]
    if holidays is None:
        return None, [None] * len(calendars)
    spans = [
        _span_in_days(calendar) if calendar and calendar.rows_a_year else None
        for calendar in calendars
    ]
    firsts, lasts = zip(*filter(None, spans), strict=True)
    names = HolidayNames.seen_between(holidays, min(firsts), max(lasts))
    days, numbers = names.table(min(firsts), max(lasts))
    seen = [
        span and tuple(np.unique(numbers[(days >= span[0]) & (days <= span[1])]).tolist())
        for span in spans
    ]
    return names, seen


def _situation(
    seasons: tuple[Season, ...],
    calendar: Calendar | None,
    length: int,
    columns: int,
    holidays: tuple[int, ...] | None,
) -> Situation:
    """Describe one series by all that its plan depends on."""
    rows_a_year = calendar.rows_a_year if calendar else 0
    shortest = seasons[0].period if seasons else 0
    has_lag = (
        shortest % 1 == 0 and _CYCLES_FOR_A_LAG * shortest <= length and shortest < _LONGEST_LAG
    )
    is_weekly_or_finer = rows_a_year > _ROWS_A_YEAR_FOR_MONTHS
    has_months = is_weekly_or_finer and length >= _DAYS_FOR_MONTHS / YEAR * rows_a_year
    may_drift = shortest <= _SHORT_PERIOD or length >= _CYCLES_FOR_DRIFT * shortest
    lag = int(shortest) if has_lag else 0
    return Situation(seasons, rows_a_year, lag, has_months, columns, holidays, may_drift=may_drift)


def _distinct_situations(
    data: Panel,
    keys: Ints,
    season_lists: list[tuple[Season, ...]],
    seen_holidays: list[tuple[int, ...] | None],
) -> tuple[list[Situation], Ints]:
    """Return the distinct situations of a panel's series, and the number of each series' own.

    A row of `keys` has a series' list of seasons, calendar and length, and whether it is a rate.
    """
    calendars = data.calendars()
    series_keys = list(map(tuple, keys.tolist()))
    numbers: dict[Situation, int] = {}
    case_of_key = {}
    for key in set(series_keys):
        list_number, group, length, is_rate = key
        _, calendar = calendars[group]
        situation = _situation(
            season_lists[list_number], calendar, length, len(data.x), seen_holidays[group]
        )
        situation = replace(situation, is_sparse=bool(is_rate))
        case_of_key[key] = numbers.setdefault(situation, len(numbers))
    return list(numbers), np.array([case_of_key[key] for key in series_keys], dtype=np.int64)


def _plans(situations: list[Situation], cases: Ints, forms: Ints) -> tuple[Plans, Flags]:
    """Return the series' plans, given each one's case, and whether each needs its rows' days."""
    is_rate = forms == Form.RATE
    tables = [planned_groups(situation) for situation in situations]
    settings = np.array([planned_settings(situation) for situation in situations])[cases]
    settings[:, SettingField.IS_LOGGED] = (forms == Form.LOG) | (forms == Form.ASINH)
    settings[:, SettingField.IS_ROBUST] = ~is_rate
    ends = np.cumsum([len(table) for table in tables], dtype=np.int64)
    starts = np.append(0, ends[:-1])
    needs_days = np.array([reads_days(table).any() for table in tables])[cases]
    needs_days |= settings[:, SettingField.SCREENS_DATES] > 0
    return Plans(settings, np.vstack(tables), starts[cases], ends[cases]), needs_days


def learn_regression(
    data: Panel,
    season_lists: list[tuple[Season, ...]],
    list_numbers: Ints,
    closures: Closures,
    holidays: Holidays | None,
) -> Regression:
    """Fit each series, whose seasons are the entry of `season_lists` that `list_numbers` gives.

    The groups of terms have normal priors, whose variances are learned by the evidence procedure of
    MacKay (Bayesian interpolation, 1992). docs/regression.md has the equations.
    """
    if data.count == 1:
        end = int(np.flatnonzero(~np.isnan(data.y)).max(initial=len(data.y) - 1)) + 1
        data = data.rows(max(end - _learned_rows(data, season_lists[list_numbers[0]]), 0))
    was_closed = closures.closed_rows(data)
    data = replace(data, y=np.where(was_closed, np.nan, data.y))
    transforms = Transforms.of(data, was_closed)
    names, seen_holidays = _holidays_seen(data, holidays)

    lengths = data.lengths - data.nth(~np.isnan(data.y) | was_closed)
    is_rate = transforms.forms == Form.RATE
    keys = np.column_stack([list_numbers, data.group_numbers, lengths, is_rate])
    situations, cases = _distinct_situations(data, keys, season_lists, seen_holidays)
    plans, needs_days = _plans(situations, cases, transforms.forms)

    values = transforms.forward(np.arange(data.count).repeat(data.lengths), data.y)
    models = fit_regressions(regression_rows(data, values, data.lengths, needs_days, names), plans)
    # The quantiles of sparse counts follow no season, so all of theirs are taken out beforehand.
    is_season = np.isin(models.groups[:, GroupField.PART], [Part.SEASONS, Part.SMOOTH_SEASONS])
    models.groups[is_rate[models.group_series] & is_season, GroupField.PART] = Part.SPARSE_SEASONS
    return Regression(models, transforms, closures, names)
