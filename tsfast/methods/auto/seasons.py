"""Which seasons each series of a panel has, and which of Auto's members follows which."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tsfast.base.by_series import BySeries
from tsfast.base.checks import Flags, Floats, Ints, is_auto
from tsfast.data.calendar import YEAR, Calendar
from tsfast.data.panel import Panel
from tsfast.kernels.seasons import seasons_of_each
from tsfast.methods.auto import waves
from tsfast.methods.regression.plan import Season

FEWEST_ROUNDS = 1.3
_ROUNDS_TO_FIND_MORE = 12  # of the calendar's season, before others are looked for beside it
_ROUNDS_FOR_SLOTS, _ROUNDS_OF_LONG = (
    4,
    3,
)  # with fewer, harmonics are steadier than a mean for each slot
_LONG = 30
_OF_CALENDARS = (4, 7, 12, 24, 48, 52, 96, 144, 168, 288, 365)


@dataclass(frozen=True)
class Seasons:
    """By series: a `short` season or 1, and a `long` one or 0, which the members follow.

    A series' entry in `list_numbers` picks all of its seasons from `lists`, for the regression.
    `listed` holds the same lengths, but for a year that only the calendar suggests.
    `imposed` tells whether a calendar or the caller gave any, or seems to have.
    """

    short: BySeries[Floats]
    long: BySeries[Floats]
    lists: list[tuple[Season, ...]]
    list_numbers: BySeries[Ints]
    lengths: BySeries[Ints]
    listed: BySeries[list[list[float]]]
    imposed: BySeries[Flags]

    @property
    def both(self) -> Floats:
        return np.column_stack([self.short, self.long])

    @property
    def whole(self) -> Floats:
        """Those that have come round often enough to be learned slot by slot."""
        short = np.where(self.lengths >= 2 * self.short, self.short.round(), 1)
        nested = (
            (self.long % self.short == 0)
            & (self.long % 1 == 0)
            & (self.lengths >= _ROUNDS_OF_LONG * self.long)
        )
        return np.column_stack([short, self.long * nested])

    @property
    def slots(self) -> Ints:
        """The short season and a long one that holds it, or 1, in whole rows."""
        is_nested = (self.long > 0) & (self.long % self.short == 0) & (self.long % 1 == 0)
        long = np.where(is_nested & (self.lengths >= 2 * self.long), self.long, 1)
        return np.column_stack([self.whole[:, 0], long]).astype(np.int64)

    @property
    def has_smooth(self) -> Flags:
        """Whether each series has a season that is left to the regression."""
        flags = [any(season.is_smooth for season in seasons) for seasons in self.lists]
        return np.array(flags)[self.list_numbers]


def _of_calendar(calendar: Calendar | None) -> tuple[list[float], float]:
    """Its seasons, and the year for a series of days or finer steps."""
    if calendar is None:
        return [], 0
    known, year = [float(each) for each in calendar.seasons()], calendar.rows_a_year
    if len(known) == 1 and abs(known[0] / (year or 1) - 1) < 0.01:
        return [year], 0
    return known, year if year > 100 else 0


def _followed(seasons: list[float], year: float, length: int) -> tuple[float, float]:
    """Return the short season and the long one that the members follow."""
    short, *longer = seasons or [1.0]
    nested = [each for each in longer if each % short == 0 and length >= _ROUNDS_OF_LONG * each]
    has_year_of_days = length >= FEWEST_ROUNDS * year and year <= YEAR
    long = max(nested or longer, default=year if has_year_of_days else 0)
    if long and short > 1 and long % short and long < 8 * short:  # neither holds the other
        return long, 0
    return short, long


def _for_regression(
    seasons: list[float], year: float, length: int, short: float, long: float
) -> tuple[Season, ...]:
    """Mark as smooth the seasons that the members cannot learn slot by slot."""
    if year and length >= FEWEST_ROUNDS * year and not any(each > 0.9 * year for each in seasons):
        seasons = [*seasons, year]

    def is_smooth(period: float) -> bool:
        rounds = _ROUNDS_OF_LONG
        if period == short:
            rounds = _ROUNDS_FOR_SLOTS * (2 if short >= _LONG else 1)
        is_held = period in (short, long) or (long > 0 and long % period == 0)
        is_whole = period % 1 == 0 and period % short == 0
        return period > 2 and not (is_held and is_whole and length >= rounds * period)

    return tuple(Season(float(period), is_smooth(period)) for period in seasons if period > 1)


def seasons_of(asked: Sequence[float] | str, data: Panel) -> Seasons:
    """The calendar's, and any others that the values show, unless some were asked for."""
    firsts = data.nth(~np.isnan(data.y))
    lengths, rules = data.lengths - firsts, [_of_calendar(own) for _, own in data.calendars()]
    shortest = np.array([min(known, default=0) for known, _ in rules])[data.group_numbers]
    found = np.zeros((data.count, 2), dtype=np.int64)
    if is_auto(asked):
        sought = lengths >= _ROUNDS_TO_FIND_MORE * shortest
        found[sought] = seasons_of_each(
            data.y, (data.offsets[:-1] + firsts)[sought], data.offsets[1:][sought]
        )
        unsure = (
            (shortest == 0)
            & (found[:, 0] == 0)
            & (lengths >= waves.SHORTEST)
            & (lengths <= waves.LONGEST)
        )
        for length in np.unique(lengths[unsure]).tolist():
            alike = np.flatnonzero(unsure & (lengths == length))
            found[alike, 0] = waves.wave_lengths(
                data.y[data.offsets[alike + 1, None] + np.arange(-length, 0)]
            )
    cases, places = np.unique(
        np.column_stack([data.group_numbers, lengths, found]), axis=0, return_inverse=True
    )
    followed = np.empty((len(cases), 2))
    listed = []
    numbers: dict[tuple[Season, ...], int] = {}
    list_numbers = np.empty(len(cases), dtype=np.int64)
    for row, (group, length, *own) in enumerate(cases.tolist()):
        known, year = rules[group] if is_auto(asked) else (list(map(float, asked)), 0)
        others = _beside_calendar([each for each in own if each], known, year)
        periods = sorted({each for each in (*known, *others) if length >= FEWEST_ROUNDS * each})
        listed.append(periods)
        followed[row] = pair = _followed(periods, year, length)
        seasons = _for_regression(periods, year, length, *pair)
        list_numbers[row] = numbers.setdefault(seasons, len(numbers))
    short, long = followed[places.ravel()].T.copy()
    return Seasons(
        short,
        long,
        list(numbers),
        list_numbers[places.ravel()],
        lengths,
        [listed[case] for case in places.ravel().tolist()],
        (shortest > 0) | np.isin(short, _OF_CALENDARS) | (not is_auto(asked)),
    )


def _is_echo(found: int, known: float) -> bool:
    """A part of a known season, or a near multiple, which a changing shape gives rise to."""
    rounds = max(round(found / known), 1)
    near = max(0.03 * known, known >= 7 or rounds > 3)
    return round(known) % found == 0 or (0 < abs(found - rounds * known) <= near)


def _beside_calendar(found: list[int], known: list[float], year: float) -> list[int]:
    """Of the seasons that the values show, the strongest first. Beside those of a calendar, a
    second one has to hold them. Harmonics of the year serve for the longer ones of days."""
    return [
        each
        for place, each in enumerate(found)
        if not any(_is_echo(each, other) for other in known)
        and not (year and each > year / 8)
        and not (place and known and each % known[-1])
    ]
