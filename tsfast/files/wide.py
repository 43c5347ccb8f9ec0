"""Tables whose values spread over many columns, as one column of values with times and ids."""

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
from tsfast.files.spellings import Kind, start_of_clock
from tsfast.files.table import Column, Parts, Table, Texts, integers, texts
from tsfast.files.times import find_time, to_ticks

_MICROSECONDS = Clock("us")
_SPLIT_YEAR = re.compile(r"(\d{4})(?:\s?[-/]\s?(?:\d\d|\d{4}))?")
_TIME_PREFIXES = {"d", "day", "t", "time", "w", "wk", "week", "month", "period", "step"}
_FEWEST_UNNAMED = 8


def _stacked(columns: list[Column], kept: Flags, name: str = "y") -> Column:
    """The kept cells, row by row."""
    rows, places = np.nonzero(kept)
    cells = np.column_stack([column.cells for column in columns])[kept]
    labels = texts([column.label for column in columns])
    return columns[0].with_cells(
        cells, name=name, lines=columns[0].lines[rows], labels=labels[places]
    )


def _seen(columns: list[Column]) -> Flags:
    return np.column_stack([column.kinds != Kind.MISSING for column in columns])


def _within_span(seen: Flags, series: Ints, ticks: Ints) -> Flags:
    """Empty cells before a series begins or after it ends only fill the table out."""
    series, ticks = np.broadcast_arrays(series, ticks)
    limits = np.iinfo(np.int64)
    first, last = (np.full(series.max() + 1, each) for each in (limits.max, limits.min))
    np.minimum.at(first, series[seen], ticks[seen])
    np.maximum.at(last, series[seen], ticks[seen])
    return (first[series] <= ticks) & (ticks <= last[series])


def _melted(values: list[Column], ids: list[Column], ticks: Ints, clock: Clock) -> Parts:
    """`ticks` broadcasts to a time for each cell of `values`. Rows of one id are one series."""
    series = roles.series_of(ids, len(values[0].cells))[1][:, None]
    seen = _seen(values)
    kept = _within_span(seen, series, ticks)
    rows = np.nonzero(kept)[0]
    times = np.broadcast_to(ticks, seen.shape)[kept]
    described = f"the columns {quoted(values[0].label)} to {quoted(values[-1].label)}"
    own_ids = [column.rows(rows) for column in ids]
    return Parts(_stacked(values, kept), [], own_ids, times, clock, described)


def a_series_a_column(values: list[Column], parts: Parts) -> Parts:
    """`parts` has the table's times, ids and other columns, which every series then shares."""
    count, ticks = len(values[0].cells), parts.ticks
    check_shape(count * len(values), 2 + len(parts.others))
    labels = [column.label for column in values]
    labels = [f"{c.label}_{c.number}" if labels.count(c.label) > 1 else c.label for c in values]
    series = roles.series_of(parts.ids, count)[1][:, None] * len(values) + np.arange(len(values))
    order = np.arange(count) if ticks is None else ticks
    kept = _within_span(_seen(values), series, order[:, None])
    if empty := [column for column, own in zip(values, kept.T, strict=True) if not own.any()]:
        notify(f"left out {counted(len(empty), 'column')} without values: {roles.listed(empty)}")
    rows, places = np.nonzero(kept)
    value = _stacked(values, kept)
    ids = [
        *(column.rows(rows) for column in parts.ids),
        value.with_cells(texts(labels)[places]),
    ]
    others = [column.rows(rows) for column in parts.others]
    described = f"the columns {roles.listed(values)}"
    times = None if ticks is None else ticks[rows]
    return Parts(value, others, ids, times, parts.clock, described, parts.time)


def every_cell(table: Table) -> Parts:
    """One series written across the rows, without times."""
    cells = np.column_stack([column.cells for column in table.columns])
    written = np.ones(cells.shape, dtype=bool)
    short = np.isin(table.columns[0].lines, table.short_lines)
    short[-1] = True
    written[short] = np.logical_or.accumulate(cells[short, ::-1] != "", axis=1)[:, ::-1]
    return Parts(_stacked(table.columns, written), [], [], described="every cell, row by row")


def _years(column: Column) -> Ints | None:
    """Of 2019/20, the first."""
    found = [_SPLIT_YEAR.fullmatch(cell.rstrip("* ")) for cell in column.cells]
    years = np.array([int(match[1]) if match else 0 for match in found], dtype=np.int64)
    least = 1 if column.key in vocabulary.YEAR else 1700
    return years if least <= years.min() and years.max() <= 2200 else None


def _month_starts(years: Ints, months: Ints) -> Ints:
    return anchored_days((years - 1970) * 12 + months - 1, 1) * _MICROSECONDS.day


def _leave_out(columns: list[Column]) -> None:
    if columns:
        notify(f"left out {counted(len(columns), 'other column')}: {roles.listed(columns)}")


def _ids_beside(rest: list[Column], keys: Ints, ids: list[Column] | None) -> list[Column]:
    """The columns that tell apart rows with the same key, such as the same year."""
    if ids is None:
        ids = roles.telling_apart(rest, keys)
    _leave_out([column for column in rest if column not in ids])
    return ids


def _a_year_a_row(
    values: list[Column], months: Ints, rest: list[Column], ids: list[Column] | None
) -> Parts | None:
    named_first = sorted(rest, key=lambda column: column.key not in vocabulary.YEAR)
    year = next((column for column in named_first if _years(column) is not None), None)
    if year is None or (years := _years(year)) is None:
        return None
    later = np.cumsum(np.diff(months, prepend=months[0]) < 0)
    if later.any():
        notify(
            f"the months run into the next year, and each row was taken to begin in its own: "
            f"{quoted(values[0].label)} of {years[0]}"
        )
    ids = _ids_beside([column for column in rest if column is not year], years, ids)
    return _melted(values, ids, _month_starts(years[:, None] + later, months), _MICROSECONDS)


def _a_day_a_row(
    values: list[Column],
    run: Run,
    rest: list[Column],
    ids: list[Column] | None,
    dayfirst: bool | None,
) -> Parts | None:
    if not (time := find_time(rest, True)):
        return None
    days, clock = to_ticks(time, dayfirst)
    hours = to_dates(
        _header(values, [f"1970-01-01 {start_of_clock(each)}" for each in run.times]), None
    )[0]
    hours += _MICROSECONDS.day * np.cumsum(np.diff(hours, prepend=hours[0]) < 0)
    if clock != _MICROSECONDS or (days % clock.day).any():
        return None
    ids = _ids_beside([column for column in rest if column not in time], days, ids)
    return _melted(values, ids, days[:, None] + hours, clock)


def _header(values: list[Column], times: list[str] | Texts) -> Column:
    return Column("the header", texts(times), np.full(len(times), values[0].lines[0] - 1))


def _a_series_a_row(
    values: list[Column], ticks: Ints, clock: Clock, rest: list[Column], ids: list[Column] | None
) -> Parts:
    count = len(values[0].cells)
    if ids is None:
        numbers = Column("row", texts([str(row + 1) for row in range(count)]), values[0].lines)
        ids = roles.telling_apart(rest, np.zeros(count, dtype=np.int64), always=True) or [numbers]
    _leave_out([column for column in rest if column not in ids])
    return _melted(values, ids, ticks, clock)


def _dates_across(
    values: list[Column],
    run: Run,
    rest: list[Column],
    ids: list[Column] | None,
    request: Request,
) -> Parts | None:
    if any(c.kind == Kind.DATE and len(set(c.cells)) == len(c.cells) > 1 for c in rest):
        return None  # the rows have the times, and the names only look like some
    by_year = all(len(time) == 4 for time in run.times)
    for column in rest if by_year else ():
        named = column.key in vocabulary.MONTH and integers(column) is not None
        months = [int(cell) if named else month_named(cell) for cell in column.cells]
        if all(month and month <= 12 for month in months) and len(set(months)) > 2:
            own = np.array(months, dtype=np.int64)
            ids = _ids_beside([each for each in rest if each is not column], own, ids)
            ticks = _month_starts(np.array(run.times).astype(np.int64), own[:, None])
            return _melted(values, ids, ticks, _MICROSECONDS)
    header = _header(values, run.times)
    kept = rows_of_one_period(header, np.zeros(len(values), dtype=np.int64), request.freq)
    if kept is not None:
        header = header.rows(np.flatnonzero(kept))
        values = list(compress(values, kept))
    return _a_series_a_row(values, *to_dates(header, request.dayfirst), rest, ids)


def _steps_across(
    values: list[Column], run: Run, rest: list[Column], ids: list[Column] | None
) -> Parts | None:
    steps = np.array(run.times).astype(np.int64)
    prefix = vocabulary.folded(values[0].name).rstrip("0123456789")
    if steps.tolist() == list(range(1, 13)) and prefix in ("", "m", "month"):
        return _a_year_a_row(values, steps, rest, ids) or _steps_of_rows(values, steps, rest, ids)
    if values[0].kind == Kind.TEXT:  # M4 calls its ids V1
        return _steps_of_rows(values[1:], steps[:-1] - steps[0], [values[0], *rest], ids)
    return _steps_of_rows(values, steps, rest, ids, timely=prefix in _TIME_PREFIXES)


def _steps_of_rows(
    values: list[Column],
    steps: Ints,
    rest: list[Column],
    ids: list[Column] | None,
    timely: bool = False,
) -> Parts | None:
    """Columns x1, x2, x3 are as likely to be series themselves, so each row must have a name."""
    labels = [c for c in rest if c.kind == Kind.TEXT or (timely and c.key in vocabulary.ID)]
    rows = len(values[0].cells)
    named = ids or (labels and not roles.repeats(np.zeros(rows, dtype=np.int64), labels))
    if len(values) < 4 or not named or find_time(rest, True):
        return None
    if any(column.key in vocabulary.VALUE for column in rest):
        return None
    return _a_series_a_row(values, steps, Clock(), rest, ids)


def _without_names(columns: list[Column], ids: list[Column] | None) -> Parts | None:
    first, values, years = columns[0], columns[1:], _years(columns[0])
    if len(values) == 12 and years is not None and len(years) > 1 and (np.diff(years) == 1).all():
        return _a_year_a_row(values, np.arange(1, 13), [first], ids)
    if first.kind == Kind.TEXT and len(values) >= max(_FEWEST_UNNAMED, len(first.cells)):
        return _steps_of_rows(values, np.arange(len(values), dtype=np.int64), [first], ids)
    return None


def twelve_months(columns: list[Column], year: Column) -> Parts | None:
    """For a caller who asked for every cell of a year and twelve values."""
    values = [column for column in columns if column is not year]
    return _a_year_a_row(values, np.arange(1, 13), [year], []) if len(values) == 12 else None


def unfolded(table: Table, ids: list[Column] | None, request: Request) -> Parts | None:
    """None unless the times run across the table."""
    columns, run = table.columns, run_of_times([column.name for column in table.columns])
    if run is None:
        found = None if table.headed else _without_names(columns, ids)
    else:
        values = columns[run.columns]
        rest = [column for column in columns if column not in values]
        if any(column.kind not in (Kind.NUMBER, Kind.MISSING) for column in values[1:]):
            return None
        if run.across == Across.MONTHS:
            found = _a_year_a_row(values, np.array(run.times).astype(np.int64), rest, ids)
            if found is None and (rest or len(values[0].cells) == 1):
                steps = np.arange(len(values), dtype=np.int64)
                found = _steps_of_rows(values, steps, rest, ids)
        elif run.across == Across.HOURS:
            found = _a_day_a_row(values, run, rest, ids, request.dayfirst)
        elif run.across == Across.DATES:
            found = _dates_across(values, run, rest, ids, request)
        else:
            found = _steps_across(values, run, rest, ids)
    if found is not None:
        notify(f"took {found.described} as times; {setting('column')} reads one downwards instead")
    return found
