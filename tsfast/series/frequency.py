"""Finds the calendar that a set of times keeps, and puts rows in their places on it."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from tsfast._checks import Flags, Floats, Ints, Notice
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


def notify(message: str) -> None:
    warnings.warn(message, Notice, stacklevel=4)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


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


def _named_grid(ticks: Ints, clock: Clock, freq: str) -> Calendar:
    """The grid that the caller asked for, with each time moved back to the start of its step."""
    import pandas as pd

    if clock.resolution is None:
        raise ValueError(f"freq={freq!r} needs dates, but the times are plain numbers")
    try:
        offset: Any = pd.tseries.frequencies.to_offset(freq)
        probe: Any = pd.date_range("2001-01-01", periods=40, freq=offset, unit="ns")
    except (ValueError, TypeError, OverflowError) as error:
        raise ValueError(f"freq={freq!r} is not a step such as 15min, h, D, B, W or MS") from error
    model = _grid(
        np.asarray(probe.as_unit(clock.resolution)).view(np.int64), Clock(clock.resolution)
    )
    if model is None or offset.n < 1:
        raise ValueError(f"freq={freq!r} is not a steady step forward")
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


def _fill(calendar: Calendar, table: Floats, find_routine: bool) -> tuple[Floats, Calendar]:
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
    grid = calendar.ticks_at(positions[0] + calendar.step * np.arange(length, dtype=np.int64))
    grid[places] = calendar.ticks
    present = np.zeros(length, dtype=bool)
    present[places] = True
    if find_routine:
        calendar = replace(calendar, open_slots=_open_slots(calendar, grid, present))
    routine, holidays = _closures(calendar, grid, present)
    gaps = ~(present | routine | holidays)
    for absent, fate in ((gaps, "left as gaps"), (holidays, "taken as closures, not as gaps")):
        if absent.any():
            first = clock.name(grid[absent.argmax()])
            notify(f"{counted(int(absent.sum()), 'absent time')} {fate}; the first is {first}")
    filled = np.full((length, table.shape[1]), np.nan)
    filled[places] = table
    return filled[present | gaps], replace(calendar, ticks=grid[present | gaps])


def in_order(ticks: Ints, table: Floats) -> tuple[Ints, Floats]:
    if (ticks[1:] >= ticks[:-1]).all():
        return ticks, table
    notify("the rows were not in time order, and were sorted")
    order = np.argsort(ticks, kind="stable")
    return ticks[order], table[order]


def _average_repeats(ticks: Ints, table: Floats, clock: Clock) -> tuple[Ints, Floats]:
    fresh = np.append(True, ticks[1:] != ticks[:-1])
    if fresh.all():
        return ticks, table
    repeated = np.unique(ticks[~fresh])
    first = clock.name(repeated[0])
    notify(f"{counted(len(repeated), 'repeated time')} averaged; the first is {first}")
    starts = np.flatnonzero(fresh)
    counts = np.add.reduceat(~np.isnan(table), starts, dtype=np.int64)
    shares = np.nan_to_num(table) / np.maximum(counts, 1)[np.cumsum(fresh) - 1]
    return ticks[fresh], np.where(counts > 0, np.add.reduceat(shares, starts), np.nan)


def regularise(
    ticks: Ints, clock: Clock, table: Floats, freq: str | None = None
) -> tuple[Floats, Ints, Calendar | None]:
    """The rows on their calendar, and their ticks. With no steady step, the rows in time order."""
    ticks, table = in_order(ticks, table)
    starts = np.flatnonzero(np.append(True, ticks[1:] != ticks[:-1]))
    calendar = None
    if freq is not None:
        calendar = _named_grid(ticks, clock, freq)
        if moved := np.count_nonzero(calendar.ticks != ticks):
            notify(f"{counted(int(moved), 'time')} moved onto the steps of freq={freq!r}")
        ticks = calendar.ticks
    elif len(starts) > 1 and int(ticks[-1]) - int(ticks[0]) < 2**63:
        # Ticks come in bursts of any size; a steady series repeats a few times, or all alike.
        sizes = np.diff(np.append(starts, len(ticks)))
        if np.count_nonzero(sizes != np.median(sizes)) <= max(2, len(sizes) // 5):
            calendar = _grid(ticks[starts], clock)
    if calendar is None:
        if len(ticks) > 1:
            notify(
                "the times have no steady step, so the rows are taken in order, with no calendar"
            )
        return table, ticks, None
    ticks, table = _average_repeats(ticks, table, clock)
    table, calendar = _fill(replace(calendar, ticks=ticks), table, find_routine=True)
    return table, calendar.ticks, calendar


def continue_calendar(calendar: Calendar, ticks: Ints, table: Floats) -> tuple[Floats, Calendar]:
    """Places later rows on an existing calendar. Returns the new rows, and the whole calendar."""
    clock = calendar.clock
    ticks, table = _average_repeats(*in_order(ticks, table), clock)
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
    table, joined = _fill(joined, np.vstack([table[:1], table]), find_routine=False)
    return table[1:], calendar.followed_by(joined.ticks[1:])
