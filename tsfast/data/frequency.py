"""Puts rows in their places on a calendar: repeated times are combined, and absent ones filled."""

from dataclasses import replace

import numpy as np

from tsfast.base.checks import Flags, Floats, Ints, require_memory
from tsfast.data.calendar import Calendar, Clock
from tsfast.data.notices import UNSORTED, Changes, notify
from tsfast.data.resampling import AGGREGATES, Resampling, named_calendar
from tsfast.data.steps import open_slots, steady_step, step_of

# Absent times may make a series this much longer, and no more: beyond it a date is likely wrong.
MAX_GROWTH = 20
ALWAYS_ALLOWED_ROWS = 1_000_000
AS_GIVEN = Resampling()
# A step is partly covered if its rows span less than this share of the time that is usual.
_PARTIAL_SHARE = 0.8


def _closures(calendar: Calendar, grid: Ints, present: Flags) -> tuple[Flags, Flags]:
    """Flag the times absent by routine, and those of other closures: holidays and early closing.

    A run of absent times is a closure if it touches a routine one, or lasts a day or more.
    """
    if calendar.open_slots is None:
        return np.zeros_like(present), np.zeros_like(present)
    routine = ~present & ~calendar.is_open(grid)
    run_numbers = np.cumsum(present)
    lasts_a_day = np.bincount(run_numbers, ~present) >= calendar.clock.day // calendar.step
    is_closure = (np.bincount(run_numbers, routine) > 0) | lasts_a_day
    return routine, ~present & ~routine & is_closure[run_numbers]


def _fill(
    calendar: Calendar, table: Floats, changes: Changes, how: Resampling, find_routine: bool
) -> tuple[Floats, Calendar]:
    """Give each absent time a row, unless it belongs to a closure.

    Returns the longer table and its calendar. With `find_routine`, the calendar also learns the
    times of the week at which the series is closed.
    """
    clock = calendar.clock
    positions = calendar.positions(calendar.ticks)
    places = (positions - positions[0]) // calendar.step
    length = int(places[-1]) + 1
    if length == len(places):
        return table, calendar
    open_share = 1.0 if calendar.open_slots is None else calendar.open_slots.mean()
    if not 0 < length * open_share <= max(MAX_GROWTH * len(places), ALWAYS_ALLOWED_ROWS):
        before_jump = int(np.diff(places).argmax())
        raise ValueError(
            f"the times jump from {clock.name(calendar.ticks[before_jump])} to "
            f"{clock.name(calendar.ticks[before_jump + 1])}, which would add "
            f"{length - len(places):,} empty rows; correct that time, or use the rows on one side "
            "of it"
        )
    require_memory(2 * length * table.shape[1], "giving each absent time a row")
    grid = calendar.ticks_at(positions[0] + calendar.step * np.arange(length, dtype=np.int64))
    grid[places] = calendar.ticks
    present = np.zeros(length, dtype=bool)
    present[places] = True
    # Rows that seldom lie one step apart show no routine: the step was asked for, not found.
    if find_routine and steady_step(places) == 1:
        calendar = replace(calendar, open_slots=open_slots(calendar, grid, present))
    routine, holidays = _closures(calendar, grid, present)
    holidays &= how.agg != "sum"
    gaps = ~(present | routine | holidays)
    changes.add("absent time", "taken as 0" if how.agg == "sum" else "left as gaps", grid[gaps])
    changes.add("absent time", "taken as closures, not as gaps", grid[holidays])
    filled = np.tile(how.empty_row(table.shape[1]), (length, 1))
    filled[places] = table
    return filled[present | gaps], replace(calendar, ticks=grid[present | gaps])


def in_order(ticks: Ints, table: Floats) -> tuple[Ints, Floats]:
    """Sort rows by time, with a notice if they were not in order."""
    if (ticks[1:] >= ticks[:-1]).all():
        return ticks, table
    notify(UNSORTED)
    order = np.argsort(ticks, kind="stable")
    return ticks[order], table[order]


def _first_rows(ticks: Ints) -> Ints:
    """Return the first row of each distinct time."""
    return np.flatnonzero(np.append(True, ticks[1:] != ticks[:-1]))


def combine_repeats(
    ticks: Ints, table: Floats, changes: Changes, how: Resampling = AS_GIVEN
) -> tuple[Ints, Floats]:
    """Return the distinct ticks, and one row for each, combined as `how` says."""
    if len(starts := _first_rows(ticks)) >= len(ticks):
        return ticks, table
    fate = AGGREGATES[how.agg] if how.agg else "averaged (read's agg=, or --agg, changes that)"
    changes.add("repeated time", fate, ticks[starts[np.diff(starts, append=len(ticks)) > 1]])
    return ticks[starts], how.combined(table, starts)


def _inferred_calendar(ticks: Ints, clock: Clock, how: Resampling) -> Calendar | None:
    """Infer the calendar of ascending ticks, which may repeat. None means no steady step."""
    starts = _first_rows(ticks)
    if len(starts) < 2 or int(ticks[-1]) - int(ticks[0]) >= 2**63:
        return None
    distinct = ticks[starts]
    sizes = np.diff(starts, append=len(ticks))
    all_at_midnight = (
        clock.resolution is not None and not (clock.to_wall(distinct) % clock.day).any()
    )
    # A stream of events comes in bursts of any size. A steady series repeats a few times, or all
    # alike, or holds a stretch twice where two exports overlap.
    most_odd_sizes = max(2, len(sizes) // 5)
    is_bursty = sizes.max() > 2 and np.count_nonzero(sizes != np.median(sizes)) > most_odd_sizes
    if is_bursty and not (how.agg or all_at_midnight or clock.period):
        return None
    calendar = step_of(distinct, clock)
    if calendar is None and all_at_midnight and how.agg == "sum":
        calendar = Calendar(distinct, clock, "wall", clock.day)
    return calendar and replace(calendar, ticks=ticks)


def _partial_ends(moved: Ints, given: Ints) -> Ints:
    """Return the first and the last step, if their rows span clearly less of it than is usual.

    `given` holds the rows' own ticks, and `moved` the steps that they were moved onto.
    """
    starts = _first_rows(moved)
    spans = given[np.append(starts[1:], len(given)) - 1] - given[starts]
    if len(starts) < 4:
        return moved[:0]
    return moved[[0, -1]][spans[[0, -1]] < _PARTIAL_SHARE * np.quantile(spans[1:-1], 0.1)]


def place(
    ticks: Ints,
    clock: Clock,
    table: Floats,
    changes: Changes,
    how: Resampling = AS_GIVEN,
    step: Calendar | None = None,
) -> tuple[Floats, Ints, Calendar | None]:
    """Put rows that are in time order on their calendar, and return them, their ticks and it.

    With no steady step the calendar is None, and the rows stay as they are. `step` is a calendar
    whose step the times are known to keep. What is done to the rows is added to `changes`.
    """
    if step is not None:
        calendar: Calendar | None = replace(step, ticks=ticks)
    elif how.freq is None:
        calendar = _inferred_calendar(ticks, clock, how)
    else:
        calendar = named = named_calendar(ticks, clock, how.freq)
        moved = ticks[named.ticks != ticks]
        changes.add("time", f"moved onto the steps of freq={how.freq!r}", moved)
        if how.agg == "sum":
            fate = "at the ends seem only partly covered by rows, so a sum may be too low"
            changes.add("step", fate, _partial_ends(named.ticks, ticks))
    if calendar is None:
        if how.agg:
            ticks, table = combine_repeats(ticks, table, changes, how)
        changes.stepless = len(ticks) > 1
        return table, ticks, None
    ticks, table = combine_repeats(calendar.ticks, table, changes, how)
    find_routine = calendar.open_slots is None and how.agg != "sum"
    table, calendar = _fill(replace(calendar, ticks=ticks), table, changes, how, find_routine)
    return table, calendar.ticks, calendar


def rows_on_step(calendar: Calendar, ticks: Ints) -> int:
    """Count how many of these distinct, later ticks keep the calendar's step before one strays."""
    joined = replace(calendar, ticks=np.append(calendar.ticks[-1], ticks))
    positions = joined.positions(joined.ticks)
    steps = np.diff(positions)
    stray = (steps % calendar.step != 0) | (steps <= 0)
    if calendar.unit == "offset":
        stray |= joined.ticks_at(positions[1:]) != ticks
    return int(stray.argmax()) if stray.any() else len(ticks)


def later_rows(
    calendar: Calendar, ticks: Ints, table: Floats, changes: Changes
) -> tuple[Floats, Ints]:
    """Place later rows, which are in time order, on a calendar. Return them and their ticks."""
    clock = calendar.clock
    ticks, table = combine_repeats(ticks, table, changes)
    if ticks[0] <= calendar.ticks[-1]:
        raise ValueError(
            f"the new rows begin at {clock.name(ticks[0])}, but the series already runs to "
            f"{clock.name(calendar.ticks[-1])}; give only later rows"
        )
    if (kept := rows_on_step(calendar, ticks)) < len(ticks):
        raise ValueError(
            f"the time {clock.name(ticks[kept])} does not keep the series' step; "
            "correct it, or give the values without times"
        )
    fate = "fell where the series used to be closed, which seasons pass over until the next fit"
    changes.add("time", fate, ticks[~calendar.is_open(ticks)])
    joined = replace(calendar, ticks=np.append(calendar.ticks[-1], ticks))
    table, joined = _fill(joined, np.vstack([table[:1], table]), changes, AS_GIVEN, False)
    return table[1:], joined.ticks[1:]
