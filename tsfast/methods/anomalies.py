"""Flags the values that the rows before them made unlikely.

A filter of its own does the judging, not the model's fit, whose parameters have seen later rows.
The model's settings give it the seasons, the holidays and the columns. This module says which
seasons it follows over which rows; csrc/anomalies holds the filter.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsfast._protocol import Settings, needs_of
from tsfast.base import checks as check
from tsfast.base.checks import Flags, Floats, Ints, is_auto
from tsfast.data.calendar import YEAR, Calendar, Clock
from tsfast.data.holidays import named_days
from tsfast.data.notices import notify
from tsfast.data.panel import Panel
from tsfast.data.times import as_ticks, on_clock
from tsfast.kernels.anomalies import judge
from tsfast.kernels.seasons import seasons_of_each

COLUMNS = ("expected", "lower", "upper", "p")
_PATIENCE_WITH_NO_SEASON = 12  # rows
# Where no season is known, one is looked for in the rows so far, whenever they have grown by half.
_FIRST_SEARCH = 24
_SEARCH_GROWTH = 1.5
# A season of more rows is too long to wait for, so the rows are at first judged without it.
_LONGEST_AWAITED = 1000


def checked_level(level: Any) -> float:
    """Return the one level of `anomalies`, in percent."""
    percent = check.real("level", level, -math.inf)
    if not 1 <= percent < 100:
        raise ValueError(f"level is a percentage from 1 to below 100, such as 99.9, not {level}")
    return percent


def first_tick(since: Any, clock: Clock) -> float:
    """Return `since` on a series' clock. None is before any time, and a plain date is local."""
    import pandas as pd

    if since is None:
        return -math.inf
    is_number = isinstance(since, int | float | np.number)
    if is_number != (clock == Clock()) or not pd.api.types.is_scalar(since):
        raise TypeError(f"since must be one of the times, {clock.describe()}, not {since!r:.60}")
    try:
        if clock.period is not None:
            since = pd.Period(since, clock.period)
        elif not is_number and (since := pd.Timestamp(since)).tz is None:
            since = since.tz_localize(clock.zone, ambiguous=True, nonexistent="shift_forward")
    except ValueError:
        raise ValueError(f"since must be a time such as '2024-03-01', not {since!r:.60}") from None
    return int(on_clock(*as_ticks([since], "since"), clock, "since's")[0])


def _given_seasons(settings: Settings) -> Sequence[float] | None:
    """Return the seasons that a model's settings name, or None if they leave that open."""
    seasons = getattr(settings, "seasons", None)
    if seasons is None and (season := getattr(settings, "season", 1)) != 1:
        return None if is_auto(season) else [season]
    return None if is_auto(seasons) else seasons


def _nested(seasons: Sequence[float]) -> tuple[int, int]:
    """Return the shortest season in whole rows, and the longest that is a multiple of it."""
    lengths = sorted(round(season) for season in seasons if season > 1) or [1]
    return lengths[0], max(length for length in lengths if length % lengths[0] == 0)


def _stretches(
    starts: Ints, judged_from: Ints, ends: Ints, short: Any, long: Any, day: float
) -> Ints:
    """Return a row of the kernel's stretches for each series. `day` is the rows in a day.

    A run of flags becomes the new level after one and a half short seasons, and in sub-daily data
    no sooner than one and a half days.
    """
    patience = np.where(short > 1, short + np.maximum(short // 2, 1), _PATIENCE_WITH_NO_SEASON)
    if day > 1:
        patience = np.maximum(patience, math.ceil(1.5 * day))
    fields = np.broadcast_arrays(starts, judged_from, ends, short, long, patience)
    return np.column_stack(fields).astype(np.int64)


def _with_known_seasons(
    starts: Ints, ends: Ints, seasons: Sequence[float], day: float
) -> Iterator[Ints]:
    """Yield the stretches of series whose seasons are known from their first row."""
    short, long = _nested(seasons)
    judged_from = starts
    if long > _LONGEST_AWAITED:
        judged_from = np.minimum(starts + long + 2 * short, ends)
        yield _stretches(starts, starts, judged_from, 1, 1, day)
    yield _stretches(starts, judged_from, ends, short, long, day)


def _with_detected_seasons(y: Floats, starts: Ints, ends: Ints, day: float) -> Iterator[Ints]:
    """Yield the stretches of series in which the seasons are looked for as their rows come.

    Whenever other seasons are found, the filter starts again from the series' first row.
    """
    seasons = np.ones((len(starts), 2), dtype=np.int64)
    judged_from = starts.copy()
    known = _FIRST_SEARCH
    while len(longer := np.flatnonzero(starts + known < ends)):
        now = starts[longer] + known
        strongest, second = seasons_of_each(y, starts[longer], now).T
        low = np.minimum(strongest, second)
        high = np.maximum(strongest, second)
        is_nested = (low > 0) & (high % np.maximum(low, 1) == 0)
        latest = np.where(is_nested, [low, high], strongest).T
        is_new = (strongest > 0) & (latest != seasons[longer]).any(axis=1)
        changed = longer[is_new]
        short, long = seasons[changed].T
        yield _stretches(starts[changed], judged_from[changed], now[is_new], short, long, day)
        seasons[changed] = latest[is_new]
        judged_from[changed] = now[is_new]
        known = int(known * _SEARCH_GROWTH)
    yield _stretches(starts, judged_from, ends, seasons[:, 0], seasons[:, 1], day)


def _is_holiday(settings: Settings, calendar: Calendar) -> Flags:
    """Flag the rows on the model's holidays. A row of over a day is never all holiday."""
    holidays = getattr(settings, "holidays", None)
    if holidays is None or calendar.rows_a_year < YEAR / 2:
        return np.zeros(len(calendar.ticks), dtype=bool)
    days = calendar.days(len(calendar.ticks))
    return np.isin(days, [day for day, _ in named_days(holidays, days.min(), days.max())])


@dataclass(frozen=True)
class Verdicts:
    """What was expected of each row of a panel, at one `level`. `table` has the `COLUMNS`."""

    data: Panel
    level: float
    table: Floats

    @staticmethod
    def of(settings: Settings, data: Panel, level: float) -> "Verdicts":
        """Judge every row of one series or many, with a notice if a series has none to judge."""
        given = _given_seasons(settings)
        y = data.y.copy()
        slots = np.arange(len(y), dtype=np.int64)
        stretches: list[Ints] = []
        for members, calendar in data.calendars():
            starts = data.offsets[members]
            ends = data.offsets[members + 1]
            seasons = given
            day = 0.0
            if calendar is not None:
                day = calendar.rows_a_year / YEAR
                if given is None:
                    seasons = calendar.seasons() or None
                if calendar.can_slip:
                    rows = starts[:, None] + np.arange(len(calendar.ticks))
                    slots[rows] = calendar.slots(calendar.ticks)
                y[starts[:, None] + np.flatnonzero(_is_holiday(settings, calendar))] = np.nan
            if seasons is None:
                stretches += _with_detected_seasons(y, starts, ends, day)
            else:
                stretches += _with_known_seasons(starts, ends, seasons, day)
        needs = needs_of(settings)
        columns = data.x if needs.takes_x and not needs.x_is_past else data.x[:0]
        table = judge(y, columns[:, : len(y)], slots, np.vstack(stretches), level)
        _note_unjudged(data, table)
        return Verdicts(data, level, table)

    def flagged(self) -> Ints:
        """Return the rows whose values lie outside their intervals."""
        return np.flatnonzero(self.table[:, -1] < (100 - self.level) / 100)

    def columns(self, rows: Ints) -> dict[str, Floats]:
        """Return the `COLUMNS` at these rows, by name."""
        return dict(zip(COLUMNS, self.table[rows].T, strict=True))


def _note_unjudged(data: Panel, table: Floats) -> None:
    """Give a notice if any series has no verdict, since no flag would then mean nothing."""
    if unjudged := np.count_nonzero(data.counted(~np.isnan(table[:, -1])) == 0):
        subject = "the series" if data.count == 1 else f"{unjudged:,} of {data.count:,} series"
        notify(
            f"too few rows to judge any value of {subject}: that takes one round of the longest "
            "season and some 30 rows more, with no blank in an explanatory column"
        )
