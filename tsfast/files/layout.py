"""Finds the header and the rows of data among titles, comments, blank lines and footers.

Rows are told from the rest by the key column: the first that holds dates, or else numbers.
"""

import re
from dataclasses import dataclass

import numpy as np

from tsfast.base.checks import Flags, Ints, quoted
from tsfast.data.notices import counted, notify
from tsfast.files import vocabulary
from tsfast.files.headings import Across, month_named, run_of_times
from tsfast.files.limits import setting
from tsfast.files.spellings import Kind, kind_of
from tsfast.files.table import CellGrid, Column, Table

SAMPLE_ROWS = 1000
MAX_HEADER_ROWS = 5
MAX_PREAMBLE_ROWS = 60
_RAGGED = 8
COMMENT_MARKS = ("#", "//", "%")


@dataclass(frozen=True)
class Profile:
    """What rows of data look like: the columns that hold numbers or times, and the key."""

    typed: list[int]
    key: int
    key_kind: Kind

    def keyed(self, cells: list[str]) -> bool:
        return kind_of(cells[self.key]) == self.key_kind

    def has_text(self, cells: list[str]) -> bool:
        return any(kind_of(cells[at]) == Kind.TEXT for at in self.typed)

    def could_name(self, cells: list[str]) -> bool:
        return all(kind_of(cells[at]) == Kind.TEXT for at in self.typed)


def _profile(grid: CellGrid, rows: Ints) -> Profile | None:
    size = max(20, min(SAMPLE_ROWS, 100_000 // grid.cells.shape[1]))
    sample = grid.cells[rows[:: -(-len(rows) // size) or 1]]
    kinds = np.array([kind_of(cell) for cell in sample.ravel().tolist()]).reshape(sample.shape)
    kinds = kinds[np.isin(kinds, (Kind.NUMBER, Kind.DATE)).any(axis=1)]
    counts = np.array([(kinds == kind).sum(axis=0) for kind in Kind])
    usual = counts[1:].argmax(axis=0) + 1
    typed = (usual != Kind.TEXT) & counts[1:].any(axis=0)
    for least in (len(kinds) / 2, 1):
        for kind in (Kind.DATE, Kind.NUMBER):
            if (keys := typed & (usual == kind) & (counts[kind] >= least)).any():
                return Profile(np.flatnonzero(typed).tolist(), int(keys.argmax()), kind)
    return None


def _first_data(grid: CellGrid, rows: Ints, profile: Profile, under_header: bool) -> int:
    """The place in `rows` at which the data begin."""

    def cells(place: int) -> list[str]:
        return list(grid.cells[rows[place]])

    def is_title(place: int) -> bool:
        """A lone date or number above a header."""
        below = range(place + 1, min(place + 1 + MAX_HEADER_ROWS, len(rows) - 1))
        lone = len(profile.typed) > 1 and sum(map(bool, cells(place))) == 1
        return lone and any(profile.could_name(cells(later)) for later in below)

    keyed = (at for at in range(len(rows)) if profile.keyed(cells(at)) and not is_title(at))
    first = next(keyed, 0)
    # Rows whose key is missing are data too, except at the very top: pandas writes ",0" there.
    while first and not profile.has_text(cells(first - 1)):
        above = cells(first - 1)
        corner = first == 1 and not under_header and not above[0] and any(above)
        if corner or kind_of(above[profile.key]) != Kind.MISSING:
            break
        # With neither a time nor a value, it is a title or a row of units.
        nothing = all(kind_of(above[at]) == Kind.MISSING for at in profile.typed)
        if nothing and (profile.key_kind == Kind.DATE or (len(above) > 1 and first == 1)):
            break
        first -= 1
    return first


def _names(grid: CellGrid, row: int, width: int, numbered: bool = False) -> list[str]:
    """A header row's cells, freed of a comment mark and lined up with the columns. A lone "#" is
    a name if the rows are `numbered`, or if no space follows it."""
    names = list(grid.cells[row, : grid.widths[row]])
    is_name = names[0] == "#" and len(names) <= width and (numbered or grid.separator != " ")
    if _is_comment(names[0]) and not is_name:
        names[0] = names[0].lstrip("#/% ")
        names = names[not names[0] :]
    return [" ".join(name.split()) for name in names] + [""] * (grid.cells.shape[1] - len(names))


def _is_comment(cell: str) -> bool:
    """A header may well begin with "% change"."""
    return cell.startswith(COMMENT_MARKS[:2]) or cell == "%"


def _could_head(names: list[str], grid: CellGrid, body: Ints) -> bool:
    """Whether a comment is the names of the columns, rather than a sentence of as many words."""
    if any(
        name.lower() in vocabulary.PROSE or name.endswith(":") or ": " in name for name in names
    ):
        return False
    words = " ".join(names).strip()
    known = any(vocabulary.folded(name) in vocabulary.KNOWN for name in names)
    if (
        grid.separator == " "
        and " " in words
        and words == words.capitalize() != words.lower()
        and not known
    ):
        return False
    for name, cell in zip(map(vocabulary.folded, names), grid.cells[body[0]], strict=False):
        whole = cell.isdecimal()
        if (
            name in vocabulary.YEAR
            and kind_of(cell) == Kind.NUMBER
            and not re.match(r"\d{4}\b|\d\d$", cell)
        ):
            return False
        if name in vocabulary.MONTH | vocabulary.DAY and whole and 366 < int(cell) < 10**5:
            return False
        if name in vocabulary.DATE and kind_of(cell) == Kind.NUMBER and len(cell) < 5:
            return False
    return True


def _header(
    grid: CellGrid, above: Ints, body: Ints, profile: Profile
) -> tuple[list[str], list[int]]:
    """The columns' names, and the rows that gave them."""
    width = int(np.median(grid.widths[body[:SAMPLE_ROWS]]))
    rows = [int(row) for row in above[-MAX_HEADER_ROWS:] if grid.cells[row].any()]
    plain = [row for row in rows if not _is_comment(grid.cells[row, 0])]
    numbered = list(grid.cells[body[:2], 0]) in (["1", "2"], ["0", "1"])
    names = {row: _names(grid, row, width, numbered) for row in rows}
    rows = [row for row in rows if row in plain or _could_head(names[row], grid, body)]
    needed = [at for at in profile.typed if at or len(profile.typed) == 1]

    def names_all(row: int) -> bool:
        given = [names[row][at] for at in needed]
        # The words of a title would otherwise pass for names.
        fits = grid.separator != " " or sum(map(bool, names[row])) == width
        return fits and all(given) and len(set(given)) == len(given)

    def familiar(row: int) -> tuple[bool, int, int, int]:
        known = sum(vocabulary.folded(name) in vocabulary.KNOWN for name in names[row])
        bracketed = sum(name.startswith(("(", "[")) for name in names[row])
        return row in plain, known, sum(map(bool, names[row][:width])) - bracketed, row

    if complete := [row for row in rows if names_all(row)]:
        best = max(complete, key=familiar)
        return names[best], [best]
    # R and pandas leave their row numbers without a name.
    if rows and grid.widths[rows[-1]] == width - 1 and numbered:
        return ["", *names[rows[-1]][:-1]], rows[-1:]
    parts = [row for row in plain if sum(map(bool, names[row])) > 1]
    if grid.separator == " ":
        parts = [row for row in parts if grid.widths[row] == width]
    parts = [row for row in parts if grid.widths[row] == grid.widths[parts[-1]]]
    stacks = ([names[row][at] for row in parts] for at in range(grid.cells.shape[1]))
    return [" ".join(filter(None, stack)) for stack in stacks], parts


def _skip(grid: CellGrid, rows: Ints, what: str, cure: str = "") -> None:
    if len(rows):
        notify(
            f"skipped {counted(len(rows), 'line')} {what}; the first is line "
            f"{grid.lines[rows[0]]}, {quoted(grid.text(rows[0]))}{cure}"
        )


def _data_rows(grid: CellGrid, body: Ints, above: Ints, profile: Profile) -> Ints:
    """The body without its comments, repeated headers and footer."""
    kinds = Column("", grid.cells[body, profile.key], grid.lines[body]).kinds
    heads = {tuple(grid.cells[row]) for row in above[-SAMPLE_ROWS:]}
    comment, repeat, footer = np.zeros((3, len(body)), dtype=bool)
    for at in np.flatnonzero(kinds != profile.key_kind).tolist():
        cells = grid.cells[body[at]]
        repeat[at] = cells.any() and tuple(cells) in heads
        marked = cells[0].startswith(COMMENT_MARKS) and kind_of(cells[0]) == Kind.TEXT
        comment[at] = marked and not repeat[at]
    for at in range(len(body) - 1, 0, -1):
        cells = list(grid.cells[body[at]])
        if kinds[at] == profile.key_kind:
            break
        undated = profile.key_kind == Kind.DATE and not cells[profile.key][:1].isdigit()
        remark = profile.key > 0 and grid.widths[body[at]] == 1
        words = kinds[at] == Kind.TEXT and not cells[profile.key][:1].isdigit()
        if not (undated or remark or words or comment[at] or repeat[at]):
            break
        footer[at] = not (comment[at] or repeat[at])
    _skip(grid, body[comment], "of comment")
    _skip(grid, body[repeat], "on which the header is repeated")
    _skip(grid, body[footer], "below the table")
    return body[~(comment | repeat | footer)]


def _refuse_long_rows(grid: CellGrid, body: Ints, filled: Flags, width: int) -> None:
    if (beyond := filled[:, width:].any(axis=1)).any():
        row = body[beyond.argmax()]
        raise ValueError(
            f"line {grid.lines[row]}, {quoted(grid.text(row))}, has more cells than the table's "
            f"{counted(width, 'column')}; put quotes round a value that holds the separator, or "
            f"give {setting('separator')} or {setting('header')}"
        )


def _header_row(grid: CellGrid, rows: Ints, header: int) -> int:
    found = rows[:-1][grid.lines[rows[:-1]] == header]
    if not len(found):
        raise ValueError(
            f"line {header} is not a line of names with data below it; check {setting('header')}"
        )
    return int(found[0])


def _times_across(
    grid: CellGrid, rows: Ints, header: int | None
) -> tuple[int, list[str], slice] | None:
    """A header whose names are times, which the search for a line of words would pass over: its
    row, its names, and the columns of the times."""
    searched = rows[:-1][:MAX_PREAMBLE_ROWS]
    for place, row in enumerate(searched.tolist()):
        if grid.widths[row] < 3 or (header is not None and grid.lines[row] != header):
            continue
        below = rows[place + 1 : place + 6]
        width = int(grid.widths[below].max())
        names = _names(grid, row, width)
        if grid.separator == " " and sum(map(bool, names)) == width - 1 and month_named(names[0]):
            names = ["", *names[:-1]]  # R prints no name above the years
        run = run_of_times(names)
        if run is None:
            if header is None and sum(kind_of(name) == Kind.NUMBER for name in names[:200]) >= 3:
                return None  # the data have begun
            continue
        kinds = {
            kind_of(cell) for cell in grid.cells[below, run.columns][:, 1:200].ravel().tolist()
        }
        beside = {kind_of(name) for name in [*names[: run.first], *names[run.columns.stop :]]}
        bare = run.across == Across.STEPS and names[run.first].isdecimal()
        counts = not bare or (run.times[0] in ("0", "1") and run.first > 0 and len(run.times) > 3)
        plain_above = (
            place > 0
            and grid.widths[rows[place - 1]] >= width
            and names[run.first].isdecimal()
            and all(kind_of(cell) == Kind.TEXT for cell in grid.cells[rows[place - 1], run.columns])
        )
        if (
            Kind.NUMBER in kinds
            and not kinds & {Kind.DATE, Kind.CLOCK}
            and counts
            and not plain_above
            and beside <= {Kind.TEXT, Kind.MISSING}
        ):
            return row, names, run.columns
        return None
    return None


def _wide_table(grid: CellGrid, rows: Ints, head: int, names: list[str], times: slice) -> Table:
    body, cells = rows[rows > head], grid.cells
    _skip(
        grid, rows[rows < head], "above the table", f"; {setting('header')} gives the header's line"
    )
    repeat = (cells[body, times] == cells[head, times]).all(axis=1)
    _skip(grid, body[repeat], "on which the header is repeated")
    body, filled = body[~repeat], np.zeros(len(body) - int(repeat.sum()), dtype=bool)
    for column in cells[:, times].T:
        if not filled.all():
            filled[~filled] = Column("", column[body[~filled]], body).kinds == Kind.NUMBER
    filled &= [not _is_comment(cell) or cell[1:].isdecimal() for cell in cells[body, 0]]
    by_year = np.array([bool(re.match(r"\d{4}\b", cell)) for cell in cells[body, 0]])
    if by_year[filled].mean() > 0.5 and month_named(names[times.start]):
        filled &= by_year  # a row of means, or a sentence that holds a number
    _skip(grid, body[~filled], "without values")
    return _table(grid, body[filled], names, max(at + 1 for at, name in enumerate(names) if name))


def _table(grid: CellGrid, body: Ints, names: list[str], width: int) -> Table:
    filled = grid.cells[body] != ""
    _refuse_long_rows(grid, body, filled, width)
    used = [at for at in range(min(width, len(names))) if names[at] or filled[:, at].any()]
    lines = grid.lines[body]
    columns = [Column(names[at], grid.cells[body, at], lines, at + 1) for at in used]
    between = slice(body[0], body[-1])
    blank = grid.lines[between][~_written(grid)[between]]
    short = lines[grid.widths[body] <= max(used, default=0)]
    return Table(columns, grid.separator, tuple(blank.tolist()), tuple(short.tolist()))


def _written(grid: CellGrid) -> Flags:
    """A lone "" is how a file of one column writes a missing value."""
    return (grid.cells != "").any(axis=1) | ((grid.widths == 1) & (grid.cells.shape[1] == 1))


def tabulate(grid: CellGrid, header: int | None) -> Table:
    """`header` is the header's line, 0 for no header, or None to find it."""
    rows = np.flatnonzero(_written(grid))
    if not len(rows):
        raise ValueError("the file is empty")
    alone = run_of_times(list(grid.cells[rows[0]])) if len(rows) == 1 and header != 0 else None
    if alone and alone.across == Across.DATES:
        raise ValueError("the file has a header of times, but no rows of data below it")
    if header != 0 and (across := _times_across(grid, rows, header)):
        return _wide_table(grid, rows, *across)
    heads = [_header_row(grid, rows, header)] if header else []
    below = rows[rows > heads[0]] if heads else rows
    if (profile := _profile(grid, below)) is None:
        if (
            grid.separator == ","
            and grid.widths[rows[0]] == grid.widths[rows[-1]]
            and len(rows) > 1
        ):
            width = int(grid.widths[rows[0]])  # words alone, as the coming values of X may be
            return _table(grid, rows[1:], _names(grid, rows[0], width), width)
        raise ValueError(
            f"found no rows of numbers in the file, which begins {quoted(grid.text(rows[0]))}; "
            f"check {setting('separator')}, {setting('header')} and {setting('encoding')}"
        )
    body = below[_first_data(grid, below, profile, bool(heads)) :]
    above = rows[rows < body[0]]
    body = _data_rows(grid, body, above, profile)
    if not len(body):
        raise ValueError(f"the file has no rows of data; check {setting('header')}")
    width = int(np.median(grid.widths[body]) + 0.5)
    names = _names(grid, heads[0], width) if heads else [""] * grid.cells.shape[1]
    if header is None:
        names, heads = _header(grid, above, body, profile)
    cure = f"; {setting('header')} gives the header's line"
    _skip(grid, np.setdiff1d(above, heads), "above the table", cure)
    if heads:
        width = max(int(grid.widths[heads].max()), *(at + 1 for at, n in enumerate(names) if n), 1)
    elif profile.key > 0 and kind_of(grid.cells[body[0], 0]) == Kind.TEXT and width > _RAGGED:
        width = int(grid.widths[body].max())  # a series in each row, each of its own length
    return _table(grid, body, names, width)
