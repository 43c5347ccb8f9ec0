"""Tells one table's rows of data from its titles, comments, rules, remarks and footer.

Rows are told from the rest by the key column: the first that holds dates, or else numbers.
"""

import re

import numpy as np

from tsfast.base.checks import Flags, Ints, quoted
from tsfast.data.notices import counted, notify
from tsfast.files.header import (
    MAX_HEADER_ROWS,
    find_header,
    find_header_of_times,
    is_comment,
    names_in,
)
from tsfast.files.headings import Across, month_named, run_of_times
from tsfast.files.limits import setting
from tsfast.files.profile import SAMPLE_ROWS, Profile, profile_of
from tsfast.files.request import Request
from tsfast.files.sections import chosen_table
from tsfast.files.spellings import Kind
from tsfast.files.table import CellGrid, Column, Table, is_typed

_WIDEST_EVEN_TABLE = 8  # without a header, wider rows may each be a series of its own length
_COMMENT_MARKS = ("#", "//", "%")
_RULE = re.compile(r"[-_=*~+:|.\s\u2013\u2014\u2500-\u257f]{3,}")
_ONLY_IN_A_RULE = re.compile(r"[_=~\u2500-\u257f]{3}|-\+-|-{8}")  # never a mark for a gap
_HEADER_CURE = f"; {setting('header')} gives the header's line"


def _rules(grid: CellGrid, rows: Ints, profile: Profile) -> Flags:
    """Flag the lines that are drawn across a table.

    A few dashes or stars also mark a missing value, so they are a rule only where they stand in
    place of a time, or where one cell of them stands in place of several.
    """
    rules = np.zeros(len(rows), dtype=bool)
    suspects = ~is_typed(grid.kinds[rows]).any(axis=1)
    has_several = len(profile.typed) > 1
    for at in np.flatnonzero(suspects).tolist():
        text = "".join(grid.cells[rows[at]])
        if _RULE.fullmatch(text):
            no_row = profile.time is not None or grid.filled[rows[at]].sum() == 1
            rules[at] = bool(_ONLY_IN_A_RULE.search(text)) or (has_several and no_row)
    return rules


def _is_title(grid: CellGrid, rows: Ints, place: int, profile: Profile) -> bool:
    """Return whether `rows[place]` is a lone date or number above a header."""
    if len(profile.typed) == 1 or grid.filled[rows[place]].sum() > 1:
        return False
    below = rows[:-1][place + 1 : place + 1 + MAX_HEADER_ROWS]
    return bool((grid.kinds[below][:, profile.typed] == Kind.TEXT).all(axis=1).any())


def _first_data(grid: CellGrid, rows: Ints, profile: Profile, under_header: bool) -> int:
    """Return the place in `rows` at which the data begin."""
    keyed = np.flatnonzero(grid.kinds[rows, profile.key] == profile.key_kind)
    first = next((at for at in map(int, keyed) if not _is_title(grid, rows, at, profile)), 0)
    # Rows whose key is missing are data too, except at the very top: pandas writes ",0" there.
    while first:
        kinds = grid.kinds[rows[first - 1]]
        filled = grid.filled[rows[first - 1]]
        at_top = first == 1
        if kinds[profile.key] != Kind.MISSING or Kind.TEXT in kinds[profile.typed]:
            break
        if at_top and not under_header and not filled[0] and filled.any():
            break
        # With neither a time nor a value, it is a title or a row of units.
        empty = (kinds[profile.typed] == Kind.MISSING).all()
        if empty and (profile.key_kind == Kind.DATE or (len(kinds) > 1 and at_top)):
            break
        first -= 1
    return first


def _reads_as_a_note(grid: CellGrid, row: int, profile: Profile) -> bool:
    """Return whether a row at the end of a table is a note or a total, and no faulty data."""
    kind = grid.kinds[row, profile.key]
    if kind == profile.key_kind:
        return False
    if profile.key > 0 and grid.widths[row] == 1:
        return True
    begins_with_digit = grid.cells[row, profile.key][:1].isdigit()
    return not begins_with_digit and (profile.key_kind == Kind.DATE or kind == Kind.TEXT)


def _footer_start(grid: CellGrid, body: Ints, profile: Profile, passed_over: Flags) -> int:
    """Return the place in `body` at which the footer begins, or its length if there is none.

    Once a note, or a rule or blank line with no data below it, has ended the table, all the rest
    is footer, even notes that begin with a number.
    """
    kinds = grid.kinds[body]
    whole = kinds[:, profile.key] == profile.key_kind
    if beside_key := [at for at in profile.typed if at != profile.key]:
        whole &= is_typed(kinds[:, beside_key]).any(axis=1)
    last_whole = len(body) - 1 - int(whole[::-1].argmax()) if whole.any() else len(body)
    start = len(body)
    while start > 1 and (
        passed_over[start - 1] or _reads_as_a_note(grid, body[start - 1], profile)
    ):
        start -= 1
    for at in range(last_whole + 1, start):
        is_keyed = kinds[at, profile.key] == profile.key_kind
        if passed_over[at] or (is_keyed and Kind.TEXT not in kinds[at, profile.typed]):
            continue
        set_apart = body[at] - body[at - 1] > 1 and body[-1] - body[0] < 1.5 * len(body)
        has_values = is_typed(kinds[at, beside_key]).any()
        if set_apart or (not has_values and _reads_as_a_note(grid, body[at], profile)):
            return at
    return start


def _data_rows(grid: CellGrid, body: Ints, above: Ints, profile: Profile) -> Ints:
    """Return the body without its comments, repeated headers and footer."""
    lines_above = {tuple(grid.cells[row]) for row in above[-SAMPLE_ROWS:]}
    comment = np.zeros(len(body), dtype=bool)
    repeat = np.zeros(len(body), dtype=bool)
    for at in np.flatnonzero(grid.kinds[body, profile.key] != profile.key_kind).tolist():
        cells = grid.cells[body[at]]
        repeat[at] = cells.any() and tuple(cells) in lines_above
        marked = cells[0].startswith(_COMMENT_MARKS) and grid.kinds[body[at], 0] == Kind.TEXT
        comment[at] = marked and not repeat[at]
    footer = ~(comment | repeat)
    footer[: _footer_start(grid, body, profile, comment | repeat)] = False
    grid.notice_skipped(body[comment], "of comment")
    grid.notice_skipped(body[repeat], "on which the header is repeated")
    grid.notice_skipped(body[footer], "below the table")
    return body[~(comment | repeat | footer)]


def _skip_remarks(grid: CellGrid, body: Ints, columns: list[Column], width: int) -> None:
    """Pass over words beyond the last column, and refuse a row whose cells may have shifted.

    A row is in place if it ends in a value, and each of its cells is of its column's kind.
    """
    long = np.flatnonzero(grid.filled[body, width:].any(axis=1))
    if not len(long):
        return
    rows = body[long]
    first_extra = width + grid.filled[rows, width:].argmax(axis=1)
    remarks = grid.cells[rows, first_extra]
    in_place = grid.kinds[rows, first_extra] == Kind.TEXT
    in_place &= [not remark[0].isdigit() for remark in remarks]
    in_place &= bool(columns) and columns[-1].kind != Kind.TEXT
    for column in columns:
        in_place &= np.isin(column.kinds[long], (column.kind, Kind.MISSING))
    if not in_place.all():
        row = rows[in_place.argmin()]
        raise ValueError(
            f"line {grid.lines[row]}, {quoted(grid.text(row))}, has more cells than the table's "
            f"{counted(width, 'column')}; put quotes round a value that holds the separator, or "
            f"give {setting('separator')} or {setting('header')}"
        )
    remark = " ".join(filter(None, grid.cells[rows[0], width:]))
    notify(
        f"passed over the remarks after {counted(len(rows), 'row')}; the first is "
        f"{quoted(remark)} on line {grid.lines[rows[0]]}"
    )


def _table(grid: CellGrid, body: Ints, names: list[str], width: int) -> Table:
    """Return the first `width` columns of the body, without those that are empty and unnamed."""
    filled = np.asarray(grid.filled[body].any(axis=0))
    used = [at for at in range(min(width, len(names))) if names[at] or filled[at]]
    columns = [grid.columns[at].rows(body, name=names[at]) for at in used]
    _skip_remarks(grid, body, columns, width)
    between = slice(body[0], body[-1])
    blank = grid.lines[between][~grid.written[between]]
    short = grid.lines[body][grid.widths[body] <= max(used, default=0)]
    return Table(columns, grid.separator, tuple(blank.tolist()), tuple(short.tolist()))


def _count_to_last_name(names: list[str]) -> int:
    return max((at + 1 for at, name in enumerate(names) if name), default=1)


def _wide_table(grid: CellGrid, rows: Ints, head: int, names: list[str], times: slice) -> Table:
    """Return the table below a header of times, whose rows are those that hold a value."""
    cells = grid.cells
    grid.notice_skipped(rows[rows < head], "above the table", _HEADER_CURE)
    body = rows[rows > head]
    repeat = (cells[body, times] == cells[head, times]).all(axis=1)
    grid.notice_skipped(body[repeat], "on which the header is repeated")
    body = body[~repeat]
    has_values = (grid.kinds[body, times] == Kind.NUMBER).any(axis=1)
    has_values &= [not is_comment(cell) or cell[1:].isdecimal() for cell in cells[body, 0]]
    begins_with_year = np.array([bool(re.match(r"\d{4}\b", cell)) for cell in cells[body, 0]])
    if not has_values.any():
        raise ValueError("the file has a header of times, but no rows of data below it")
    if begins_with_year[has_values].mean() > 0.5 and month_named(names[times.start]):
        has_values &= begins_with_year  # not a row of means, nor a sentence that holds a number
    grid.notice_skipped(body[~has_values], "without values")
    return _table(grid, body[has_values], names, _count_to_last_name(names))


def _table_of_words(grid: CellGrid, rows: Ints) -> Table:
    """Return a table without numbers, as the coming values of explanatory columns may be."""
    width = int(grid.widths[rows[0]])
    if grid.separator == "," and width == grid.widths[rows[-1]] and len(rows) > 1:
        return _table(grid, rows[1:], names_in(grid, rows[0], width), width)
    raise ValueError(
        f"found no rows of numbers in the file, which begins {quoted(grid.text(rows[0]))}; "
        f"check {setting('separator')}, {setting('header')} and {setting('encoding')}"
    )


def _row_of_line(grid: CellGrid, rows: Ints, header: int) -> int:
    matching = rows[:-1][grid.lines[rows[:-1]] == header]
    if not len(matching):
        raise ValueError(
            f"line {header} is not a line of names with data below it; check {setting('header')}"
        )
    return int(matching[0])


def _long_table(grid: CellGrid, rows: Ints, header: int | None) -> Table:
    """Return a table whose header, if it has one, is of words."""
    heads = [_row_of_line(grid, rows, header)] if header else []
    below = rows[rows > heads[0]] if heads else rows
    if (profile := profile_of(grid, below)) is None:
        return _table_of_words(grid, rows)
    if len(rules := below[_rules(grid, below, profile)]):
        grid.notice_skipped(rules, "drawn across the table")
        rows = np.setdiff1d(rows, rules)
        below = np.setdiff1d(below, rules)
    body = below[_first_data(grid, below, profile, bool(heads)) :]
    above = rows[rows < body[0]]
    body = _data_rows(grid, body, above, profile)
    if not len(body):
        raise ValueError(f"the file has no rows of data; check {setting('header')}")
    width = int(np.median(grid.widths[body]) + 0.5)
    names = names_in(grid, heads[0], width) if heads else [""] * grid.cells.shape[1]
    if header is None:
        names, heads = find_header(grid, above, body, profile)
    grid.notice_skipped(np.setdiff1d(above, heads), "above the table", _HEADER_CURE)
    if heads:
        width = max(int(grid.widths[heads].max()), _count_to_last_name(names))
    elif profile.key > 0 and grid.kinds[body[0], 0] == Kind.TEXT and width > _WIDEST_EVEN_TABLE:
        width = int(grid.widths[body].max())
    return _table(grid, body, names, width)


def tabulate(grid: CellGrid, request: Request) -> Table:
    """Return the named columns of the table that the request asks for, or of the main one."""
    rows, header = chosen_table(grid, request)
    if header != 0:
        alone = run_of_times(list(grid.cells[rows[0]])) if len(rows) == 1 else None
        if alone and alone.across == Across.DATES:
            raise ValueError("the file has a header of times, but no rows of data below it")
        if times_across := find_header_of_times(grid, rows, header):
            return _wide_table(grid, rows, *times_across)
    return _long_table(grid, rows, header)
