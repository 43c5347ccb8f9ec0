"""Sorts the rows of many series and puts each series on its calendar, with few notices."""

import numpy as np

from tsfast.base.checks import Flags, Floats, Ints, quoted
from tsfast.data.calendar import Calendar, Clock
from tsfast.data.frequency import MAX_GROWTH, place
from tsfast.data.many import alike, notify_once, row_order
from tsfast.data.month_days import months_of
from tsfast.data.notices import Changes, notify
from tsfast.data.resampling import Resampling
from tsfast.data.steps import step_of
from tsfast.files.limits import setting

ALWAYS_ALLOWED_PANEL_ROWS = 10_000_000
_FEW_ROWS = 5  # so few cannot show their own step, and take that of the other series


def _plainly_regular(series: Ints, ticks: Ints, clock: Clock) -> Flags:
    """Flag the series whose rows are all one step apart, in ticks or in months."""
    same_series = series[1:] == series[:-1]
    two_steps_in_series = same_series[1:] & same_series[:-1]

    def steady(positions: Ints, also_wrong: Flags | bool = False) -> Flags:
        gaps = np.diff(positions)
        wrong = same_series & ((gaps <= 0) | also_wrong)
        wrong[1:] |= two_steps_in_series & (gaps[1:] != gaps[:-1])
        return np.bincount(series[1:][wrong], minlength=series[-1] + 1) == 0

    regular = steady(ticks)
    if clock.resolution is not None and not regular.all():
        days = clock.to_wall(ticks) // clock.day
        months = months_of(days)
        is_month_end = months_of(days + 1) != months
        day_of_month = days - months.astype("datetime64[M]").astype("datetime64[D]").view("i8")
        regular |= steady(months, np.diff(day_of_month) != 0)
        regular |= steady(months, ~(is_month_end[1:] & is_month_end[:-1]))
    return regular


def _shared_step(series: Ints, ticks: Ints, clock: Clock) -> Calendar | None:
    """Return the step of whole months or weeks that most rows of all the series keep, if any."""
    if not (series[-1] and clock.resolution):
        return None
    import pandas as pd

    distinct = np.sort(pd.unique(ticks))
    calendar = step_of(distinct, clock) if len(distinct) > 2 else None
    if calendar is None or (calendar.unit != "month" and calendar.step < 7 * clock.day):
        return None
    steps = np.diff(calendar.positions(ticks))[series[1:] == series[:-1]]
    return calendar if len(steps) and np.mean(steps == calendar.step) >= 0.5 else None


def _notice_early_ends(ids: list[str], series: Ints, ticks: Ints, clock: Clock) -> None:
    """Warn of series that stop before the others: in a log of sales, they may just have none."""
    last_ticks = ticks[np.append(np.flatnonzero(np.diff(series)), len(series) - 1)]
    if (early := last_ticks < last_ticks.max()).any():
        notify(
            f"{early.sum():,} series, such as {quoted(ids[early.argmax()])}, end before "
            f"{clock.name(last_ticks.max())}; add a row of 0 at that time to one that is still "
            "going"
        )


def arrange(
    ids: list[str], series: Ints, ticks: Ints, clock: Clock, table: Floats, how: Resampling
) -> tuple[Ints, Ints, Floats]:
    """Sort rows by series and time, combine repeated times, and add rows for absent ones.

    `series` gives each row's place in `ids`, and `table` has shape (rows, columns). Returns the
    new `series`, `ticks` and `table`.
    """
    order = row_order(series, ticks)
    if (order[1:] < order[:-1]).any():
        series = series[order]
        ticks = ticks[order]
        table = table.take(order, axis=0)
    regular = _plainly_regular(series, ticks, clock) & (how.freq is None)
    shared_step = None if how.freq else _shared_step(series, ticks, clock)
    if shared_step is not None:
        regular &= np.bincount(series) > _FEW_ROWS
    if regular.all() and how.agg != "sum":
        return series, ticks, table

    bounds = np.searchsorted(series, np.arange(len(ids) + 1))
    kept = regular[series]
    pieces = [(series[kept], ticks[kept], table[kept])]
    changes_by_group = []
    placed_rows = 0
    # Series with the same times are placed together, as the columns of one wide table.
    for members, times, wide in alike(np.flatnonzero(~regular), bounds, ticks, table):
        changes = Changes()
        known_step = shared_step if len(times) <= _FEW_ROWS else None
        try:
            wide, times, _ = place(times, clock, wide, changes, how, known_step)
        except ValueError as error:
            where = f"in the series {quoted(ids[members[0]])}, " if len(ids) > 1 else ""
            raise ValueError(f"{where}{error}; see also {setting('freq')}") from error
        placed_rows += len(times) * len(members)
        if placed_rows > max(MAX_GROWTH * len(ticks), ALWAYS_ALLOWED_PANEL_ROWS):
            raise ValueError(
                f"absent times would make the table over {MAX_GROWTH} times as long; correct "
                f"the times, or give a longer step with {setting('freq')}"
            )
        owners = np.tile(members, len(times))
        pieces.append((owners, times.repeat(len(members)), wide.reshape(len(owners), -1)))
        changes_by_group.append((members, changes))
    notify_once(changes_by_group, ids, clock)

    series, ticks, table = (np.concatenate(part) for part in zip(*pieces, strict=True))
    order = np.argsort(series, kind="stable")
    if how.agg == "sum":
        _notice_early_ends(ids, series[order], ticks[order], clock)
    return series[order], ticks[order], table[order]
