"""Finds the calendar that a set of times keeps, and puts rows in their places on it."""

import warnings
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from tsfast._checks import Flags, Floats, Ints, Notice, require_memory
from tsfast.series.calendar import (
    FIRST_WORKDAY,
    LAST_WORKDAY,
    MONTH_END,
    Calendar,
    Clock,
    anchored_days,
    months_of,
)

# Absent times may make a series this much longer, and no more: beyond it a date is likely wrong.
MAX_GROWTH, ALWAYS_ALLOWED_ROWS = 20, 1_000_000
# A stretch is closed by routine once this many of its times are absent, over two rounds or more.
ROUTINE_EVIDENCE = 4
NO_STEP = "the times have no steady step, so the rows are taken in order, with no calendar"
UNSORTED = "the rows were not in time order, and were sorted"


def notify(message: str) -> None:
    warnings.warn(message, Notice, stacklevel=4)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@dataclass
class Changes:
    """What befell which times, gathered so that many series can share one notice of each kind."""

    counts: dict[tuple[str, str], int] = field(default_factory=dict)
    firsts: dict[tuple[str, str], int] = field(default_factory=dict)
    stepless: bool = False

    def add(self, noun: str, fate: str, ticks: Ints) -> None:
        if len(ticks):
            self.counts[noun, fate] = len(ticks)
            self.firsts[noun, fate] = int(ticks[0])

    def notices(self, clock: Clock) -> list[str]:
        return [NO_STEP] * self.stepless + [
            f"{counted(count, noun)} {fate}; the first is {clock.name(self.firsts[noun, fate])}"
            for (noun, fate), count in self.counts.items()
        ]


def _steady_step(positions: Ints) -> int | None:
    """The smallest gap, if all are multiples of it and it is not a rare one."""
    gaps = np.diff(positions)
    step = int(gaps.min())
    if step <= 0 or (gaps % step).any() or 3 * np.count_nonzero(gaps == step) < len(gaps):
        return None
    return step


def _anchor(wall: Ints, clock: Clock) -> int | None:
    months, days = months_of(wall, clock), wall // clock.day
    day_of_month = int((days - anchored_days(months, 1)).max()) + 1
    for anchor in (MONTH_END, day_of_month, FIRST_WORKDAY, LAST_WORKDAY):
        if (anchored_days(months, anchor) == days).all():
            return anchor
    return None


def _grid(ticks: Ints, clock: Clock) -> Calendar | None:
    """For two or more distinct, ascending ticks."""
    if clock.resolution is None:
        step = _steady_step(ticks)
        return Calendar(ticks, clock, "tick", step) if step else None
    wall, smallest = clock.to_wall(ticks), np.diff(ticks).min()
    monthly = _steady_step(months_of(wall, clock)) if smallest > 20 * clock.day else None
    if monthly and (anchor := _anchor(wall, clock)):
        return Calendar(ticks, clock, "month", monthly, anchor)
    for unit in ("wall", "tick") if smallest > clock.day // 2 else ("tick", "wall"):
        if step := _steady_step(wall if unit == "wall" else ticks):
            return Calendar(ticks, clock, unit, step)
    if monthly:
        return Calendar(ticks, clock, "month", monthly, _anchor(wall[-1:], clock) or 1)
    return None


@lru_cache(maxsize=32)
def _model_grid(freq: str, resolution: str) -> Calendar:
    """The calendar of a sample of times that keep `freq`."""
    import pandas as pd

    try:
        offset: Any = pd.tseries.frequencies.to_offset(freq)
        unit: Any = "ns" if resolution == "ns" else "us"
        probe: Any = pd.date_range("2001-01-01", periods=15, freq=offset, unit=unit)
    except (ValueError, TypeError, OverflowError) as error:
        raise ValueError(f"freq={freq!r} is not a step such as 15min, h, D, B, W or MS") from error
    ticks = np.asarray(probe.as_unit(resolution)).view(np.int64)
    model = _grid(ticks, Clock(resolution)) if offset.n > 0 and len(ticks) > 1 else None
    if model is None:
        raise ValueError(f"freq={freq!r} is not a steady step forward")
    return replace(model, open_slots=np.arange(7) < 5) if offset.freqstr == "B" else model


def _named_grid(ticks: Ints, clock: Clock, freq: str) -> Calendar:
    """The grid that the caller asked for, with each stray time moved onto its step."""
    if clock.resolution is None:
        raise ValueError(f"freq={freq!r} needs dates, but the times are plain numbers")
    model = _model_grid(freq, clock.resolution)
    grid = replace(model, ticks=ticks, clock=clock)
    if grid.unit == "tick" and grid.step >= clock.day:
        grid = replace(grid, unit="wall")
    if grid.unit == "month":
        months = grid.positions(ticks)
        start = months_of(model.ticks[:1], clock) - (grid.step - 1) * (
            grid.anchor in (MONTH_END, LAST_WORKDAY)
        )
        months += months_of(model.ticks[:1], clock) - start - (months - start) % grid.step
        return replace(grid, ticks=clock.from_wall(anchored_days(months, grid.anchor) * clock.day))
    if not (np.diff(grid.positions(ticks)) % grid.step).any():
        return grid
    week_start = model.ticks[0] if grid.step % (7 * clock.day) == 0 else 0
    beyond = (clock.to_wall(ticks) - week_start) % grid.step
    return replace(grid, ticks=grid.ticks_at(grid.positions(ticks) - beyond))


def _routinely_closed(slots: Ints, present: Flags, period: int) -> Flags:
    absences = np.bincount(slots[~present] % period, minlength=period)
    never = (np.bincount(slots[present] % period, minlength=period) == 0) & (absences >= 2)
    stretch = np.cumsum(~never)
    if never[0] and never[-1]:
        stretch[stretch == stretch[-1]] = 0
    closed: Flags = never & (np.bincount(stretch, absences * never)[stretch] >= ROUTINE_EVIDENCE)
    return closed


def _open_slots(calendar: Calendar, grid: Ints, present: Flags) -> Flags | None:
    day = calendar.clock.day
    timed = calendar.clock.resolution is not None and calendar.unit != "month"
    if not timed or day % calendar.step or day // calendar.step > 86_400:
        return None
    if np.count_nonzero(~present) < 2:
        return None
    slots, daily = calendar.weekly_slots(grid), day // calendar.step
    closed = _routinely_closed(slots, present, 7 * daily)
    closed |= np.tile(_routinely_closed(slots, present, daily), 7)
    # A single empty weekend is enough, since that is how working days look.
    weekend = slots >= 5 * daily
    if np.count_nonzero(weekend) >= 2 * daily and not present[weekend].any():
        closed[5 * daily :] = True
    return ~closed if closed.any() else None


def _closures(calendar: Calendar, grid: Ints, present: Flags) -> tuple[Flags, Flags]:
    """Times absent by routine, and those of longer closures: holidays and early closing."""
    if calendar.open_slots is None:
        return np.zeros_like(present), np.zeros_like(present)
    routine = ~present & ~calendar.open_slots[calendar.weekly_slots(grid)]
    stretch = np.cumsum(present)
    whole_days = np.bincount(stretch, ~present) >= calendar.clock.day // calendar.step
    closing = (np.bincount(stretch, routine) > 0) | whole_days
    return routine, ~present & ~routine & closing[stretch]


def _fill(
    calendar: Calendar, table: Floats, changes: Changes, find_routine: bool
) -> tuple[Floats, Calendar]:
    """Gives each absent time a row of NaN, unless it belongs to a closure."""
    clock, positions = calendar.clock, calendar.positions(calendar.ticks)
    places = (positions - positions[0]) // calendar.step
    length = int(places[-1]) + 1
    if length == len(places):
        return table, calendar
    if not 0 < length <= max(MAX_GROWTH * len(places), ALWAYS_ALLOWED_ROWS):
        at = int(np.diff(places).argmax())
        raise ValueError(
            f"the times jump from {clock.name(calendar.ticks[at])} to "
            f"{clock.name(calendar.ticks[at + 1])}, which would add {length - len(places):,} empty "
            "rows; correct that time, or use the rows on one side of it"
        )
    require_memory(2 * length * table.shape[1], "giving each absent time a row")
    grid = calendar.ticks_at(positions[0] + calendar.step * np.arange(length, dtype=np.int64))
    grid[places] = calendar.ticks
    present = np.zeros(length, dtype=bool)
    present[places] = True
    # Rows that seldom lie one step apart show no routine: the step was asked for, not found.
    if find_routine and _steady_step(places) == 1:
        calendar = replace(calendar, open_slots=_open_slots(calendar, grid, present))
    routine, holidays = _closures(calendar, grid, present)
    gaps = ~(present | routine | holidays)
    changes.add("absent time", "left as gaps", grid[gaps])
    changes.add("absent time", "taken as closures, not as gaps", grid[holidays])
    filled = np.full((length, table.shape[1]), np.nan)
    filled[places] = table
    return filled[present | gaps], replace(calendar, ticks=grid[present | gaps])


def in_order(ticks: Ints, table: Floats) -> tuple[Ints, Floats]:
    if (ticks[1:] >= ticks[:-1]).all():
        return ticks, table
    notify(UNSORTED)
    order = np.argsort(ticks, kind="stable")
    return ticks[order], table[order]


def _average_repeats(ticks: Ints, table: Floats, changes: Changes) -> tuple[Ints, Floats]:
    fresh = np.append(True, ticks[1:] != ticks[:-1])
    if fresh.all():
        return ticks, table
    changes.add("repeated time", "averaged", np.unique(ticks[~fresh]))
    starts = np.flatnonzero(fresh)
    counts = np.add.reduceat(~np.isnan(table), starts, dtype=np.int64)
    shares = np.nan_to_num(table) / np.maximum(counts, 1)[np.cumsum(fresh) - 1]
    # The bounds undo rounding, so that equal values average to themselves, and carry NaN along.
    bounds = np.fmin.reduceat(table, starts), np.fmax.reduceat(table, starts)
    return ticks[fresh], np.clip(np.add.reduceat(shares, starts), *bounds)


def _found_grid(ticks: Ints, clock: Clock) -> Calendar | None:
    starts = np.flatnonzero(np.append(True, ticks[1:] != ticks[:-1]))
    if len(starts) < 2 or int(ticks[-1]) - int(ticks[0]) >= 2**63:
        return None
    # Ticks come in bursts of any size. A steady series repeats a few times, or all alike, or
    # holds a stretch twice where two exports overlap.
    sizes = np.diff(np.append(starts, len(ticks)))
    if sizes.max() > 2 and np.count_nonzero(sizes != np.median(sizes)) > max(2, len(sizes) // 5):
        return None
    return _grid(ticks[starts], clock)


def place(
    ticks: Ints, clock: Clock, table: Floats, freq: str | None, changes: Changes
) -> tuple[Floats, Ints, Calendar | None]:
    """`regularise` for rows in time order, which records its changes and gives no notice."""
    calendar = _found_grid(ticks, clock) if freq is None else _named_grid(ticks, clock, freq)
    if calendar is None:
        changes.stepless = len(ticks) > 1
        return table, ticks, None
    if freq is not None:
        changes.add(
            "time", f"moved onto the steps of freq={freq!r}", ticks[calendar.ticks != ticks]
        )
        ticks = calendar.ticks
    ticks, table = _average_repeats(ticks, table, changes)
    calendar = replace(calendar, ticks=ticks)
    table, calendar = _fill(calendar, table, changes, find_routine=calendar.open_slots is None)
    return table, calendar.ticks, calendar


def regularise(
    ticks: Ints, clock: Clock, table: Floats, freq: str | None = None
) -> tuple[Floats, Ints, Calendar | None]:
    """The rows on their calendar, and their ticks. With no steady step, the rows in time order."""
    ticks, table = in_order(ticks, table)
    changes = Changes()
    placed = place(ticks, clock, table, freq, changes)
    for notice in changes.notices(clock):
        notify(notice)
    return placed


def continue_calendar(calendar: Calendar, ticks: Ints, table: Floats) -> tuple[Floats, Calendar]:
    """Places later rows on an existing calendar. Returns the new rows, and the whole calendar."""
    clock, changes = calendar.clock, Changes()
    ticks, table = _average_repeats(*in_order(ticks, table), changes)
    joined = replace(calendar, ticks=np.append(calendar.ticks[-1], ticks))
    steps = np.diff(calendar.positions(joined.ticks))
    if steps[0] <= 0:
        raise ValueError(
            f"the new rows begin at {clock.name(ticks[0])}, but the series already runs to "
            f"{clock.name(calendar.ticks[-1])}; give only later rows"
        )
    if (stray := (steps % calendar.step != 0) | (steps == 0)).any():
        raise ValueError(
            f"the time {clock.name(ticks[stray.argmax()])} does not keep the series' step; "
            "correct it, or give the values without times"
        )
    table, joined = _fill(joined, np.vstack([table[:1], table]), changes, find_routine=False)
    for notice in changes.notices(clock):
        notify(notice)
    return table[1:], calendar.followed_by(joined.ticks[1:])
