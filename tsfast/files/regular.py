"""Splits a long text file in bulk, where all its rows are plainly alike."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tsfast.base.checks import Ints
from tsfast.files.bulk import AsciiColumn, Bytes
from tsfast.files.headings import run_of_times
from tsfast.files.layout import tabulate
from tsfast.files.limits import check_shape
from tsfast.files.request import Request
from tsfast.files.separators import SEARCHED_LINES
from tsfast.files.spellings import Kind
from tsfast.files.splitting import split
from tsfast.files.table import CellGrid, Column, Table

HEAD_LINES = SEARCHED_LINES  # as many as the separator is found from
_LONGEST_CELL, _MOST_COLUMNS = 64, 100


def _cell_ends(data: Bytes, separator: str, width: int) -> Ints | None:
    """By line and column."""
    marks = np.flatnonzero((data == ord(separator)) | (data == ord("\n")))
    if len(marks) % width:
        return None
    ends = marks.reshape(-1, width)
    return ends if ((data[ends] == ord("\n")) == (np.arange(width) == width - 1)).all() else None


def _cells(data: Bytes, starts: Ints, ends: Ints) -> Bytes | None:
    """Without the quotes round them. None if any would have to be stripped of spaces."""
    quoted = (data[starts] == ord('"')) & (data[ends - 1] == ord('"')) & (ends - starts > 1)
    if quoted.any():
        starts, ends = starts + quoted, ends - quoted
    sizes = ends - starts
    spaced = (np.minimum(data[starts], data[ends - 1]) <= ord(" ")) & (sizes > 0)
    if sizes.max() > _LONGEST_CELL or spaced.any():
        return None
    width = max(-(-int(sizes.max()) // 8) * 8, 8)
    table = sliding_window_view(data, width)[starts]
    masks = np.uint8(255) * (np.arange(width) < np.arange(width + 1)[:, None])
    table &= masks[sizes[0]] if sizes.min() == sizes.max() else masks.take(sizes, axis=0)
    return None if (table == ord('"')).any() else table


def _of_one_kind(columns: list[Column]) -> bool:
    """So that the first lines show all there is to know, and no row is a comment or a footer."""
    for column in columns:
        later, early = (np.bincount(each)[1:] for each in (column.kinds, column.kinds[:100]))
        if np.count_nonzero(later) != 1 or not early.any():
            return False
    keys = [each for kind in (Kind.DATE, Kind.NUMBER) for each in columns if each.kind == kind]
    return bool(keys) and bool((keys[0].kinds != Kind.MISSING).all())


def _head(text: str, request: Request) -> CellGrid | None:
    """The first lines of a long text, if each is a row of the same few cells."""
    end = 0
    for _ in range(HEAD_LINES):
        if not (end := text.find("\n", end) + 1):
            return None
    if text.count('"', 0, end) % 2:
        return None
    head = split(text[: end - 1], request.separator, request.decimal)
    lines, width = head.cells.shape
    even = lines == HEAD_LINES and width <= _MOST_COLUMNS and (head.widths == width).all()
    return (
        head if even and head.separator != " " and not run_of_times(list(head.cells[0])) else None
    )


def _columns(body: str, separator: str, width: int) -> list[Column] | None:
    ending = b"\n" * (not body.endswith("\n")) + bytes(_LONGEST_CELL)
    data, columns = np.frombuffer(body.encode() + ending, dtype=np.uint8), list[Column]()
    if (ends := _cell_ends(data, separator, width)) is None:
        return None
    check_shape(*ends.shape)
    starts, lines = (
        np.append(0, ends.ravel()[:-1] + 1).reshape(ends.shape),
        np.arange(len(ends)) + 2,
    )
    for at in range(width):
        if (table := _cells(data, starts[:, at], ends[:, at])) is None:
            return None
        columns.append(AsciiColumn("", lines, at + 1, table))
    return columns if _of_one_kind(columns) else None


def regular_table(text: str, request: Request) -> Table | None:
    """What `tabulate` would give for a header and many rows, or None where that has to be seen."""
    body = text.partition("\n")[2]
    if (
        request.missing_codes
        or not body.isascii()
        or "#" in body
        or not (head := _head(text, request))
    ):
        return None
    if not (columns := _columns(body, head.separator or "\n", head.cells.shape[1])):
        return None
    found = tabulate(head, request)
    if len(found.columns) < len(columns) or not np.array_equal(
        found.columns[0].lines, head.lines[1:]
    ):
        return None
    for column, named in zip(columns, found.columns, strict=True):
        vars(column)["name"] = named.name  # which keeps the shapes that it has worked out
    return replace(found, columns=columns)
