"""Sorts the rows of many series and puts each series on its calendar, with few notices."""

import numpy as np

from tsfast._checks import Flags, Floats, Ints, quoted
from tsfast.files.limits import setting
from tsfast.series.calendar import Clock
from tsfast.series.frequency import MAX_GROWTH, place
from tsfast.series.many import alike, notify_once, row_order
from tsfast.series.month_days import months_of
from tsfast.series.notices import Changes
from tsfast.series.resampling import Resampling

ALWAYS_ALLOWED_PANEL_ROWS = 10_000_000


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


def arrange(
    ids: list[str], series: Ints, ticks: Ints, clock: Clock, table: Floats, freq: str | None
) -> tuple[Ints, Ints, Floats]:
    """`series` gives each row's place in `ids`. Returns it, the ticks and the table, arranged."""
    order = row_order(series, ticks)
    series, ticks, table = series[order], ticks[order], table[order]
    regular = _plainly_regular(series, ticks, clock) & (freq is None)
    bounds = np.searchsorted(series, np.arange(len(ids) + 1))
    kept = regular[series]
    pieces, changed, total = [(series[kept], ticks[kept], table[kept])], [], 0
    for members, shared, wide in alike(np.flatnonzero(~regular), bounds, ticks, table):
        changes = Changes()
        try:
            wide, shared, _ = place(shared, clock, wide, changes, Resampling(freq))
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
    return series[order], ticks[order], table[order]
