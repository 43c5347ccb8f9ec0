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
_FEW_ROWS = 5


def _plainly_regular(series: Ints, ticks: Ints, clock: Clock) -> Flags:
    """For each series, whether its rows are all one step apart, in ticks or in months."""
    within = series[1:] == series[:-1]
    pairs = within[1:] & within[:-1]

    def steady(positions: Ints, also_wrong: Flags | bool = False) -> Flags:
        gaps = np.diff(positions)
        wrong = within & ((gaps <= 0) | also_wrong)
        wrong[1:] |= pairs & (gaps[1:] != gaps[:-1])
        return np.bincount(series[1:][wrong], minlength=series[-1] + 1) == 0

    regular = steady(ticks)
    if clock.resolution is not None and not regular.all():
        wall = clock.to_wall(ticks)
        months = months_of(wall // clock.day)
        last_day = months_of(wall // clock.day + 1) != months
        day = wall // clock.day - months.astype("datetime64[M]").astype("datetime64[D]").view("i8")
        regular |= steady(months, np.diff(day) != 0) | steady(
            months, ~(last_day[1:] & last_day[:-1])
        )
    return regular


def _shared_step(series: Ints, ticks: Ints, clock: Clock) -> Calendar | None:
    """The step of whole months or weeks that all the series keep together. A series of a few rows
    cannot show it alone."""
    if not (series[-1] and clock.resolution):
        return None
    import pandas as pd

    distinct = np.sort(pd.unique(ticks))
    found = step_of(distinct, clock) if len(distinct) > 2 else None
    if found is None or (found.unit != "month" and found.step < 7 * clock.day):
        return None
    steps = np.diff(found.positions(ticks))[series[1:] == series[:-1]]
    return found if len(steps) and np.mean(steps == found.step) >= 0.5 else None


def _notice_early_ends(ids: list[str], series: Ints, ticks: Ints, clock: Clock) -> None:
    lasts = ticks[np.append(np.flatnonzero(np.diff(series)), len(series) - 1)]
    if (early := lasts < lasts.max()).any():
        notify(
            f"{early.sum():,} series, such as {quoted(ids[early.argmax()])}, end before "
            f"{clock.name(lasts.max())}; add a row of 0 at that time to one that is still going"
        )


def arrange(
    ids: list[str], series: Ints, ticks: Ints, clock: Clock, table: Floats, how: Resampling
) -> tuple[Ints, Ints, Floats]:
    """`series` gives each row's place in `ids`. Returns it, the ticks and the table, arranged."""
    order = row_order(series, ticks)
    if (order[1:] < order[:-1]).any():
        series, ticks, table = series[order], ticks[order], table.take(order, axis=0)
    regular = _plainly_regular(series, ticks, clock) & (how.freq is None)
    step = None if how.freq else _shared_step(series, ticks, clock)
    if step is not None:
        regular &= np.bincount(series) > _FEW_ROWS
    if regular.all() and how.agg != "sum":
        return series, ticks, table
    bounds = np.searchsorted(series, np.arange(len(ids) + 1))
    kept = regular[series]
    pieces, changed, total = [(series[kept], ticks[kept], table[kept])], [], 0
    for members, shared, wide in alike(np.flatnonzero(~regular), bounds, ticks, table):
        changes = Changes()
        try:
            own = step if len(shared) <= _FEW_ROWS else None
            wide, shared, _ = place(shared, clock, wide, changes, how, own)
        except ValueError as error:
            where = f"in the series {quoted(ids[members[0]])}, " * (len(ids) > 1)
            raise ValueError(f"{where}{error}; see also {setting('freq')}") from error
        total += len(shared) * len(members)
        if total > max(MAX_GROWTH * len(ticks), ALWAYS_ALLOWED_PANEL_ROWS):
            raise ValueError(
                f"absent times would make the table over {MAX_GROWTH} times as long; correct "
                f"the times, or give a longer step with {setting('freq')}"
            )
        owners = np.tile(members, len(shared))
        pieces.append((owners, shared.repeat(len(members)), wide.reshape(len(owners), -1)))
        changed.append((members, changes))
    notify_once(changed, ids, clock)
    series, ticks, table = (np.concatenate(part) for part in zip(*pieces, strict=True))
    order = np.argsort(series, kind="stable")
    if how.agg == "sum":
        _notice_early_ends(ids, series[order], ticks[order], clock)
    return series[order], ticks[order], table[order]
