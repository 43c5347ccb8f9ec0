"""Reads a table as people save them, into a frame that is ready to forecast."""

import os
from dataclasses import dataclass, field
from typing import IO, TYPE_CHECKING, Any, Literal

import numpy as np

from tsfast import _checks as check
from tsfast._checks import Floats, Ints, quoted
from tsfast.files import binary, roles
from tsfast.files.arrange import arrange
from tsfast.files.decoding import decode
from tsfast.files.layout import tabulate
from tsfast.files.limits import setting
from tsfast.files.numerals import decimal_mark, notice_doubtful_values, to_numbers
from tsfast.files.roles import ALL_CELLS, Choice
from tsfast.files.source import fetch
from tsfast.files.spellings import Kind
from tsfast.files.splitting import split
from tsfast.files.table import Column, Table, texts
from tsfast.files.times import find_time, integers, to_ticks
from tsfast.series.calendar import Clock
from tsfast.series.month_days import anchored_days
from tsfast.series.notices import counted, notify

if TYPE_CHECKING:
    import pandas as pd

SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True)
class Parts:
    """A table's columns by what they are for. `ticks` is None where it has no times."""

    value: Column
    others: list[Column]
    ids: list[Column]
    ticks: Ints | None = None
    clock: Clock = field(default_factory=Clock)


def _check_type(name: str, value: Any, kinds: tuple[type, ...], wanted: str) -> None:
    if value is not None and (not isinstance(value, kinds) or isinstance(value, bool)):
        raise TypeError(f"{setting(name)} must be {wanted}, not {value!r}")


def _table(
    data: bytes,
    encoding: str | None,
    separator: str | None,
    decimal: str | None,
    header: int | None,
    sheet: str | int | None,
) -> Table:
    if data.startswith(binary.OLD_EXCEL_MARK):
        raise ValueError("the file is an old (.xls) or encrypted workbook; save it as .xlsx or CSV")
    if data.startswith(binary.ZIP_MARK):
        return tabulate(binary.excel_grid(data, sheet, decimal), header)
    if sheet is not None:
        raise ValueError(f"the file is not an Excel workbook; leave out {setting('sheet')}")
    if data.startswith(binary.PARQUET_MARK) and b"\0" in data:
        return binary.parquet_table(data)
    return tabulate(split(decode(data, encoding), separator, decimal), header)


def _given(table: Table, choice: Choice | None, name: str) -> list[Column] | None:
    """The columns that a setting names: [] if it is switched off, None if they are to be found."""
    if choice is None:
        return None
    if choice is False or (choice == "none" and not roles.matching(table.columns, "none")):
        return []
    return roles.chosen(table.columns, choice, name)


def _across_rows(table: Table, time: list[Column] | None) -> Parts:
    """Every cell as one series. A year followed by twelve values gives months."""
    columns = table.columns
    time = find_time(columns, True) if time is None and len(columns) == 13 else time or []
    columns = [column for column in columns if column not in time]
    cells = np.column_stack([column.cells for column in columns])
    written = np.ones(cells.shape, dtype=bool)
    short = np.isin(columns[0].lines, table.short_lines)
    short[-1] = True
    if not time:
        written[short] = np.logical_or.accumulate(cells[short, ::-1] != "", axis=1)[:, ::-1]
    else:
        written[-1] = np.logical_or.accumulate(cells[-1, ::-1] != "")[::-1]
    value = Column("y", cells[written], columns[0].lines.repeat(written.sum(axis=1)))
    if not time:
        return Parts(value, [], [])
    years = integers(time[0])
    if years is None or len(columns) != 12 or not 0 < years.min() <= years.max() < 10_000:
        raise ValueError(
            f"with column={ALL_CELLS!r} (--column {ALL_CELLS}), {setting('time')} can only name "
            "a column of years beside twelve months"
        )
    months = ((years[:, None] - 1970) * 12 + np.arange(12))[written]
    return Parts(value, [], [], anchored_days(months, 1) * Clock("us").day, Clock("us"))


def _parts(
    table: Table,
    value: list[Column] | None,
    time: list[Column] | None,
    ids: list[Column] | None,
    dayfirst: bool | None,
) -> Parts:
    given = [*(value or ()), *(time or ()), *(ids or ())]
    if len(set(given)) < len(given):
        raise ValueError(
            f"{setting('column')}, {setting('time')} and {setting('id')} name the same column"
        )
    free = [column for column in table.columns if column not in given]
    if time is None:
        time = find_time(free, bool(value))
    ticks, clock = to_ticks(time, dayfirst) if time else (None, Clock())
    free = [column for column in free if column not in time]
    first = table.columns[0]
    spare = value or any(column.kind == Kind.NUMBER for column in free[1:])
    if first in free and spare and first.key != "uniqueid":
        unnamed = table.headed and not first.name and integers(first) is not None
        if unnamed or roles.counts_rows(first):
            notify(f"left out {quoted(first.label)}, which only numbers the rows")
            free.remove(first)
    if ids is None:
        ids = roles.find_id(free, ticks, bool(value))
    free = [column for column in free if column not in ids]
    values = value[0] if value else roles.find_value(free, bool(time))
    return Parts(values, [column for column in free if column is not values], ids, ticks, clock)


def _notice_untidy_rows(table: Table, parts: Parts, across: bool) -> None:
    if table.blank_lines and parts.ticks is None:
        notify(
            f"skipped {counted(len(table.blank_lines), 'blank line')} among the values, the first "
            f"being line {table.blank_lines[0]}; write NA where one stands for a missing value"
        )
    if table.short_lines and not across:
        line = table.short_lines[0]
        if table.separator == " " and len(parts.others) > 0:
            raise ValueError(
                f"line {line} lacks a cell, and spaces do not show which; write NA in its place, "
                f"or check {setting('separator')}"
            )
        notify(
            f"the cells absent from {counted(len(table.short_lines), 'short line')} were taken as "
            f"missing; the first is line {line}"
        )


def _numbers(parts: Parts, separator: str | None, decimal: str | None) -> dict[str, Floats]:
    """The values under the name y, then the other columns of numbers."""
    numeric = [column for column in parts.others if column.kind == Kind.NUMBER]

    def parse(column: Column) -> Floats:
        return to_numbers(
            column, decimal or decimal_mark(column, [parts.value, *numeric], separator)
        )

    found = {"y": parse(parts.value)}
    missing = np.isnan(found["y"])
    if missing.all():
        raise ValueError(f"{quoted(parts.value.label)} has no values; check {setting('column')}")
    if missing.any():
        notify(
            f"{counted(int(missing.sum()), 'missing value')} left as gaps; "
            f"the first is {parts.value.cite(missing)}"
        )
    notice_doubtful_values(parts.value, found["y"])
    for column in numeric:
        name = column.label
        while name in found or name in ("unique_id", "ds"):
            name += f"_{column.number}"
        try:
            found[name] = parse(column)
        except ValueError as error:
            notify(f"left out the column {quoted(column.label)}: {error}")
    if words := [column for column in parts.others if column not in numeric]:
        notify(
            f"left out {counted(len(words), 'column')} without numbers: {roles.listed(words)}; "
            f"{setting('time')} or {setting('id')} can put one to use"
        )
    return found


def _series(parts: Parts) -> tuple[list[str], Ints]:
    """The ids in order, and the place of each row's id among them."""
    import pandas as pd

    if not parts.ids:
        return [parts.value.name or "y"], np.zeros(len(parts.value.cells), dtype=np.int64)
    for column in parts.ids:
        if (blank := column.cells == "").any():
            raise ValueError(
                f"{column.cite(blank)} names no series; fill it in, or change {setting('id')}"
            )
    labels = parts.ids[0].cells
    for column in parts.ids[1:]:
        labels = labels + "/" + column.cells
    series, ids = pd.factorize(labels, sort=True)
    return list(ids), series


def _frame(parts: Parts, numbers: dict[str, Floats], freq: str | None) -> "pd.DataFrame":
    import pandas as pd

    ids, series = _series(parts)
    ticks = parts.ticks
    if ticks is None:
        ticks = np.asarray(pd.Series(series).groupby(series).cumcount(), dtype=np.int64)
    table = np.column_stack(list(numbers.values()))
    series, ticks, table = arrange(ids, series, ticks, parts.clock, table, freq)
    head = {"unique_id": texts(ids)[series], "ds": parts.clock.show(ticks)}
    return pd.DataFrame(head | dict(zip(numbers, table.T, strict=True)))


def read(
    path: str | os.PathLike[str] | IO[bytes],
    *,
    column: str | int | None = None,
    time: Choice | Literal[False] | None = None,
    id: Choice | Literal[False] | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    header: int | Literal[False] | None = None,
    sheet: str | int | None = None,
    freq: str | None = None,
) -> "pd.DataFrame":
    """Reads a text, Excel or Parquet file into `unique_id`, `ds`, `y` and its other numbers.

    `path` may be "-" for standard input, or a binary file object; gzip is unpacked. The rows come
    back sorted by id and time and on their calendar. Whatever is skipped, merged or filled gets a
    `Notice`, and what is ambiguous raises a ValueError. A setting left as None is detected.

    column: the values, by name or by number from 1; "all" reads every cell, row by row.
    time, id: one column or a list of them; False if there is none.
    encoding, separator, decimal: such as "cp1252", ";" and ",".
    dayfirst: whether 01/02/2024 is in February.
    header: the header's line, counted from 1; False if there is none.
    sheet: an Excel sheet, by name or by number from 1.
    freq: a pandas step such as "h" or "MS", onto which the times are moved.
    """
    for name, text in (("encoding", encoding), ("separator", separator), ("freq", freq)):
        _check_type(name, text, (str,), "text")
    for name, one in (("column", column), ("sheet", sheet)):
        _check_type(name, one, (str, int), "a name or a number")
    for name, some in (("time", time), ("id", id)):
        _check_type(name, None if some is False else some, (str, int, list, tuple), "a column")
    if separator is not None:
        separator = SEPARATOR_NAMES.get(separator, separator)
        if len(separator) != 1 or separator in '"\r\n\0':
            raise ValueError(f"{setting('separator')} must be one character, not {separator!r}")
    check.one_of(setting("decimal"), decimal, (None, ".", ","))
    if dayfirst is not None:
        dayfirst = check.flag(setting("dayfirst"), dayfirst)
    if header is not None:
        header = 0 if header is False else check.whole(setting("header"), header)

    table = _table(fetch(path), encoding, separator, decimal, header, sheet)
    times = _given(table, time, "time")
    across = column == ALL_CELLS and not roles.matching(table.columns, ALL_CELLS)
    if across:
        parts = _across_rows(table, times)
    else:
        value = None if column is None else roles.chosen(table.columns, [column], "column")
        parts = _parts(table, value, times, _given(table, id, "id"), dayfirst)
    _notice_untidy_rows(table, parts, across)
    return _frame(parts, _numbers(parts, table.separator, decimal), freq)
