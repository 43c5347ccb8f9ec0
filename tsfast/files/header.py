"""Finds the names of a table's columns among the lines above its rows."""

import re

import numpy as np

from tsfast.base.checks import Ints
from tsfast.files import vocabulary
from tsfast.files.headings import Across, Run, month_named, run_of_times
from tsfast.files.profile import SAMPLE_ROWS, Profile
from tsfast.files.spellings import Kind, kind_of
from tsfast.files.table import CellGrid

MAX_HEADER_ROWS = 5
_MAX_PREAMBLE_ROWS = 60
_ROWS_BELOW = 5  # as many as are looked at to confirm a header of times
_CELLS_ACROSS = 200


def is_comment(cell: str) -> bool:
    """Return whether a row's first cell opens a comment. A header may begin with "% change"."""
    return cell.startswith(("#", "//")) or cell == "%"


def names_in(grid: CellGrid, row: int, width: int, numbered: bool = False) -> list[str]:
    """Return a header row's cells, freed of a comment mark, with one for each column of the grid.

    A lone "#" is a name if the rows are `numbered`, or if no space follows it.
    """
    names = list(grid.cells[row, : grid.widths[row]])
    is_name = names[0] == "#" and len(names) <= width and (numbered or grid.separator != " ")
    if is_comment(names[0]) and not is_name:
        names[0] = names[0].lstrip("#/% ")
        if not names[0]:
            del names[0]
    return [" ".join(name.split()) for name in names] + [""] * (grid.cells.shape[1] - len(names))


def _belies(name: str, cell: str) -> bool:
    """Return whether a cell cannot be the year, month, day or date that its name promises."""
    key = vocabulary.folded(name)
    if key in vocabulary.YEAR:
        return kind_of(cell) == Kind.NUMBER and not re.match(r"\d{4}\b|\d\d$", cell)
    if key in vocabulary.MONTH | vocabulary.DAY:
        return cell.isdecimal() and 366 < int(cell) < 10**5
    return key in vocabulary.DATE and kind_of(cell) == Kind.NUMBER and len(cell) < 5


def _known_names(names: list[str]) -> int:
    return sum(vocabulary.folded(name) in vocabulary.KNOWN for name in names)


def _comment_is_header(names: list[str], grid: CellGrid, first_row: int) -> bool:
    """Return whether a comment names the columns, and is not a sentence of as many words."""
    for name in names:
        if name.lower() in vocabulary.PROSE or name.endswith(":") or ": " in name:
            return False
    words = " ".join(names).strip()
    like_a_sentence = " " in words and words == words.capitalize() != words.lower()
    if grid.separator == " " and like_a_sentence and not _known_names(names):
        return False
    return not any(map(_belies, names, grid.cells[first_row]))


def _candidate_rows(grid: CellGrid, above: Ints, profile: Profile) -> list[int]:
    """Return the last few rows above the data, passing over facts such as "Unit,kg"."""
    rows = above[-_MAX_PREAMBLE_ROWS:].tolist()
    if profile.key == 0 and profile.key_kind == Kind.DATE:
        rows = [r for r in rows if vocabulary.folded(grid.cells[r, 0]) not in vocabulary.FACTS]
    return [row for row in rows[-MAX_HEADER_ROWS:] if grid.filled[row].any()]


def _stacked_names(
    grid: CellGrid, rows: list[int], names: dict[int, list[str]], width: int
) -> tuple[list[str], list[int]]:
    """Join a header of several lines, none of which tells all the columns apart."""
    rows = [row for row in rows if sum(map(bool, names[row])) > 1]
    if grid.separator == " ":
        rows = [row for row in rows if grid.widths[row] == width]
    rows = [row for row in rows if grid.widths[row] == grid.widths[rows[-1]]]
    stacks = ([names[row][at] for row in rows] for at in range(grid.cells.shape[1]))
    return [" ".join(filter(None, stack)) for stack in stacks], rows


def find_header(
    grid: CellGrid, above: Ints, body: Ints, profile: Profile
) -> tuple[list[str], list[int]]:
    """Return a name for each column of the grid, "" if it has none, and the rows that gave them."""
    widths = grid.widths[body[:SAMPLE_ROWS]]
    width = int(np.median(widths))
    # Between spaces, a title is told from a header by its count of words. Rows with remarks
    # have more than the header, and may be the most.
    counts_of_names = {width, max(int(widths.min()), profile.typed[-1] + 1)}
    rows = _candidate_rows(grid, above, profile)
    uncommented = [row for row in rows if not is_comment(grid.cells[row, 0])]
    numbered = list(grid.cells[body[:2], 0]) in (["1", "2"], ["0", "1"])
    names = {row: names_in(grid, row, width, numbered) for row in rows}
    rows = [r for r in rows if r in uncommented or _comment_is_header(names[r], grid, body[0])]
    needed = [at for at in profile.typed if at or len(profile.typed) == 1]

    def names_every_column(row: int) -> bool:
        given = [names[row][at] for at in needed]
        fits = grid.separator != " " or sum(map(bool, names[row])) in counts_of_names
        return fits and all(given) and len(set(given)) == len(given)

    def likelihood(row: int) -> tuple[bool, int, int, int]:
        units = sum(name.startswith(("(", "[")) for name in names[row])
        named = sum(map(bool, names[row][:width])) - units
        return row in uncommented, _known_names(names[row]), named, row

    if complete := [row for row in rows if names_every_column(row)]:
        best = max(complete, key=likelihood)
        return names[best], [best]
    # R and pandas leave their row numbers without a name.
    if rows and grid.widths[rows[-1]] == width - 1 and numbered:
        return ["", *names[rows[-1]][:-1]], rows[-1:]
    return _stacked_names(grid, uncommented, names, width)


def _heads_the_rows(grid: CellGrid, rows: Ints, place: int, names: list[str], run: Run) -> bool:
    """Return whether a run of times at `rows[place]` is a header, and not a row of data."""
    below = rows[place + 1 : place + 1 + _ROWS_BELOW]
    kinds_below = set(grid.kinds[below, run.columns][:, 1:_CELLS_ACROSS].ravel().tolist())
    if Kind.NUMBER not in kinds_below or kinds_below & {Kind.DATE, Kind.CLOCK}:
        return False
    beside = [*names[: run.first], *names[run.columns.stop :]]
    if any(kind_of(name) not in (Kind.TEXT, Kind.MISSING) for name in beside):
        return False
    if not names[run.first].isdecimal():
        return True
    counts_from_start = run.times[0] in ("0", "1") and run.first > 0 and len(run.times) > 3
    if run.across == Across.STEPS and not counts_from_start:
        return False
    has_names_above = (
        place > 0
        and grid.widths[rows[place - 1]] >= grid.widths[below].max()
        and (grid.kinds[rows[place - 1], run.columns] == Kind.TEXT).all()
    )
    return not has_names_above


def find_header_of_times(
    grid: CellGrid, rows: Ints, header: int | None
) -> tuple[int, list[str], slice] | None:
    """Find a header whose names are times, which the search for a line of words would pass over.

    Returns its row, its names, and the columns of the times. `header` is its line, if known.
    """
    for place, row in enumerate(rows[:-1][:_MAX_PREAMBLE_ROWS].tolist()):
        if grid.widths[row] < 3 or (header is not None and grid.lines[row] != header):
            continue
        width = int(grid.widths[rows[place + 1 : place + 1 + _ROWS_BELOW]].max())
        names = names_in(grid, row, width)
        if grid.separator == " " and sum(map(bool, names)) == width - 1 and month_named(names[0]):
            names = ["", *names[:-1]]  # R prints no name above the years
        if run := run_of_times(names):
            is_header = _heads_the_rows(grid, rows, place, names, run)
            return (row, names, run.columns) if is_header else None
        numbers = sum(kind_of(name) == Kind.NUMBER for name in names[:_CELLS_ACROSS])
        if header is None and numbers >= 3:
            return None  # the data have begun
    return None
