"""Unfolds tables whose values spread over many columns into one column, with times and ids.

Throughout, `values` are the columns that hold values, `rest` are the table's other columns, and
`ids` are those that the caller named as ids, or None. A function returns None if the table turns
out not to have its layout.
"""

import re
from itertools import compress

import numpy as np

from tsfast.base.checks import Flags, Ints, quoted
from tsfast.data.calendar import Clock
from tsfast.data.month_days import anchored_days
from tsfast.data.notices import counted, notify
from tsfast.files import roles, vocabulary
from tsfast.files.dates import to_dates
from tsfast.files.headings import Across, Run, month_named, run_of_times
from tsfast.files.limits import check_shape, setting
from tsfast.files.periods import rows_of_one_period
from tsfast.files.request import Request
from tsfast.files.spellings import FIRST_YEAR, LAST_YEAR, Kind, start_of_clock
from tsfast.files.table import Column, Parts, Table, integers, texts
from tsfast.files.ticks import to_ticks
from tsfast.files.times import find_time

_MICROSECONDS = Clock("us")
_SPLIT_YEAR = re.compile(r"(\d{4})(?:\s?[-/]\s?(?:\d\d|\d{4}))?")
_TIME_PREFIXES = {"d", "day", "t", "time", "w", "wk", "week", "month", "period", "step"}
# With fewer columns than these, a row is more likely a record of several fields than a series.
_FEWEST_UNNAMED_STEPS = 8
_FEWEST_NUMBERED_STEPS = 4


def _stacked(columns: list[Column], kept: Flags) -> Column:
    """Gather the kept cells into one column, row by row. `kept` is (rows, len(columns))."""
    rows, places = np.nonzero(kept)
    cells = np.column_stack([column.cells for column in columns])[kept]
    labels = texts([column.label for column in columns])
    return columns[0].with_cells(
        cells, name="y", lines=columns[0].lines[rows], labels=labels[places]
    )


def _within_span(values: list[Column], series: Ints, ticks: Ints) -> Flags:
    """Flag the cells from each series' first value to its last; the others only fill the table.

    `series` and `ticks` broadcast to one for each cell.
    """
    present = np.column_stack([column.kinds != Kind.MISSING for column in values])
    series, ticks = np.broadcast_arrays(series, ticks)
    first = np.full(series.max() + 1, np.iinfo(np.int64).max)
    last = np.full(series.max() + 1, np.iinfo(np.int64).min)
    np.minimum.at(first, series[present], ticks[present])
    np.maximum.at(last, series[present], ticks[present])
    return (first[series] <= ticks) & (ticks <= last[series])


def _melted(values: list[Column], ids: list[Column], ticks: Ints, clock: Clock) -> Parts:
    """Give each cell a row. `ticks` broadcasts to a time for each; rows of one id are a series."""
    series = roles.series_of(ids, len(values[0].cells))[1][:, None]
    kept = _within_span(values, series, ticks)
    rows = np.nonzero(kept)[0]
    times = np.broadcast_to(ticks, kept.shape)[kept]
    described = f"the columns {quoted(values[0].label)} to {quoted(values[-1].label)}"
    ids_of_cells = [column.rows(rows) for column in ids]
    return Parts(_stacked(values, kept), [], ids_of_cells, times, clock, described)


def one_series_per_column(values: list[Column], parts: Parts) -> Parts:
    """Make a series of each column. They share the times, ids and other columns of `parts`."""
    row_count = len(values[0].cells)
    check_shape(row_count * len(values), 2 + len(parts.others))
    labels = [column.label for column in values]
    labels = [f"{c.label}_{c.number}" if labels.count(c.label) > 1 else c.label for c in values]
    series_of_row = roles.series_of(parts.ids, row_count)[1]
    series = series_of_row[:, None] * len(values) + np.arange(len(values))
    order = np.arange(row_count) if parts.ticks is None else parts.ticks
    kept = _within_span(values, series, order[:, None])
    if empty := [values[at] for at in np.flatnonzero(~kept.any(axis=0))]:
        notify(f"left out {counted(len(empty), 'column')} without values: {roles.listed(empty)}")
    rows, places = np.nonzero(kept)
    value = _stacked(values, kept)
    ids = [*(column.rows(rows) for column in parts.ids), value.with_cells(texts(labels)[places])]
    others = [column.rows(rows) for column in parts.others]
    described = f"the columns {roles.listed(values)}"
    ticks = None if parts.ticks is None else parts.ticks[rows]
    return Parts(value, others, ids, ticks, parts.clock, described, parts.time)


def every_cell(table: Table) -> Parts:
    """Read one series that is written across the rows, without times."""
    cells = np.column_stack([column.cells for column in table.columns])
    written = np.ones(cells.shape, dtype=bool)
    # Empty cells at the end of a short row, or of the last, are no gaps.
    short = np.isin(table.columns[0].lines, table.short_lines)
    short[-1] = True
    written[short] = np.logical_or.accumulate(cells[short, ::-1] != "", axis=1)[:, ::-1]
    return Parts(_stacked(table.columns, written), [], [], described="every cell, row by row")


def _years(column: Column) -> Ints | None:
    """Return a column's years if it holds only such. 2019/20 counts as 2019."""
    matches = [_SPLIT_YEAR.fullmatch(cell.rstrip("* ")) for cell in column.cells]
    years = np.array([int(match[1]) if match else 0 for match in matches], dtype=np.int64)
    first_year = 1 if column.key in vocabulary.YEAR else FIRST_YEAR
    return years if first_year <= years.min() and years.max() <= LAST_YEAR else None


def _month_starts(years: Ints, months: Ints) -> Ints:
    return anchored_days((years - 1970) * 12 + months - 1, 1) * _MICROSECONDS.day


def _wraps(times: Ints) -> Ints:
    """Count how often the months or hours of a header have started again, up to each."""
    return np.cumsum(np.diff(times, prepend=times[0]) < 0)


def _notice_left_out(rest: list[Column], ids: list[Column]) -> None:
    if unused := [column for column in rest if column not in ids]:
        notify(f"left out {counted(len(unused), 'other column')}: {roles.listed(unused)}")


def _ids_beside(rest: list[Column], keys: Ints, ids: list[Column] | None) -> list[Column]:
    """Return the columns that tell apart rows with the same key, such as the same year."""
    if ids is None:
        ids = roles.telling_apart(rest, keys)
    _notice_left_out(rest, ids)
    return ids


def _header_column(values: list[Column], times: list[str]) -> Column:
    return Column("the header", texts(times), np.full(len(times), values[0].lines[0] - 1))


def _one_year_per_row(
    values: list[Column], months: Ints, rest: list[Column], ids: list[Column] | None
) -> Parts | None:
    """Unfold months or quarters across the header, beside a column of years."""
    named_first = sorted(rest, key=lambda column: column.key not in vocabulary.YEAR)
    year = next((column for column in named_first if _years(column) is not None), None)
    if year is None or (years := _years(year)) is None:
        return None
    years_later = _wraps(months)
    if years_later.any():
        notify(
            f"the months run into the next year, and each row was taken to begin in its own: "
            f"{quoted(values[0].label)} of {years[0]}"
        )
    ids = _ids_beside([column for column in rest if column is not year], years, ids)
    return _melted(values, ids, _month_starts(years[:, None] + years_later, months), _MICROSECONDS)


def _one_day_per_row(
    values: list[Column], run: Run, rest: list[Column], ids: list[Column] | None, request: Request
) -> Parts | None:
    """Unfold times of day across the header, beside a column of dates."""
    if not (time := find_time(rest, value_known=True)):
        return None
    days, clock = to_ticks(time, request.dayfirst)
    on_first_day = [f"1970-01-01 {start_of_clock(name)}" for name in run.times]
    hours = to_dates(_header_column(values, on_first_day), None)[0]
    hours += _MICROSECONDS.day * _wraps(hours)
    if clock != _MICROSECONDS or (days % clock.day).any():
        return None
    ids = _ids_beside([column for column in rest if column not in time], days, ids)
    return _melted(values, ids, days[:, None] + hours, clock)


def _one_month_per_row(
    values: list[Column], run: Run, rest: list[Column], ids: list[Column] | None
) -> Parts | None:
    """Unfold years across the header, beside a column of months."""
    if not all(len(time) == 4 for time in run.times):
        return None
    for month_column in rest:
        in_numbers = month_column.key in vocabulary.MONTH and integers(month_column) is not None
        named = [int(cell) if in_numbers else month_named(cell) for cell in month_column.cells]
        if all(month and month <= 12 for month in named) and len(set(named)) > 2:
            months = np.array(named, dtype=np.int64)
            ids = _ids_beside([c for c in rest if c is not month_column], months, ids)
            ticks = _month_starts(np.array(run.times).astype(np.int64), months[:, None])
            return _melted(values, ids, ticks, _MICROSECONDS)
    return None


def _one_series_per_row(
    values: list[Column], ticks: Ints, clock: Clock, rest: list[Column], ids: list[Column] | None
) -> Parts:
    """Make a series of each row, named by its labels or else by its number."""
    row_count = len(values[0].cells)
    if ids is None:
        numbers = Column("row", texts([str(row + 1) for row in range(row_count)]), values[0].lines)
        one_key = np.zeros(row_count, dtype=np.int64)
        ids = roles.telling_apart(rest, one_key, always=True) or [numbers]
    _notice_left_out(rest, ids)
    return _melted(values, ids, ticks, clock)


def _dates_across(
    values: list[Column], run: Run, rest: list[Column], ids: list[Column] | None, request: Request
) -> Parts | None:
    """Unfold years or dates across the header."""
    if any(c.kind == Kind.DATE and len(set(c.cells)) == len(c.cells) > 1 for c in rest):
        return None  # the rows have the times, and the names only look like some
    if monthly := _one_month_per_row(values, run, rest, ids):
        return monthly
    header = _header_column(values, run.times)
    kept = rows_of_one_period(header, np.zeros(len(values), dtype=np.int64), request.freq)
    if kept is not None:
        header = header.rows(np.flatnonzero(kept))
        values = list(compress(values, kept))
    return _one_series_per_row(values, *to_dates(header, request.dayfirst), rest, ids)


def _named_rows_of_steps(
    values: list[Column],
    steps: Ints,
    rest: list[Column],
    ids: list[Column] | None,
    steps_are_times: bool = False,
) -> Parts | None:
    """Make a series of each row if each has a name, since columns x1, x2 may be series too.

    `steps_are_times` says that the header reads d_1 or week1, so that a number will do as a name.
    """
    labels = [
        column
        for column in rest
        if column.kind == Kind.TEXT or (steps_are_times and column.key in vocabulary.ID)
    ]
    one_key = np.zeros(len(values[0].cells), dtype=np.int64)
    named = ids or (labels and not roles.repeats(one_key, labels))
    if len(values) < _FEWEST_NUMBERED_STEPS or not named or find_time(rest, value_known=True):
        return None
    if any(column.key in vocabulary.VALUE for column in rest):
        return None
    return _one_series_per_row(values, steps, Clock(), rest, ids)


def _steps_across(
    values: list[Column], run: Run, rest: list[Column], ids: list[Column] | None
) -> Parts | None:
    """Unfold numbered names across the header, which from 1 to 12 may be months."""
    steps = np.array(run.times).astype(np.int64)
    prefix = vocabulary.folded(values[0].name).rstrip("0123456789")
    if steps.tolist() == list(range(1, 13)) and prefix in ("", "m", "month"):
        monthly = _one_year_per_row(values, steps, rest, ids)
        return monthly or _named_rows_of_steps(values, steps, rest, ids)
    if values[0].kind == Kind.TEXT:  # M4 calls its ids V1
        return _named_rows_of_steps(values[1:], steps[:-1] - steps[0], [values[0], *rest], ids)
    return _named_rows_of_steps(values, steps, rest, ids, prefix in _TIME_PREFIXES)


def _months_across(
    values: list[Column], run: Run, rest: list[Column], ids: list[Column] | None
) -> Parts | None:
    """Unfold months across the header. Without a column of years, they are plain steps."""
    monthly = _one_year_per_row(values, np.array(run.times).astype(np.int64), rest, ids)
    if monthly is None and (rest or len(values[0].cells) == 1):
        return _named_rows_of_steps(values, np.arange(len(values), dtype=np.int64), rest, ids)
    return monthly


def _without_names(columns: list[Column], ids: list[Column] | None) -> Parts | None:
    """Unfold a table without a header: years and their months, or names and their series."""
    first, *values = columns
    years = _years(first)
    if len(values) == 12 and years is not None and len(years) > 1 and (np.diff(years) == 1).all():
        return _one_year_per_row(values, np.arange(1, 13), [first], ids)
    if first.kind == Kind.TEXT and len(values) >= max(_FEWEST_UNNAMED_STEPS, len(first.cells)):
        return _named_rows_of_steps(values, np.arange(len(values), dtype=np.int64), [first], ids)
    return None


def _under_run(table: Table, run: Run, ids: list[Column] | None, request: Request) -> Parts | None:
    """Unfold the columns under a run of times, as its kind requires."""
    values = table.columns[run.columns]
    rest = [column for column in table.columns if column not in values]
    if any(column.kind not in (Kind.NUMBER, Kind.MISSING) for column in values[1:]):
        return None
    if run.across == Across.MONTHS:
        return _months_across(values, run, rest, ids)
    if run.across == Across.HOURS:
        return _one_day_per_row(values, run, rest, ids, request)
    if run.across == Across.DATES:
        return _dates_across(values, run, rest, ids, request)
    return _steps_across(values, run, rest, ids)


def twelve_months(columns: list[Column], year: Column) -> Parts | None:
    """Unfold a year beside twelve values, for a caller who asked for every cell."""
    values = [column for column in columns if column is not year]
    return _one_year_per_row(values, np.arange(1, 13), [year], []) if len(values) == 12 else None


def unfolded(table: Table, ids: list[Column] | None, request: Request) -> Parts | None:
    """Return the parts of a table whose times run across it, or None for any other table."""
    if run := run_of_times([column.name for column in table.columns]):
        parts = _under_run(table, run, ids, request)
    else:
        parts = None if table.headed else _without_names(table.columns, ids)
    if parts is not None:
        notify(f"took {parts.described} as times; {setting('column')} reads one downwards instead")
    return parts
