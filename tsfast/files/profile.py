"""Describes what a table's rows of data look like, so that they can be told from other lines."""

from dataclasses import dataclass

import numpy as np

from tsfast.base.checks import Ints
from tsfast.files.spellings import Kind, is_date_in_digits
from tsfast.files.table import CellGrid, Texts

SAMPLE_ROWS = 1000
_SAMPLE_CELLS = 100_000
_FEWEST_SAMPLE_ROWS = 20
_LEADING_COLUMNS = 4  # times in plain digits are looked for only this far
_ONE_WAY = 0.7  # the share of steps that go one way; in a panel, times go back for each series


@dataclass(frozen=True)
class Profile:
    """The columns in which rows of data hold numbers or times.

    `typed` lists them. `key` is the first that holds dates, or else numbers, and `key_kind` says
    which. `time` is the first that seems to hold times or to count the rows, if any does.
    """

    typed: list[int]
    key: int
    key_kind: Kind
    time: int | None


def _seem_times(cells: Texts) -> bool:
    """Return whether numbers are dates in plain digits, or a count that only rises."""
    if not len(cells) or not all(cell.isdecimal() and len(cell) < 19 for cell in cells):
        return False
    steps = np.diff(cells.astype(np.int64))
    if np.mean([is_date_in_digits(cell) for cell in cells]) < _ONE_WAY:
        return len(steps) > 1 and bool((steps > 0).all())
    return not len(steps) or bool(max(np.mean(steps >= 0), np.mean(steps <= 0)) >= _ONE_WAY)


def _time_in_digits(grid: CellGrid, rows: Ints, typed: list[int]) -> int | None:
    rows = rows[:SAMPLE_ROWS]
    for at in typed[:_LEADING_COLUMNS]:
        if _seem_times(grid.cells[rows[grid.kinds[rows, at] == Kind.NUMBER], at]):
            return at
    return None


def profile_of(grid: CellGrid, rows: Ints) -> Profile | None:
    """Describe the commonest kind of row among these, or return None if none holds a number."""
    size = max(_FEWEST_SAMPLE_ROWS, min(SAMPLE_ROWS, _SAMPLE_CELLS // grid.cells.shape[1]))
    stride = max(-(-len(rows) // size), 1)
    kinds = grid.kinds[rows[::stride]]
    kinds = kinds[((kinds == Kind.NUMBER) | (kinds == Kind.DATE)).any(axis=1)]
    counts = np.array([(kinds == kind).sum(axis=0) for kind in Kind])
    usual = counts[1:].argmax(axis=0) + 1  # the commonest kind in each column, MISSING aside
    is_typed = (usual != Kind.TEXT) & counts[1:].any(axis=0)
    typed = np.flatnonzero(is_typed).tolist()
    for least in (len(kinds) / 2, 1):
        for kind in (Kind.DATE, Kind.NUMBER):
            if (keys := is_typed & (usual == kind) & (counts[kind] >= least)).any():
                key = int(keys.argmax())
                time = key if kind == Kind.DATE else _time_in_digits(grid, rows, typed)
                return Profile(typed, key, kind, time)
    return None
