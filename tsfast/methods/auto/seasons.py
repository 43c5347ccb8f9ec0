"""Which seasons each series of a panel has, and which of Auto's members follows which."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tsfast.base.by_series import BySeries
from tsfast.base.checks import Flags, Floats, Ints, is_auto
from tsfast.data.calendar import YEAR, Calendar
from tsfast.data.panel import Panel
from tsfast.kernels.seasons import seasons_of_each
from tsfast.methods.auto import tuning, waves
from tsfast.methods.auto.extents import observed_lengths
from tsfast.methods.regression.plan import Season


@dataclass(frozen=True)
class Seasons:
    """The seasons of each series of a panel. Periods are in rows.

    Attributes
    ----------
    short, long
        The two periods that the members follow. With none, `short` is 1 and `long` is 0.
    regression_periods, list_numbers
        The distinct lists of seasons that the regression fits, and which one each series has.
    lengths
        The rows of each series from its first observed value on.
    listed
        Each series' periods, without a year that only the calendar suggests.
    imposed
        Whether a calendar or the caller gave the series a season, or seems to have.
    """

    short: BySeries[Floats]
    long: BySeries[Floats]
    regression_periods: list[tuple[Season, ...]]
    list_numbers: BySeries[Ints]
    lengths: BySeries[Ints]
    listed: BySeries[list[list[float]]]
    imposed: BySeries[Flags]

    @property
    def periods(self) -> Floats:
        """The short and the long period, with shape (n_series, 2)."""
        return np.column_stack([self.short, self.long])

    def _has_nested_long(self, cycles: float) -> Flags:
        """Flag the long seasons that hold whole short ones, and have come round so many times."""
        is_nested = (self.long > 0) & (self.long % self.short == 0) & (self.long % 1 == 0)
        return is_nested & (self.lengths >= cycles * self.long)

    @property
    def slot_periods(self) -> Floats:
        """The whole `periods` that have come round enough to learn slot by slot, else 1 and 0."""
        has_short = self.lengths >= tuning.FEWEST_SLOT_CYCLES * self.short
        short = np.where(has_short, self.short.round(), 1)
        long = np.where(self._has_nested_long(tuning.LONG_SLOT_CYCLES), self.long, 0)
        return np.column_stack([short, long])

    @property
    def closure_periods(self) -> Ints:
        """The short and the long period in which closed slots are sought, with 1 for none."""
        long = np.where(self._has_nested_long(tuning.FEWEST_SLOT_CYCLES), self.long, 1)
        return np.column_stack([self.slot_periods[:, 0], long]).astype(np.int64)

    @property
    def has_smooth(self) -> Flags:
        """Whether each series has a season that is left to the regression's harmonics."""
        flags = [any(season.is_smooth for season in seasons) for seasons in self.regression_periods]
        return np.array(flags)[self.list_numbers]


def _calendar_periods(calendar: Calendar | None) -> tuple[list[float], float]:
    """Return a calendar's periods, and the rows of a year if that is a further season, or 0."""
    if calendar is None:
        return [], 0
    periods = [float(period) for period in calendar.seasons()]
    year = calendar.rows_a_year
    if len(periods) == 1 and abs(periods[0] / (year or 1) - 1) < tuning.YEAR_TOLERANCE:
        return [year], 0
    return periods, year if year > tuning.ROWS_OF_A_LONG_YEAR else 0


def _followed_periods(periods: list[float], year: float, length: int) -> tuple[float, float]:
    """Return the short period and the long one that the members follow, of ascending `periods`."""
    short, *longer = periods or [1.0]
    nested = [
        period
        for period in longer
        if period % short == 0 and length >= tuning.LONG_SLOT_CYCLES * period
    ]
    has_year_of_days = length >= tuning.FEWEST_CYCLES * year and year <= YEAR
    long = max(nested or longer, default=year if has_year_of_days else 0)
    if short > 1 and long % short != 0 and long < tuning.LEAST_UNNESTED_RATIO * short:
        return long, 0
    return short, long


def _regression_seasons(
    periods: list[float], year: float, length: int, short: float, long: float
) -> tuple[Season, ...]:
    """Add the year, and mark as smooth the seasons that the members cannot learn slot by slot."""
    has_year = any(period > tuning.NEARLY_A_YEAR * year for period in periods)
    if year and length >= tuning.FEWEST_CYCLES * year and not has_year:
        periods = [*periods, year]

    def is_smooth(period: float) -> bool:
        if period != short:
            cycles = tuning.LONG_SLOT_CYCLES
        elif short >= tuning.MANY_SLOTS:
            cycles = tuning.WIDE_SLOT_CYCLES
        else:
            cycles = tuning.SHORT_SLOT_CYCLES
        is_followed = period in (short, long) or (long > 0 and long % period == 0)
        is_whole = period % 1 == 0 and period % short == 0
        return period > 2 and not (is_followed and is_whole and length >= cycles * period)

    return tuple(Season(float(period), is_smooth(period)) for period in periods if period > 1)


def _detected_periods(data: Panel, lengths: Ints, calendar_shortest: Floats) -> Ints:
    """Return up to two periods that each series' values show, the strongest first, or zeros."""
    detected = np.zeros((data.count, 2), dtype=np.int64)
    ends = data.offsets[1:]
    is_searched = lengths >= tuning.CYCLES_TO_DETECT_MORE * calendar_shortest
    detected[is_searched] = seasons_of_each(
        data.y, (ends - lengths)[is_searched], ends[is_searched]
    )
    may_be_wave = (
        (calendar_shortest == 0)
        & (detected[:, 0] == 0)
        & (lengths >= tuning.WAVE_FEWEST_ROWS)
        & (lengths <= tuning.WAVE_MOST_ROWS)
    )
    for length in np.unique(lengths[may_be_wave]).tolist():
        series = np.flatnonzero(may_be_wave & (lengths == length))
        detected[series, 0] = waves.wave_lengths(data.y[ends[series, None] + np.arange(-length, 0)])
    return detected


def seasons_of(asked: Sequence[float] | str, data: Panel) -> Seasons:
    """Return the seasons that were asked for, or for "auto" the calendar's and those detected."""
    lengths = observed_lengths(data)
    by_calendar = [_calendar_periods(calendar) for _, calendar in data.calendars()]
    shortest = np.array([min(known, default=0) for known, _ in by_calendar])[data.group_numbers]
    if is_auto(asked):
        detected = _detected_periods(data, lengths, shortest)
    else:
        detected = np.zeros((data.count, 2), dtype=np.int64)

    # Series with the same calendar, length and detected periods are one case, settled once.
    keys = np.column_stack([data.group_numbers, lengths, detected])
    cases, case_numbers = np.unique(keys, axis=0, return_inverse=True)
    case_numbers = case_numbers.ravel()
    followed = np.empty((len(cases), 2))
    listed = []
    number_of_list: dict[tuple[Season, ...], int] = {}
    list_numbers = np.empty(len(cases), dtype=np.int64)
    for case, (group, length, *candidates) in enumerate(cases.tolist()):
        known, year = by_calendar[group] if is_auto(asked) else (list(map(float, asked)), 0)
        further = _further_periods([period for period in candidates if period], known, year)
        periods = sorted(
            {period for period in (*known, *further) if length >= tuning.FEWEST_CYCLES * period}
        )
        listed.append(periods)
        short_and_long = _followed_periods(periods, year, length)
        followed[case] = short_and_long
        seasons = _regression_seasons(periods, year, length, *short_and_long)
        list_numbers[case] = number_of_list.setdefault(seasons, len(number_of_list))

    short, long = followed[case_numbers].T.copy()
    return Seasons(
        short=short,
        long=long,
        regression_periods=list(number_of_list),
        list_numbers=list_numbers[case_numbers],
        lengths=lengths,
        listed=[listed[case] for case in case_numbers.tolist()],
        imposed=(shortest > 0) | np.isin(short, tuning.CALENDAR_PERIODS) | (not is_auto(asked)),
    )


def _is_alias(period: int, known: float) -> bool:
    """Return whether a detected period divides a known one, or just misses a multiple of it."""
    if round(known) % period == 0:
        return True
    multiple = max(round(period / known), 1)
    tolerance = tuning.ALIAS_TOLERANCE * known
    if known >= tuning.ALIAS_ROW_OUT_PERIOD or multiple > tuning.ALIAS_ROW_OUT_MULTIPLE:
        tolerance = max(tolerance, 1)
    return 0 < abs(period - multiple * known) <= tolerance


def _further_periods(detected: list[int], known: list[float], year: float) -> list[int]:
    """Return the detected periods that add something to the known ones.

    `detected` has the strongest first. Beside a known period, a weaker one must be a multiple.
    """
    further = []
    for rank, period in enumerate(detected):
        if any(_is_alias(period, known_period) for known_period in known):
            continue
        if year and period > year / tuning.YEAR_HARMONICS:
            continue
        if rank > 0 and known and period % known[-1] != 0:
            continue
        further.append(period)
    return further
