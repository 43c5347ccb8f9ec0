"""Splits a long text file in bulk, where all its rows are plainly alike.

The first lines go through the usual rules. The rest are cut up as bytes, with no Python string for
each cell. At any sign that a later row needs those rules, a function here returns None, and the
file is read cell by cell.
"""

import math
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
_LONGEST_CELL = 64  # every cell of a column takes the room of its longest
_MOST_COLUMNS = 100
_EARLY_ROWS = 100


def _cell_ends(data: Bytes, separator: str, width: int) -> Ints | None:
    """Return where each cell ends, as (lines, width), if every line has `width` cells."""
    marks = np.flatnonzero((data == ord(separator)) | (data == ord("\n")))
    if len(marks) % width:
        return None
    ends = marks.reshape(-1, width)
    is_last = np.arange(width) == width - 1
    return ends if ((data[ends] == ord("\n")) == is_last).all() else None


def _cells(data: Bytes, starts: Ints, ends: Ints) -> Bytes | None:
    """Return a column's cells as `AsciiColumn` holds them, without the quotes round them.

    Returns None if a cell is long, has spaces round it, or holds a quote.
    """
    quoted = (data[starts] == ord('"')) & (data[ends - 1] == ord('"')) & (ends - starts > 1)
    if quoted.any():
        starts = starts + quoted
        ends = ends - quoted
    sizes = ends - starts
    padded = (np.minimum(data[starts], data[ends - 1]) <= ord(" ")) & (sizes > 0)
    if sizes.max() > _LONGEST_CELL or padded.any():
        return None
    width = 8 * max(math.ceil(sizes.max() / 8), 1)
    table = sliding_window_view(data, width)[starts]
    # Row n of the masks keeps the first n bytes, and clears those of the cells that follow.
    masks = np.uint8(255) * (np.arange(width) < np.arange(width + 1)[:, None])
    table &= masks[sizes[0]] if sizes.min() == sizes.max() else masks.take(sizes, axis=0)
    return None if (table == ord('"')).any() else table


def _of_one_kind(columns: list[Column]) -> bool:
    """Return whether the first rows show all there is to know: no comment or footer follows."""
    for column in columns:
        kinds_present = np.count_nonzero(np.bincount(column.kinds)[1:])  # MISSING aside
        if kinds_present != 1 or (column.kinds[:_EARLY_ROWS] == Kind.MISSING).all():
            return False
    keys = [c for kind in (Kind.DATE, Kind.NUMBER) for c in columns if c.kind == kind]
    return bool(keys) and bool((keys[0].kinds != Kind.MISSING).all())


def _head(text: str, request: Request) -> CellGrid | None:
    """Return the first lines of a long text, if each is a row of the same few cells."""
    end = 0
    for _ in range(HEAD_LINES):
        end = text.find("\n", end) + 1
        if not end:
            return None
    if text.count('"', 0, end) % 2:
        return None
    head = split(text[: end - 1], request.separator, request.decimal)
    lines, width = head.cells.shape
    even = lines == HEAD_LINES and width <= _MOST_COLUMNS and (head.widths == width).all()
    if not even or head.separator == " " or run_of_times(list(head.cells[0])):
        return None
    return head


def _columns(body: str, separator: str, width: int) -> list[Column] | None:
    """Split the lines below the header into columns without names."""
    line_end = b"" if body.endswith("\n") else b"\n"
    padding = bytes(_LONGEST_CELL)  # for the window on the last cell
    data = np.frombuffer(body.encode() + (line_end + padding), dtype=np.uint8)
    if (ends := _cell_ends(data, separator, width)) is None:
        return None
    check_shape(*ends.shape)
    starts = np.append(0, ends.ravel()[:-1] + 1).reshape(ends.shape)
    lines = np.arange(len(ends)) + 2
    columns: list[Column] = []
    for at in range(width):
        if (table := _cells(data, starts[:, at], ends[:, at])) is None:
            return None
        columns.append(AsciiColumn("", lines, at + 1, table))
    return columns if _of_one_kind(columns) else None


def regular_table(text: str, request: Request) -> Table | None:
    """Return what `tabulate` would for a header above many like rows, or else None."""
    body = text.partition("\n")[2]
    if request.missing_codes or not body.isascii() or "#" in body:
        return None
    if not (head := _head(text, request)):
        return None
    if not (columns := _columns(body, head.separator or "\n", head.cells.shape[1])):
        return None
    head_table = tabulate(head, request)
    if len(head_table.columns) < len(columns):
        return None
    if not np.array_equal(head_table.columns[0].lines, head.lines[1:]):
        return None
    for column, named in zip(columns, head_table.columns, strict=True):
        vars(column)["name"] = named.name  # a copy would lose the shapes that it has worked out
    return replace(head_table, columns=columns)
