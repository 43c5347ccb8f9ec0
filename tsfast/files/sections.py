"""Cuts a file into its tables, and picks the one to read.

A file is a run of blocks, each a heading of words above rows of data. A block begins a new table
if its header, or the kind of its times, is new, or if its times start again under a new title.
Otherwise it carries on the table above, as the pages of a report or files joined end to end do.
"""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np

from tsfast.base.checks import Flags, Ints, quoted
from tsfast.data.notices import counted, notify
from tsfast.files.headings import FEWEST_TIMES, Across, run_of_times
from tsfast.files.limits import setting
from tsfast.files.profile import Profile, profile_of
from tsfast.files.request import Request
from tsfast.files.roles import caseless
from tsfast.files.spellings import Kind, Period, is_year, period_of
from tsfast.files.table import CellGrid, is_typed

_FEWEST_ROWS = 3  # fewer, with no header of their own, are facts about the table below them
_COMPARED_ROWS = 50
_HEADER_CELLS = 12  # as many as show that a header is one of times
_WEIGHT_OF_TIMES = 10  # a table with times is preferred to one without, unless far shorter
_LISTED_TABLES = 5


def _is_comment(cell: str) -> bool:
    return cell == "#" or cell.startswith(("# ", "##", "//"))


@dataclass(frozen=True, eq=False)
class _Block:
    """A heading and the rows of data below it, as rows of the grid."""

    grid: CellGrid
    heading: Ints
    body: Ints

    @cached_property
    def profile(self) -> Profile | None:
        return profile_of(self.grid, self.body)

    @cached_property
    def worded(self) -> list[int]:
        """The rows of the heading, without comments and rows of missing values."""
        grid = self.grid
        rows = self.heading[(grid.kinds[self.heading] != Kind.MISSING).any(axis=1)]
        return [row for row in rows.tolist() if not _is_comment(grid.cells[row, 0])]

    @cached_property
    def headers(self) -> list[int]:
        """The rows of the heading that have a name above each column of numbers."""
        grid = self.grid
        first = self.body[0]
        typed = np.flatnonzero(is_typed(grid.kinds[first]))
        if grid.separator == " ":  # the column of times may have no name, which shifts the rest
            widths = range(max(typed[-1], min(len(typed), 2)), grid.widths[first] + 1)
            return [row for row in self.worded if grid.widths[row] in widths]
        named = typed if len(typed) == 1 else typed[typed > 0]
        return [row for row in self.worded if (grid.kinds[row, named] != Kind.MISSING).all()]

    @cached_property
    def lines_of_heading(self) -> set[tuple[str, ...]]:
        return set(map(tuple, self.grid.cells[self.heading].tolist()))

    @property
    def width(self) -> int:
        return int(self.grid.widths[self.body[0]])

    @property
    def time(self) -> int | None:
        """The column of times, if there are values beside it."""
        return self.profile.time if self.profile and len(self.profile.typed) > 1 else None

    def period_in(self, column: int) -> Period | None:
        """Return the shortest period that a column's first cells name, or None if none is typed."""
        rows = self.body[:_COMPARED_ROWS]
        cells = self.grid.cells[rows[is_typed(self.grid.kinds[rows, column])], column]
        return max(map(period_of, cells), default=None)


class _Relation(Enum):
    """What a block is to the table above it."""

    NEW_TABLE = auto()
    NEXT_PAGE = auto()  # more rows, under a heading that can be skipped
    MORE_ROWS = auto()  # the heading may be faulty data, so later checks must see it


def _after_blank(grid: CellGrid, rows: Ints) -> Flags:
    """Flag the rows below a blank line, unless the file is double spaced."""
    after_blank = np.diff(rows, prepend=rows[0] - 1) > 1
    return after_blank if after_blank.mean() < 0.5 else np.zeros(len(rows), dtype=bool)


def _heads_wide_table(grid: CellGrid, row: int, below: int) -> bool:
    run = run_of_times(list(grid.cells[row, :_HEADER_CELLS]))
    if run is None or run.across != Across.DATES:
        return False
    return bool((grid.kinds[below, run.columns] <= Kind.NUMBER).all())


def _holds_data(grid: CellGrid, rows: Ints, after_blank: Flags) -> Flags:
    """Flag the rows that hold numbers or times, other than titles and headers that do."""
    kinds = grid.kinds[rows]
    typed = is_typed(kinds)
    data = np.asarray(typed.any(axis=1))
    if grid.separator == " ":  # the words of a title fall into cells, and some are numbers
        alike = (typed[1:] == typed[:-1]).all(axis=1)
        alone = ~np.append(alike, False) & ~np.append(False, alike)
        words = kinds == Kind.TEXT
        data &= ~(alone & words[:, 0] & (words.sum(axis=1) >= typed.sum(axis=1)))
    # A row of a long table is typed like the next, and has too few cells for a header of times.
    plainly_data = (typed[:-1] == typed[1:]).all(axis=1) & (typed[:-1].sum(axis=1) < FEWEST_TIMES)
    after_break = after_blank[:-1] | np.append(False, ~data[:-2])
    for at in np.flatnonzero(after_break & data[:-1] & ~plainly_data).tolist():
        lone = grid.filled[rows[at]].sum() == 1
        below_title = not data[at - 1] and grid.filled[rows[at - 1]].sum() == 1
        names_first_column = not typed[at, typed[at + 1].argmax()] and Kind.TEXT in kinds[at]
        if not data[at + 1]:
            data[at] = not (lone and after_blank[at] and grid.filled[rows[at + 1]].sum() > 1)
        elif below_title and names_first_column:
            data[at] = False
        elif not typed[at, 0]:
            data[at] = not _heads_wide_table(grid, rows[at], rows[at + 1])
    return data


def _blocks(grid: CellGrid, rows: Ints, data: Flags) -> list[_Block]:
    """Cut the rows at each heading. Lines below the last row of data stay in the last block."""
    begins = np.flatnonzero(data & ~np.append(False, data[:-1]))
    headings = np.append(0, np.flatnonzero(data[:-1] & ~data[1:]) + 1)[: len(begins)]
    # Words beside no times, above no number, are a series' name on a row without a value.
    typed_below = is_typed(grid.kinds[rows[begins]])
    words_above = grid.kinds[rows[begins - 1]] == Kind.TEXT
    cut = (typed_below.sum(axis=1) > 1) | (typed_below & words_above).any(axis=1)
    cut[0] = True
    begins = begins[cut]
    headings = headings[cut]
    ends = np.append(headings[1:], len(rows))
    return [
        _Block(grid, rows[heading:begin], rows[begin:end])
        for heading, begin, end in zip(headings, begins, ends, strict=True)
    ]


def _identifying_columns(block: _Block, time: int) -> list[int]:
    """Return the columns that tell which time of which series a row is."""
    cells = block.grid.cells[block.body[:_COMPARED_ROWS]]
    columns = [time]
    if any(run_of_times(list(block.grid.cells[row, :_HEADER_CELLS])) for row in block.headers):
        return [time, *np.flatnonzero(block.grid.kinds[block.body[0]] == Kind.TEXT)]
    if is_year(cells[0, time]):  # a month, a day and an hour may follow, and then a value
        for at in range(time + 1, min(time + 4, block.width - 1)):
            told_apart = len(set(map(tuple, cells[:, columns].tolist()))) == len(cells)
            if told_apart or not all(len(cell) <= 3 and cell.isdecimal() for cell in cells[:, at]):
                break
            columns.append(at)
    labels = block.grid.kinds[block.body[0]] >= Kind.CLOCK
    # A series' own number stands before the time or just after it, and is never the last column.
    leading = cells[:, : min(columns[-1] + 2, block.width - 1)]
    constant = (leading == leading[0]).all(axis=0)
    return [*columns, *np.flatnonzero(labels), *np.flatnonzero(constant & (len(cells) > 2))]


def _starts_again(table: list[_Block], block: _Block, time: int) -> bool:
    """Return whether most of a block's first rows are for times that the table has already."""
    cells = block.grid.cells
    columns = _identifying_columns(block, time)
    earlier = set(map(tuple, cells[table[0].body[:, None], columns].tolist()))
    later = cells[block.body[:_COMPARED_ROWS, None], columns].tolist()
    return 2 * sum(tuple(row) in earlier for row in later) > len(later)


def _has_own_header(table: list[_Block], block: _Block, set_apart: bool) -> bool:
    """Return whether new names head a block, and are not just a row of words among the data."""
    grid = block.grid
    above = table[-1]
    first_names = {line[0] for line in table[0].lines_of_heading if line[0]}
    typed_above = is_typed(grid.kinds[above.body[0]])
    other_kinds = (typed_above & (grid.kinds[block.body[0]] == Kind.TEXT)).any()
    return bool(
        set_apart
        or block.width != above.width
        or grid.cells[block.headers[0], 0] in first_names
        or (typed_above[0] and other_kinds)
    )


def _relation(table: list[_Block], block: _Block, after_blank: bool) -> _Relation:
    """Decide what a block is to the table above it. `after_blank` says a blank line is near."""
    if not block.worded:
        return _Relation.MORE_ROWS
    grid = block.grid
    first = table[0]
    new_lines = [
        row for row in block.worded if tuple(grid.cells[row]) not in first.lines_of_heading
    ]
    titles = [row for row in new_lines if row not in block.headers]
    if len(titles) < len(new_lines):
        is_new = _has_own_header(table, block, after_blank or bool(titles))
        return _Relation.NEW_TABLE if is_new else _Relation.MORE_ROWS
    if (time := first.time) is None:
        return _Relation.NEW_TABLE if titles and block.headers else _Relation.MORE_ROWS
    if not block.headers and grid.separator != " " and (grid.filled[titles].sum(axis=1) > 1).any():
        return _Relation.MORE_ROWS
    if not (titles or after_blank):
        return _Relation.MORE_ROWS
    if block.period_in(time) != table[-1].period_in(time):
        return _Relation.NEW_TABLE
    if not titles:
        return _Relation.MORE_ROWS
    return _Relation.NEW_TABLE if _starts_again(table, block, time) else _Relation.NEXT_PAGE


@dataclass
class _Section:
    """One table: its blocks, its rows in the grid, and the headings to skip between its pages."""

    blocks: list[_Block]
    pieces: list[Ints]
    between_pages: list[int]

    @classmethod
    def of(cls, block: _Block) -> "_Section":
        return cls([block], [block.heading, block.body], [])

    @property
    def rows(self) -> Ints:
        return np.concatenate(self.pieces)

    @property
    def length(self) -> int:
        return sum(len(block.body) for block in self.blocks)

    @property
    def first_row(self) -> int:
        """The row by which `header` asks for this table: its header, or else its title."""
        block = self.blocks[0]
        return int([*block.headers[:1], *block.worded[-1:], block.body[0]][0])

    def is_preamble(self) -> bool:
        """Return whether these are a few facts above a table, and no table themselves."""
        block = self.blocks[0]
        headed_numbers = block.headers and is_typed(block.grid.kinds[block.body[0]])[0]
        return self.length < _FEWEST_ROWS and not headed_numbers


def _sections(grid: CellGrid, rows: Ints) -> list[_Section]:
    """Cut the written rows into tables. The list is empty if no row holds data."""
    after_blank = _after_blank(grid, rows)
    data = _holds_data(grid, rows, after_blank)
    if not data.any():
        return []
    first, *later = _blocks(grid, rows, data)
    sections = [_Section.of(first)]
    for block in later:
        section = sections[-1]
        if len(sections) == 1 and section.is_preamble():
            sections[0] = _Section.of(
                _Block(grid, np.append(section.rows, block.heading), block.body)
            )
            continue
        place = rows.searchsorted(block.heading[0])
        set_apart = bool(after_blank[place : place + len(block.heading) + 1].any())
        relation = _relation(section.blocks, block, set_apart)
        if relation == _Relation.NEW_TABLE:
            sections.append(_Section.of(block))
            continue
        section.blocks.append(block)
        section.pieces += [block.heading, block.body]
        if relation == _Relation.NEXT_PAGE:
            section.between_pages += block.worded
    return sections


def _plain(name: str) -> str:
    return caseless(name.lstrip("#"))


def _names_asked_for(request: Request) -> set[str]:
    names: set[str] = set()
    for choice in (request.column, request.time, request.id):
        if isinstance(choice, str):
            names |= {choice, *choice.split(",")}
        elif isinstance(choice, list | tuple):
            names |= {name for name in choice if isinstance(name, str)}
    return {_plain(name) for name in names if not name.isdecimal()}


def _choose(grid: CellGrid, sections: list[_Section], request: Request) -> _Section:
    """Pick the table at the header's line, or with the names asked for, or the first main one."""
    if request.header:
        begun = [s for s in sections if grid.lines[s.rows[0]] <= request.header]
        return (begun or sections)[-1 if begun else 0]
    wanted = _names_asked_for(request)

    def names_held(section: _Section) -> int:
        heading = grid.cells[section.blocks[0].heading]
        return len(wanted & set(map(_plain, heading.ravel())))

    def weight(section: _Section) -> int:
        timed = section.length >= _FEWEST_ROWS and section.blocks[0].time is not None
        return section.length * (_WEIGHT_OF_TIMES if timed else 1)

    most_names = max(map(names_held, sections))
    suitable = [section for section in sections if names_held(section) == most_names]
    heaviest = max(map(weight, suitable))
    return next(section for section in suitable if 2 * weight(section) >= heaviest)


def _notice_other_tables(grid: CellGrid, sections: list[_Section], chosen: _Section) -> None:
    others = [section.first_row for section in sections if section is not chosen]
    listed = ", ".join(
        f"{grid.lines[row]} ({quoted(grid.text(row))})" for row in others[:_LISTED_TABLES]
    )
    more = " and more" if len(others) > _LISTED_TABLES else ""
    notify(
        f"the file holds {counted(len(sections), 'table')}, and the one at line "
        f"{grid.lines[chosen.first_row]} was read; {setting('header')} picks another by its "
        f"line: {listed}{more}"
    )


def chosen_table(grid: CellGrid, request: Request) -> tuple[Ints, int | None]:
    """Return the rows of the table to read, with its titles and footer, and its header's line.

    The line is 0 if there is no header, and None if it has still to be found.
    """
    rows = np.flatnonzero(grid.written)
    if not len(rows):
        raise ValueError("the file is empty")
    header = None if request.header is None else int(request.header)
    if not (sections := _sections(grid, rows)):
        return rows, header
    chosen = _choose(grid, sections, request)
    if len(sections) > 1:
        _notice_other_tables(grid, sections, chosen)
    skipped = np.array(chosen.between_pages, dtype=np.int64)
    grid.notice_skipped(skipped, "of heading between the rows")
    rows = np.setdiff1d(chosen.rows, skipped) if len(skipped) else chosen.rows
    block = chosen.blocks[0]
    top = sections[0].blocks[0]
    if chosen is not sections[0] and not block.headers and block.width == top.width:
        # Under a title alone, the names at the top of the file still hold.
        shared = np.array(top.headers, dtype=np.int64)
        return np.append(shared, rows[len(block.heading) :]), 0 if header == 0 else None
    return rows, header
