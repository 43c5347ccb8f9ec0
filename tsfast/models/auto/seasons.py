"""Which seasons each series of a panel has, and which of Auto's members follows which."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tsfast._checks import Flags, Floats, Ints, is_auto
from tsfast.data.calendar import YEAR, Calendar
from tsfast.data.panel import Panel
from tsfast.kernels.seasons import seasons_of_each
from tsfast.methods.ordinary import waves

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
    """By series: a `short` season or 1, a `long` one or 0, and a `smooth` one or 0, which may be
    either of those. `listed` holds those of the first series, but for a year of days.
    `imposed` tells whether a calendar or the caller gave any, or seems to have."""

    short: Floats
    long: Floats
    smooth: Floats
    lengths: Ints
    listed: list[float]
    imposed: Flags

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
    def beside_smooth(self) -> Floats:
        """The whole season that a regression allows for, and the one that its harmonics follow."""
        whole = self.whole
        other = np.where(
            self.smooth == self.short,
            1,
            np.where((self.smooth == 0) & (whole[:, 1] > 0), whole[:, 1], whole[:, 0]),
        )
        return np.column_stack([other, self.smooth])


def _of_calendar(calendar: Calendar | None) -> tuple[list[float], float]:
    """Its seasons, and for a series of days the year."""
    if calendar is None:
        return [], 0
    known, year = [float(each) for each in calendar.seasons()], calendar.rows_a_year
    if len(known) == 1 and abs(known[0] / (year or 1) - 1) < 0.01:
        return [year], 0
    return known, year if 100 < year <= YEAR else 0


def _roles(seasons: list[float], year: float, length: int) -> tuple[float, float, float]:
    short, *longer = seasons or [1.0]
    long = max(longer, default=year if length >= FEWEST_ROUNDS * year else 0)
    if long and short > 1 and long % short and long < 8 * short:  # neither holds the other
        return long, 0, short
    smooth = [*longer[:-1], long] if long else [short]
    smooth += [year] * (length >= FEWEST_ROUNDS * year > 0)
    rounds = {short: _ROUNDS_FOR_SLOTS * (2 if short >= _LONG else 1)}
    wanted = [
        each
        for each in smooth
        if each > 2
        and (each % 1 or each % short or length < rounds.get(each, _ROUNDS_OF_LONG) * each)
    ]
    return short, long, max(wanted, default=0)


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
    roles, lists = np.empty((len(cases), 3)), []
    for row, (group, length, *own) in enumerate(cases.tolist()):
        known, year = rules[group] if is_auto(asked) else (list(map(float, asked)), 0)
        others = _beside_calendar([each for each in own if each], known, year)
        lists.append(sorted({each for each in (*known, *others) if length >= FEWEST_ROUNDS * each}))
        roles[row] = _roles(lists[-1], year, length)
    short, long, smooth = roles[places.ravel()].T.copy()
    return Seasons(
        short,
        long,
        smooth,
        lengths,
        lists[places.flat[0]],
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
