"""Reads a table as people save them, into a frame that is ready to forecast."""

import os
from dataclasses import dataclass, replace
from typing import IO, TYPE_CHECKING, Any, Literal

import numpy as np

from tsfast.base.checks import Floats, Ints, quoted
from tsfast.data.notices import counted, notify
from tsfast.data.resampling import Resampling
from tsfast.files import roles
from tsfast.files.arrange import arrange
from tsfast.files.formats import table_of
from tsfast.files.limits import setting
from tsfast.files.numerals import Numerals, as_flags, notice_doubtful_values
from tsfast.files.parts import long_parts, parts_of
from tsfast.files.request import Choice, Codes, Request
from tsfast.files.source import fetch
from tsfast.files.spellings import Kind
from tsfast.files.table import Column, Parts, Table, texts

if TYPE_CHECKING:
    import pandas as pd

OWN_COLUMNS = ("unique_id", "ds", "y")


@dataclass(frozen=True)
class Reading:
    """`frame` is what `read` returns. `given` marks its rows that the file had, and not those that
    were added for absent times. `sources` names the file's column for each further one of it."""

    frame: "pd.DataFrame"
    given: Any
    parts: Parts
    sources: dict[str, str]


def _values(column: Column, numerals: Numerals) -> Floats:
    values = numerals.of(column) if (flags := as_flags(column)) is None else flags
    missing = np.isnan(values)
    if missing.all():
        raise ValueError(f"{quoted(column.label)} has no values; check {setting('column')}")
    if missing.any():
        notify(
            f"{counted(int(missing.sum()), 'missing value')} left as gaps; "
            f"the first is {column.cite(missing)}"
        )
    notice_doubtful_values(column, values)
    return values


def _explanatory(column: Column, numerals: Numerals, words: bool) -> Any:
    """Numbers, True and False as 1 and 0, or with `words` the text. None for any other column."""
    if column.kind == Kind.NUMBER:
        try:
            return numerals.of(column)
        except ValueError as error:
            notify(f"left out the column {quoted(column.label)}: {error}")
            return None
    if (flags := as_flags(column)) is not None:
        return flags
    return roles.tidied(column.cells) if words and column.kind == Kind.TEXT else None


def _frame(parts: Parts, columns: dict[str, Any], request: Request) -> tuple["pd.DataFrame", Any]:
    """Also which of its rows the file had."""
    import pandas as pd

    ids, series = roles.series_of(parts.ids, len(parts.value.lines))
    roles.notice_similar(ids)
    ids = ids if parts.ids else [parts.value.name or "y"]
    ticks: Ints | None = parts.ticks
    if ticks is None:
        ticks = np.asarray(pd.Series(series).groupby(series).cumcount(), dtype=np.int64)
    # Text goes along as numbers, and so does a mark on every row of the file.
    words = {name: pd.factorize(each) for name, each in columns.items() if each.dtype == object}
    numbers = columns | {name: codes for name, (codes, _) in words.items()}
    table = np.column_stack([*numbers.values(), np.ones(len(series))])
    labels = np.array([name in words for name in columns] + [True])
    how = Resampling(request.freq, request.agg or ("mean" if parts.merged else None), labels)
    series, ticks, table = arrange(ids, series, ticks, parts.clock, table, how)
    found = {name: each.copy() for name, each in zip(columns, table.T, strict=False)}
    for name, (_, distinct) in words.items():
        found[name] = texts([*distinct, None])[np.nan_to_num(found[name], nan=-1).astype(np.int64)]
    head = {"unique_id": texts(ids)[series], "ds": parts.clock.show(ticks)}
    return pd.DataFrame(head | found, copy=False), ~np.isnan(table[:, -1]) | ~np.isnan(table[:, 0])


def _numerals(parts: Parts, table: Table | Parts, request: Request) -> Numerals:
    numeric = [parts.value, *(column for column in parts.others if column.kind == Kind.NUMBER)]
    separator = table.separator if isinstance(table, Table) else ","
    return Numerals(numeric, separator, request.decimal, request.missing_codes)


def reading(
    path: Any, request: Request, *, words: bool = False, any_column: bool = False
) -> Reading:
    """`words` keeps the columns of text. `any_column` is as in `parts_of`."""
    table = table_of(fetch(path), request)
    parts = parts_of(table, request, any_column) if isinstance(table, Table) else table
    numerals = _numerals(parts, table, request)
    columns, sources, unused = {"y": _values(parts.value, numerals)}, {}, []
    for column in parts.others:
        name = column.label
        while name in columns or name in OWN_COLUMNS:
            name += f"_{column.number}"
        if (values := _explanatory(column, numerals, words)) is not None:
            columns[name], sources[name] = values, column.label
        elif column.kind != Kind.NUMBER:
            unused.append(column)
    if unused:
        notify(
            f"left out {counted(len(unused), 'column')} without numbers: {roles.listed(unused)}; "
            f"{setting('time')} or {setting('id')} can put one to use"
        )
    return Reading(*_frame(parts, columns, request), parts, sources)


def read_future(path: Any, request: Request, past: Reading) -> "pd.DataFrame":
    """The coming values of the past's explanatory columns. It has `unique_id` only if the file
    names its series, and `ds` only if it has times."""
    table = table_of(fetch(path), replace(request, header=None, sheet=None))
    if not isinstance(table, Table):
        raise ValueError("a .tsf file holds no explanatory columns")

    def alike(labels: list[str]) -> list[Column]:
        return [column for label in labels for column in roles.matching(table.columns, label)[:1]]

    wanted = {name: found[0] for name, label in past.sources.items() if (found := alike([label]))}
    if not wanted:
        names = ", ".join(map(quoted, past.sources.values()))
        raise ValueError(f"it has none of the explanatory columns {names}")
    ids = alike([column.label for column in past.parts.ids if column.labels is None])
    time = alike([column.label for column in past.parts.time or ()])
    own = [] if past.parts.ticks is None else time or None
    first, *others = wanted.values()
    parts = replace(long_parts(table, [first], own, ids or None, request), others=others)
    numerals = _numerals(parts, table, request)
    columns: dict[str, Any] = {}
    for name, column in wanted.items():
        if past.frame[name].dtype.kind != "f":
            columns[name] = roles.tidied(column.cells)
        else:
            columns[name] = numerals.of(column) if (flags := as_flags(column)) is None else flags
    frame = _frame(parts, columns, request)[0]
    return frame.drop(columns=["unique_id"] * (not parts.ids) + ["ds"] * (parts.ticks is None))


def read(
    path: str | os.PathLike[str] | IO[bytes],
    *,
    column: Choice | None = None,
    time: Choice | Literal[False] | None = None,
    id: Choice | Literal[False] | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    header: int | Literal[False] | None = None,
    sheet: str | int | None = None,
    freq: str | None = None,
    na: Codes | None = None,
    agg: str | None = None,
) -> "pd.DataFrame":
    """Reads a text, JSON, Excel, Parquet or .tsf file into `unique_id`, `ds`, `y` and its other
    numbers. A table with a series or a year in each row is unfolded.

    `path` may be "-" for standard input, or a binary file object; gzip and a zip of one table are
    unpacked. The rows come back sorted by id and time and on their calendar. Whatever is skipped,
    merged or filled gets a `Notice`, and what is ambiguous raises a ValueError. A setting left as
    None is detected.

    column: the values, by name or by number from 1. A list, or "all", gives a series for each
        column. Without times, "all" reads every cell as one series, row by row.
    time, id: one column or a list of them; False if there is none.
    encoding: such as "cp1252".
    separator: one character, "tab" or "space".
    decimal: the decimal mark, "." or ",".
    dayfirst: whether 01/02/2024 is in February.
    header: the header's line, counted from 1; False if there is none.
    sheet: an Excel sheet, by name or by number from 1.
    freq: a step such as "daily", "monthly" or pandas' "15min", onto which the times are moved.
    na: one or more codes for a missing value, such as -99.99 or ["M", 9999].
    agg: what becomes of rows that share a time or a step of `freq`: "mean" (the default), "sum",
        "last", "min" or "max". With "sum", a step without rows is 0.
    """
    request = Request(
        column, time, id, encoding, separator, decimal, dayfirst, header, sheet, freq, na, agg
    )
    return reading(path, request).frame
