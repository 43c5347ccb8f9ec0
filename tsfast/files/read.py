"""Reads a table as people save them, into a frame that is ready to forecast."""

import os
from dataclasses import dataclass
from typing import IO, TYPE_CHECKING, Any, Literal

import numpy as np

from tsfast.base.checks import Flags, Floats, Ints, quoted
from tsfast.data.notices import counted, notify
from tsfast.data.resampling import Resampling
from tsfast.files import roles
from tsfast.files.arrange import arrange
from tsfast.files.formats import table_of
from tsfast.files.limits import setting
from tsfast.files.numerals import Numerals, as_flags, notice_doubtful_values
from tsfast.files.parts import parts_of
from tsfast.files.request import Choice, Codes, Request
from tsfast.files.source import fetch
from tsfast.files.spellings import Kind
from tsfast.files.table import Column, Parts, Table, Texts, texts

if TYPE_CHECKING:
    import pandas as pd

OWN_COLUMNS = ("unique_id", "ds", "y")


@dataclass(frozen=True)
class Reading:
    """A file as it was read, with what the command needs to know about it.

    `frame` is what `read` returns. `given` flags the rows that the file had, as against those added
    for absent times. `sources` names the file's column behind each explanatory one of the frame.
    """

    frame: "pd.DataFrame"
    given: Flags
    parts: Parts
    sources: dict[str, str]


def numbers_or_flags(column: Column, numerals: Numerals) -> Floats:
    """Return a column's numbers, or its flags as 1 and 0."""
    flags = as_flags(column)
    return numerals.of(column) if flags is None else flags


def _values(column: Column, numerals: Numerals) -> Floats:
    """Return the values to forecast, with notices of gaps and of doubtful ones."""
    values = numbers_or_flags(column, numerals)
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


def _explanatory(column: Column, numerals: Numerals, words: bool) -> Floats | Texts | None:
    """Return a column's numbers, its flags as 1 and 0, or with `words` its text; or else None."""
    if column.kind == Kind.NUMBER:
        try:
            return numerals.of(column)
        except ValueError as error:
            notify(f"left out the column {quoted(column.label)}: {error}")
            return None
    if (flags := as_flags(column)) is not None:
        return flags
    return roles.tidied(column.cells) if words and column.kind == Kind.TEXT else None


def frame_of(
    parts: Parts, columns: dict[str, Any], request: Request
) -> tuple["pd.DataFrame", Flags]:
    """Return the columns on their calendars after `unique_id` and `ds`, and the rows given."""
    import pandas as pd

    ids, series = roles.series_of(parts.ids, len(parts.value.lines))
    roles.notice_similar(ids)
    if not parts.ids:
        ids = [parts.value.name or "y"]
    ticks: Ints | None = parts.ticks
    if ticks is None:
        ticks = np.asarray(pd.Series(series).groupby(series).cumcount(), dtype=np.int64)

    # `arrange` moves only numbers, so text goes as codes. A last column marks the file's own rows.
    coded = {name: pd.factorize(cells) for name, cells in columns.items() if cells.dtype == object}
    numbers = columns | {name: codes for name, (codes, _) in coded.items()}
    table = np.column_stack([*numbers.values(), np.ones(len(series))])
    is_label = np.array([name in coded for name in columns] + [True])
    how = Resampling(request.freq, request.agg or ("mean" if parts.merged else None), is_label)
    series, ticks, table = arrange(ids, series, ticks, parts.clock, table, how)

    arranged: dict[str, Any] = {name: table[:, at].copy() for at, name in enumerate(columns)}
    for name, (_, labels) in coded.items():
        codes = np.nan_to_num(arranged[name], nan=-1).astype(np.int64)
        arranged[name] = texts([*labels, None])[codes]
    keys = {"unique_id": texts(ids)[series], "ds": parts.clock.show(ticks)}
    given = ~np.isnan(table[:, -1]) | ~np.isnan(table[:, 0])
    return pd.DataFrame(keys | arranged, copy=False), given


def numerals_of(parts: Parts, table: Table | Parts, request: Request) -> Numerals:
    """Return the way in which a table writes its numbers."""
    numeric = [parts.value, *(column for column in parts.others if column.kind == Kind.NUMBER)]
    separator = table.separator if isinstance(table, Table) else ","
    return Numerals(numeric, separator, request.decimal, request.missing_codes)


def reading(
    path: Any, request: Request, *, words: bool = False, any_column: bool = False
) -> Reading:
    """Read a file as `read` does, and keep what the command needs besides the frame.

    `words` keeps the columns of text. With `any_column`, the first column of numbers will do as
    the values.
    """
    table = table_of(fetch(path), request)
    parts = parts_of(table, request, any_column) if isinstance(table, Table) else table
    numerals = numerals_of(parts, table, request)
    columns: dict[str, Any] = {"y": _values(parts.value, numerals)}
    sources = {}
    unused = []
    for column in parts.others:
        name = column.label
        while name in columns or name in OWN_COLUMNS:
            name += f"_{column.number}"
        if (values := _explanatory(column, numerals, words)) is not None:
            columns[name] = values
            sources[name] = column.label
        elif column.kind != Kind.NUMBER:
            unused.append(column)
    if unused:
        notify(
            f"left out {counted(len(unused), 'column')} without numbers: {roles.listed(unused)}; "
            f"{setting('time')} or {setting('id')} can put one to use"
        )
    return Reading(*frame_of(parts, columns, request), parts, sources)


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
    r"""Read a text, JSON, Excel, Parquet or .tsf file into a frame that is ready to forecast.

    A setting left as None is detected. Whatever is skipped, merged or filled gets a `Notice`, and
    what is ambiguous raises a ValueError. A table with a series or a year in each row is unfolded.

    Parameters
    ----------
    path : str, path or binary file
        "-" is standard input. gzip, bzip2, xz and a zip of one table are unpacked.
    column : str, int or list, optional
        The values, by name or by number from 1. A list, or "all", gives a series for each column.
        Without times, "all" reads every cell as one series, row by row.
    time, id : str, int, list or False, optional
        The columns that give the time, and those that tell series apart. False if there are none.
    encoding : str, optional
        The text's encoding, such as "cp1252".
    separator : str, optional
        One character, "tab" or "space".
    decimal : {".", ","}, optional
        The decimal mark.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February.
    header : int or False, optional
        The header's line, counted from 1, which also picks one of several tables. False if there
        is no header.
    sheet : str or int, optional
        An Excel sheet, by name or by number from 1.
    freq : str, optional
        A step such as "daily", "monthly" or pandas' "15min", onto which the times are moved. If
        the file mixes years, quarters and months, it picks among them.
    na : str, float or list, optional
        Codes for a missing value, such as -99.99 or ["M", 9999].
    agg : {"mean", "sum", "last", "min", "max"}, optional
        How rows that share a time or a step of `freq` combine; by default, their mean. With "sum",
        a step without rows is 0.

    Returns
    -------
    pandas.DataFrame
        The columns `unique_id`, `ds` and `y`, then the file's other columns of numbers. The rows
        are sorted by id and time, and lie on their calendar.

    Examples
    --------
    >>> import io, tsfast
    >>> tsfast.read(io.BytesIO(b"Datum;Umsatz\n20.02.2023;1.234,5\n21.02.2023;987"))
      unique_id         ds       y
    0    Umsatz 2023-02-20  1234.5
    1    Umsatz 2023-02-21   987.0
    """
    request = Request(
        column, time, id, encoding, separator, decimal, dayfirst, header, sheet, freq, na, agg
    )
    return reading(path, request).frame
