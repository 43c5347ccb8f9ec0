"""Moves times onto a step that was asked for, and combines the rows that then share a time."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tsfast.base.checks import Flags, Floats, Ints
from tsfast.data.calendar import Calendar, Clock
from tsfast.data.month_days import LAST_WORKDAY, MONTH_END, anchored_days, months_of
from tsfast.data.steps import offset_calendar, step_of

AGGREGATES = {
    "mean": "averaged",
    "sum": "summed",
    "last": "given the last of their values",
    "min": "given the least of their values",
    "max": "given the greatest of their values",
}
_WORDS = {
    "s": "second secondly",
    "min": "minute minutely",
    "15min": "quarter-hourly quarterhourly",
    "30min": "half-hourly halfhourly",
    "h": "hour hourly",
    "D": "day daily",
    "B": "workday workdays weekday weekdays business",
    "W-MON": "week weekly",
    "2W-MON": "fortnight fortnightly biweekly",
    "SMS": "twice-monthly semimonthly semi-monthly",
    "MS": "month monthly",
    "QS": "quarter quarterly",
    "6MS": "half-yearly halfyearly semiannual",
    "YS": "year yearly annual annually",
}
FREQ_WORDS = {word: freq for freq, words in _WORDS.items() for word in words.split()}
# Spellings that pandas has dropped, but that people still type.
_OLD_ALIASES = {"M": "ME", "Q": "QE", "Y": "YE", "A": "YE", "AS": "YS", "BM": "BME", "SM": "SME"}
_OLD_ALIASES |= {"H": "h", "T": "min", "S": "s", "d": "D", "w": "W", "b": "B"}
# Values above this are divided before they are summed, since the sum could overflow.
_HUGE = 1e280


@dataclass(frozen=True)
class Resampling:
    """The step that rows are put on, and how the rows of one time combine.

    `freq` is a step, or None to infer it. `agg` is one of `AGGREGATES`; None averages the rows
    unless they are a stream of events. Columns flagged as `labels` take the last value.
    """

    freq: str | None = None
    agg: str | None = None
    labels: Flags | None = None

    def combined(self, table: Floats, starts: Ints) -> Floats:
        """Return a row for each run of rows that begins at one of `starts`. Gaps are left out."""
        rows = _combined(table, starts, self.agg or "mean")
        if self.labels is not None:
            labels = np.resize(self.labels, table.shape[1])
            rows[:, labels] = _combined(table[:, labels], starts, "last")
        return rows

    def empty_row(self, columns: int) -> Floats:
        """Return the row for a step that has none: 0 where values are summed, and else NaN."""
        is_summed = np.full(columns, self.agg == "sum")
        if self.labels is not None:
            is_summed &= ~np.resize(self.labels, columns)
        return np.where(is_summed, 0.0, np.nan)


def _combined(table: Floats, starts: Ints, agg: str) -> Floats:
    """Aggregate each run of rows that begins at one of `starts`. A run of gaps gives NaN."""
    has_value = ~np.isnan(table)
    if agg == "last":
        latest = np.maximum.reduceat(np.where(has_value, np.arange(len(table))[:, None], 0), starts)
        return np.take_along_axis(table, np.maximum(latest, starts[:, None]), axis=0)
    least = np.fmin.reduceat(table, starts)
    most = np.fmax.reduceat(table, starts)
    if agg in ("min", "max"):
        return least if agg == "min" else most
    if agg == "sum":
        return np.where(np.isnan(least), np.nan, np.add.reduceat(np.nan_to_num(table), starts))
    counts = np.maximum(np.add.reduceat(has_value, starts, dtype=np.int64), 1)
    # A power of two costs no digit, and keeps the sum of huge values finite.
    divisors = np.where(np.fmax(-least, most) > _HUGE, 2.0**64, 1.0)
    scaled = np.nan_to_num(table) / divisors.repeat(np.diff(starts, append=len(table)), axis=0)
    # The bounds undo rounding, so that equal values average to themselves, and carry NaN along.
    return np.clip(np.add.reduceat(scaled, starts) / counts * divisors, least, most)


def offset_named(freq: str) -> Any:
    """Return the pandas offset for a word such as "monthly" or an alias such as "15min"."""
    import pandas as pd

    letters = freq.lstrip("0123456789")
    spelt = freq.removesuffix(letters) + _OLD_ALIASES.get(letters, letters)
    try:
        offset = pd.tseries.frequencies.to_offset(FREQ_WORDS.get(freq.lower(), spelt))
    except (ValueError, TypeError, OverflowError) as error:
        raise ValueError(
            f"freq={freq!r} is not a step such as hourly, daily, weekly, monthly, 15min, B or MS"
        ) from error
    if offset is None or offset.n <= 0:
        raise ValueError(f"freq={freq!r} is not a steady step forward")
    return offset


def _onto_months(grid: Calendar, origin: Ints) -> Ints:
    """Move the grid's ticks onto its steps of months, one of which is at the tick in `origin`.

    A step that is named by its end takes the months before it.
    """
    first = months_of(origin // grid.clock.day)
    is_named_by_end = grid.anchor in (MONTH_END, LAST_WORKDAY)
    start = first - (grid.step - 1) if is_named_by_end else first
    months = grid.positions(grid.ticks)
    months += first - start - (months - start) % grid.step
    return grid.clock.from_wall(anchored_days(months, grid.anchor) * grid.clock.day)


def _onto_offset(ticks: Ints, clock: Clock, offset: Any) -> Ints:
    """Move ticks back onto a pandas offset's steps, or forward if these are ends of periods."""
    import pandas as pd

    wall = clock.to_wall(ticks)
    naive = Clock(clock.resolution)
    if not isinstance(offset, pd.offsets.BusinessHour):
        wall = wall - wall % clock.day
    first, last = naive.show(wall[[0, -1]])
    steps = pd.date_range(offset.rollback(first.normalize()), last + offset, freq=offset)
    grid = np.asarray(steps.as_unit(first.unit)).view(np.int64)
    if type(offset).__name__.endswith("End"):
        return clock.from_wall(grid[np.searchsorted(grid, wall)])
    return clock.from_wall(grid[np.maximum(np.searchsorted(grid, wall, side="right") - 1, 0)])


def named_calendar(ticks: Ints, clock: Clock, freq: str) -> Calendar:
    """Return the calendar that the caller asked for, with each stray time moved onto its step."""
    import pandas as pd

    if clock.resolution is None:
        raise ValueError(f"freq={freq!r} needs dates, but the times are plain numbers")
    offset = offset_named(freq)
    grid = offset_calendar(ticks, clock, offset)
    if grid.offset is not None:
        moved = _onto_offset(ticks, clock, offset)
        return offset_calendar(np.unique(moved), clock, offset).rows(slice(0)).followed_by(moved)
    if grid.unit == "tick" and grid.step >= clock.day:
        grid = replace(grid, unit="wall")
    # The first of January 2001 began a week, a quarter and a year.
    origin = np.asarray(pd.date_range("2001", periods=1, freq=offset).as_unit(clock.resolution))  # type: ignore[arg-type]
    if grid.unit == "month":
        # A word such as "monthly" names no day, so dates that are monthly keep their own.
        distinct = np.unique(ticks)
        inferred = (
            step_of(distinct, clock) if len(distinct) > 1 and freq.lower() in FREQ_WORDS else None
        )
        if inferred and (inferred.unit, inferred.step, inferred.later_anchors) == (
            "month",
            grid.step,
            (),
        ):
            return replace(inferred, ticks=ticks)
        return replace(grid, ticks=_onto_months(grid, origin.view(np.int64)))
    if (np.diff(grid.positions(ticks)) % grid.step).any():
        week_start = origin.view(np.int64) if grid.step % (7 * clock.day) == 0 else 0
        past_step = (clock.to_wall(ticks) - week_start) % grid.step
        ticks = grid.ticks_at(grid.positions(ticks) - past_step)
    if grid.open_slots is not None:  # a weekend's rows go to the Friday
        days_past_friday = np.maximum(grid.weekly_slots(ticks) - 4, 0)
        ticks = grid.ticks_at(grid.positions(ticks) - days_past_friday * grid.step)
    return replace(grid, ticks=ticks)
