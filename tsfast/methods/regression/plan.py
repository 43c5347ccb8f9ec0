"""The groups of terms that a series may need, and how its errors are modelled.

A new kind of pattern is one more group here. The kernel learns which of them a series calls for.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from tsfast.base.checks import Floats
from tsfast.base.regression_specs import (
    BENDS,
    GROUP_WIDTH,
    SETTINGS_WIDTH,
    Basis,
    Kind,
    Part,
    SettingField,
)
from tsfast.data.calendar import YEAR

_ONE = Basis(Kind.ONE)
_RAMPS = Basis(Kind.RAMPS, 6)
_WEEKDAYS = Basis(Kind.WEEKDAYS, 7)
_WEEKEND = Basis(Kind.WEEKEND, 2)
# A group stays while its evidence is so many times that of noise. Columns are many and often of no
# use, and a wandering level is easily taken for a trend.
_CALENDAR_HURDLE = 1.0
_COLUMN_HURDLE = 2.0
_PAIR_HURDLE = 6.0
_TREND_HURDLE = 30.0
# A screened group is fitted once its evidence passes that of noise by so many standard deviations.
# The screen misses a group that is much like a fitted one, so those are always fitted.
_ALWAYS = 0.0
_IF_LIKELY = 1.0
_IF_CLEAR = 3.0
_IF_CERTAIN = 9.0
# With more columns or holidays than these, each has to pass the screen to be fitted at all.
_FEW_COLUMNS = 8
_MANY_COLUMNS = 60
_MANY_HOLIDAYS = 40
_DAILY_ROWS_A_YEAR = 200  # fewer than working days, and more than weeks
# The shortest season is the day if it lasts at most so many days.
_LONGEST_DAY = 1.5
# A longer season than this, unless it is a day, is expected to have a smooth shape.
_SMOOTH_PERIOD = 30
# A year of weeks lies between that period and this one.
_OVER_A_YEAR_OF_WEEKS = 60
# The fine detail of a season has so many harmonics, which resolve one week of a year.
_FINE_HARMONICS = 26
# The broad shape of a season already has all the harmonics of one as short as this.
_PERIOD_WITHOUT_DETAIL = 8
# One season's shape can be seen to change within another that is so many times as long.
_PRODUCT_RATIO = 4
# The level's gain in a row. Within a long season, such as a day of hours, a quick level would fit
# each next row and lose the next day, so there it is held to a share of a gain for the whole cycle.
_LARGEST_GAIN = 0.7
_LARGEST_GAIN_A_CYCLE = 0.25
_SMALLEST_GAIN = 0.002
_LONGEST_SHORT_LAG = 12
# Such a series has rows to spare, and its old ones should not outvote the latest.
_CYCLES_TO_COUNT_HALF = 30
# The first guess at the errors' lag-one weight, which is higher where rows lie close together.
_FIRST_AR = 0.3
_FIRST_AR_IF_FINE = 0.7
# The recent size of the shocks is measured over so many rows or cycles, whichever is more.
_VOLATILITY_ROWS = 30
_VOLATILITY_CYCLES = 5


class Season(NamedTuple):
    """A season's length in rows. A smooth one is left to the regression alone."""

    period: float
    is_smooth: bool


@dataclass(frozen=True)
class Situation:
    """All that a series' plan depends on, so that a panel has few distinct ones.

    rows_a_year: 0 for a series without dates.
    seasonal_lag: a whole season that has come round often enough for the errors to repeat, or 0.
    has_months: whether the series is long enough to show days of the month.
    holidays: the numbers of those that it has seen, or None if none were asked for.
    is_sparse: whether it holds counts that are often zero.
    may_drift: whether the shortest season has come round often enough to show how it changes.
    """

    seasons: tuple[Season, ...]
    rows_a_year: float
    seasonal_lag: int
    has_months: bool
    columns: int
    holidays: tuple[int, ...] | None
    is_sparse: bool = False
    may_drift: bool = True

    @property
    def is_daily_or_finer(self) -> bool:
        """Whether the series has a row for each working day, or more."""
        return self.rows_a_year > _DAILY_ROWS_A_YEAR

    @property
    def rows_a_day(self) -> float:
        """The length of the day if it is among the seasons, and otherwise 0."""
        if self.rows_a_year <= YEAR or not self.seasons:
            return 0
        shortest = self.seasons[0].period
        return shortest if shortest <= _LONGEST_DAY * self.rows_a_year / YEAR else 0


class _Group(NamedTuple):
    """Terms that share a prior variance: the products of two bases' functions.

    `hurdle` is the evidence that the group needs to stay, and `screen` what it needs to be tried.
    """

    left: Basis
    right: Basis
    part: Part
    hurdle: float
    screen: float

    def as_row(self) -> list[float]:
        return [*self.left, *self.right, self.part, self.hurdle, self.screen, 0]


def _waves(period: float, most_harmonics: int, shrinking: float) -> Basis:
    """Return the Fourier terms of a period. `shrinking` is how fast higher harmonics are damped."""
    harmonics = int(min(max(period // 2, 1), most_harmonics))
    return Basis(Kind.WAVES, 2 * harmonics, period, shrinking)


def _part_of(*seasons: Season) -> Part:
    return Part.SMOOTH_SEASONS if any(season.is_smooth for season in seasons) else Part.SEASONS


def _is_week_of_days(situation: Situation, season: Season) -> bool:
    """Return whether a season is the calendar's week, made of days that have several rows."""
    is_week = abs(season.period / (situation.rows_a_year or np.inf) * YEAR / 7 - 1) < 0.01
    return is_week and 0 < situation.rows_a_day < season.period


def _calendar_group(left: Basis, right: Basis, part: Part, screen: float) -> _Group:
    return _Group(left, right, part, _CALENDAR_HURDLE, screen)


def _week_of_days_groups(day: float, week: Season) -> Iterator[_Group]:
    """Yield each weekday's level, and the shapes of the day that the weekend and each day have.

    In a week that has seldom come round, each weekday would only fit the level that it had then.
    """
    part = _part_of(week)
    yield _calendar_group(_WEEKEND if week.is_smooth else _WEEKDAYS, _ONE, part, _ALWAYS)
    yield _calendar_group(_waves(day, 8, 1), _WEEKEND, part, _ALWAYS)
    if not week.is_smooth:
        yield _calendar_group(_waves(day, 3, 0.5), _WEEKDAYS, part, _IF_LIKELY)


def _shape_groups(situation: Situation, season: Season) -> Iterator[_Group]:
    """Yield a season's broad shape and its fine detail, and for the shortest how it drifts."""
    period = season.period
    part = _part_of(season)
    is_shortest = season == situation.seasons[0]
    is_smooth_by_nature = not is_shortest or (period > _SMOOTH_PERIOD and not situation.rows_a_day)
    yield _calendar_group(_waves(period, 4 if is_smooth_by_nature else 12, 1), _ONE, part, _ALWAYS)
    if is_smooth_by_nature and _SMOOTH_PERIOD < period < _OVER_A_YEAR_OF_WEEKS:
        # A year of weeks has come round so seldom that the screen would miss its peaks.
        yield _calendar_group(_waves(period, _FINE_HARMONICS, 0.25), _ONE, part, _ALWAYS)
    elif period > _PERIOD_WITHOUT_DETAIL:
        detail = _waves(period, _FINE_HARMONICS, 0.25 if period < _OVER_A_YEAR_OF_WEEKS else 0.5)
        yield _calendar_group(detail, _ONE, part, _IF_LIKELY)
    if is_shortest and situation.seasonal_lag and situation.may_drift:
        yield _calendar_group(_waves(period, 4, 0.5), _RAMPS, Part.SEASONS, _IF_LIKELY)


def _product_groups(situation: Situation, shorter: Season, longer: Season) -> Iterator[_Group]:
    """Yield how a season's shape changes within a longer one, as the week does within the year."""
    inner = _WEEKEND if _is_week_of_days(situation, shorter) else _waves(shorter.period, 3, 0.5)
    part = _part_of(shorter, longer)
    yield _calendar_group(inner, _waves(longer.period, 2, 1), part, _IF_CLEAR)
    yield _calendar_group(inner, _waves(longer.period, 6, 0.5), part, _IF_CLEAR)


def _season_groups(situation: Situation) -> Iterator[_Group]:
    """Yield the groups of each season, of each pair of seasons, and of the month."""
    for place, season in enumerate(situation.seasons):
        if _is_week_of_days(situation, season):
            yield from _week_of_days_groups(situation.rows_a_day, season)
            continue
        yield from _shape_groups(situation, season)
        for shorter in situation.seasons[:place]:
            if season.period >= _PRODUCT_RATIO * shorter.period:
                yield from _product_groups(situation, shorter, season)
    if situation.has_months:
        month = _waves(situation.rows_a_year / 12, 2, 1)
        yield _Group(month, _ONE, Part.DATES, _COLUMN_HURDLE, _IF_CLEAR)


def _holiday_groups(situation: Situation) -> Iterator[_Group]:
    """Yield what all holidays share, which serves a new one too, and what each name adds."""
    if not situation.holidays:
        return
    any_holiday = Basis(Kind.HOLIDAY, source=-1)
    names = situation.holidays if len(situation.holidays) > 1 else ()
    name_screen = _IF_LIKELY if len(names) > _MANY_HOLIDAYS else _ALWAYS
    for side in (0, -1, 1):
        yield _Group(
            any_holiday._replace(option=side), _ONE, Part.HOLIDAYS, _COLUMN_HURDLE, _ALWAYS
        )
        # A week may be dated by its end, and then it is the side after a holiday that holds it.
        holds_holiday = side == 0 or (side == -1 and not situation.is_daily_or_finer)
        for name in names:
            screen = name_screen if holds_holiday else _IF_CLEAR
            yield _Group(
                Basis(Kind.HOLIDAY, 1, name, side), _ONE, Part.HOLIDAYS, _COLUMN_HURDLE, screen
            )
    if situation.is_daily_or_finer:
        yield _Group(any_holiday, _WEEKEND, Part.HOLIDAYS, _COLUMN_HURDLE, _IF_LIKELY)
    if day := situation.rows_a_day:
        yield _Group(any_holiday, _waves(day, 6, 1), Part.HOLIDAYS, _CALENDAR_HURDLE, _IF_LIKELY)


def _memories(situation: Situation) -> list[int]:
    """Return the lengths of a column's running means, in rows; -1 stands for its last value."""
    day = round(situation.rows_a_day)
    if day >= 12:
        return [day // 6, day]
    return [3] if situation.is_daily_or_finer else [-1]


def _column_groups(situation: Situation, column: int) -> Iterator[_Group]:
    """Yield a column's line and curve, those of its recent past, and how its effect varies."""

    def group(left: Basis, right: Basis, screen: float) -> _Group:
        return _Group(left, right, Part.COLUMNS, _COLUMN_HURDLE, screen)

    line = Basis(Kind.LINE, 1, column)
    curve = Basis(Kind.CURVE, BENDS, column)
    if situation.columns > _MANY_COLUMNS:
        yield group(line, _ONE, _IF_CERTAIN)
        return
    has_few = situation.columns <= _FEW_COLUMNS
    usual_screen = _ALWAYS if has_few else _IF_CLEAR
    rare_screen = _IF_LIKELY if has_few else _IF_CLEAR
    yield group(line, _ONE, _ALWAYS)
    yield group(curve, _ONE, usual_screen)
    for memory in _memories(situation):
        yield group(line._replace(option=memory), _ONE, usual_screen)
        if memory > 0:
            yield group(curve._replace(option=memory), _ONE, usual_screen)
    yield group(line, _RAMPS, rare_screen)
    if day := situation.rows_a_day:
        yield group(line, _waves(day, 3, 0.5), usual_screen)
        yield group(curve, _waves(day, 2, 0.5), rare_screen)
    if situation.is_daily_or_finer:
        yield group(line, _WEEKEND, _IF_CLEAR)


def _pair_groups(situation: Situation) -> Iterator[_Group]:
    """Yield the product of each two columns, for effects that multiply beyond the logarithm."""
    if situation.columns > 2 * _FEW_COLUMNS:
        return
    screen = _ALWAYS if situation.columns <= _FEW_COLUMNS else _IF_CERTAIN
    for first, second in combinations(range(situation.columns), 2):
        left = Basis(Kind.SOFT_LINE, 1, first)
        right = Basis(Kind.SOFT_LINE, 1, second)
        yield _Group(left, right, Part.COLUMNS, _PAIR_HURDLE, screen)


@lru_cache(maxsize=256)
def planned_groups(situation: Situation) -> Floats:
    """Return a row for each group that a series in this situation may use."""
    groups = [_Group(Basis(Kind.TREND), _ONE, Part.TREND, _TREND_HURDLE, _ALWAYS)]
    groups += _season_groups(situation)
    groups += _holiday_groups(situation)
    for column in range(situation.columns):
        groups += _column_groups(situation, column)
    groups += _pair_groups(situation)
    if situation.is_sparse:  # whose few events could not tell these from noise
        plain_kinds = set(Kind) - {Kind.RAMPS, Kind.CURVE, Kind.SOFT_LINE}
        groups = [group for group in groups if {group.left.kind, group.right.kind} <= plain_kinds]
    return np.array([group.as_row() for group in groups], np.float64).reshape(-1, GROUP_WIDTH)


def _lags(situation: Situation) -> list[int]:
    """Return the lags of the errors' autoregression."""
    lag = situation.seasonal_lag
    if lag > _LONGEST_SHORT_LAG:
        return [1, 2, 3, lag - 1, lag, lag + 1]
    if lag > 2:
        return [1, 2, lag]
    return [1]


def planned_settings(situation: Situation) -> Floats:
    """Return the settings of a series in this situation, but for those of its transform."""
    lag = situation.seasonal_lag
    lags = _lags(situation)
    settings = np.zeros(SETTINGS_WIDTH)
    settings[SettingField.IS_DAILY_OR_FINER] = situation.is_daily_or_finer
    settings[SettingField.SCREENS_DATES] = situation.is_daily_or_finer and situation.has_months
    settings[SettingField.SPREAD_PERIOD] = lag
    # One more than a season, so that each step falls on every part of it in turn.
    settings[SettingField.SPREAD_STEPS] = lag + 1 if lag else 3
    settings[SettingField.VOLATILITY_ROWS] = max(_VOLATILITY_ROWS, _VOLATILITY_CYCLES * lag)
    periods = [season.period for season in situation.seasons]
    settings[SettingField.LONG_SEASON] = round(max(periods, default=0))
    is_fine = lag > _LONGEST_SHORT_LAG
    settings[SettingField.LARGEST_GAIN] = _LARGEST_GAIN
    if is_fine:
        settings[SettingField.LARGEST_GAIN] = max(_LARGEST_GAIN_A_CYCLE / lag, _SMALLEST_GAIN)
        settings[SettingField.AGEING] = 1 / (_CYCLES_TO_COUNT_HALF * lag)
    settings[SettingField.FIRST_AR] = _FIRST_AR_IF_FINE if is_fine else _FIRST_AR
    settings[SettingField.LAGS : SettingField.LAGS + len(lags)] = lags
    return settings
