"""A file's cells as text: first as they lie in the file, then as named columns."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tsfast.base.checks import Flags, Floats, Ints, quoted
from tsfast.data.calendar import Clock
from tsfast.files.limits import check_shape
from tsfast.files.spellings import SHAPE, Kind, kind_of_shape
from tsfast.files.vocabulary import folded

Texts: TypeAlias = NDArray[np.object_]


def texts(cells: Any) -> Texts:
    return np.array(cells, dtype=object)


@dataclass(frozen=True)
class CellGrid:
    """`cells` is padded to the longest row; `widths` has the length of each row as written."""

    cells: Texts
    lines: Ints
    widths: Ints
    separator: str | None = None

    @classmethod
    def of(
        cls, cells: list[str], lines: list[int], widths: list[int], mark: str | None
    ) -> "CellGrid":
        lengths = np.array(widths, dtype=np.int64)
        shape = len(lengths), int(lengths.max(initial=1))
        check_shape(*shape)
        padded = np.full(shape, "", dtype=object)
        padded[np.arange(shape[1]) < lengths[:, None]] = texts(list(map(str.strip, cells)))
        return cls(padded, np.array(lines, dtype=np.int64), lengths, mark)

    def text(self, row: int) -> str:
        return (self.separator or " ").join(filter(None, self.cells[row]))


@dataclass(frozen=True, eq=False)
class Column:
    """`number` counts from 1. `zone` is set where the cells are UTC times of a known zone.
    Where they were gathered from several columns, `labels` names that of each."""

    name: str
    cells: Texts
    lines: Ints
    number: int = 0
    zone: str | None = None
    labels: Texts | None = None
    line_word: str = "line"

    def rows(self, chosen: Ints) -> "Column":
        return self.with_cells(self.cells[chosen], lines=self.lines[chosen])

    def with_cells(self, cells: Texts, **changes: Any) -> "Column":
        kept = {
            each.name: getattr(self, each.name) for each in fields(Column) if each.name != "cells"
        }
        return Column(cells=cells, **kept | changes)

    def cell(self, row: int) -> str:
        return str(self.cells[row])

    def characters(self, rows: Ints, width: int) -> NDArray[Any]:
        """The codes of some cells of one shape, by row and place."""
        return self.cells[rows].astype(f"U{width}").view(np.uint32).reshape(len(rows), -1)

    def plain_numbers(self, rows: Ints) -> Floats:
        """Of some cells of one shape, as Python's `float` reads them."""
        return self.cells[rows].astype(np.float64)

    def whole_numbers(self) -> Ints:
        return self.cells.astype(np.int64)

    @property
    def numbers(self) -> Floats | None:
        """Where the file holds them as such."""
        return None

    @property
    def times(self) -> tuple[Ints, Clock] | None:
        """Where the file holds them as such."""
        return None

    @cached_property
    def distinct(self) -> tuple[Ints, list[str]]:
        """For each cell, its place in the list of distinct ones."""
        import pandas as pd

        codes, cells = pd.factorize(self.cells)
        return codes, list(cells)

    @property
    def label(self) -> str:
        return self.name or f"column{self.number}"

    @cached_property
    def key(self) -> str:
        return folded(self.name)

    @cached_property
    def shapes(self) -> tuple[Ints, list[str]]:
        """For each cell, its place in the list of distinct shapes."""
        import pandas as pd

        codes, shapes = pd.factorize(texts("\0".join(self.cells).translate(SHAPE).split("\0")))
        return codes, list(shapes)

    @cached_property
    def kinds(self) -> NDArray[np.int8]:
        codes, shapes = self.shapes
        return np.array([kind_of_shape(shape) for shape in shapes], dtype=np.int8)[codes]

    @cached_property
    def kind(self) -> Kind:
        """The commonest kind among the cells that are not missing."""
        counts = np.array([np.count_nonzero(self.kinds == each) for each in range(1, len(Kind))])
        return Kind(int(counts.argmax()) + 1) if counts.any() else Kind.MISSING

    def by_shape(self) -> Iterator[tuple[str, Ints]]:
        """Each shape with the rows that have it, in order of first appearance."""
        codes, shapes = self.shapes
        ends, small = np.cumsum(np.bincount(codes))[:-1], np.min_scalar_type(len(shapes))
        order = np.argsort(codes.astype(small), kind="stable")  # by radix, for a small type
        return zip(shapes, np.split(order, ends), strict=True)

    def cite(self, rows: Flags | int) -> str:
        """Names one cell for a message: that of the row, or the first of the flagged rows."""
        row = rows if isinstance(rows, int) else int(rows.argmax())
        label = self.label if self.labels is None else self.labels[row]
        place = f"{self.line_word} {self.lines[row]} of column {quoted(label)}"
        return f"{quoted(self.cell(row))} on {place}"


def integers(column: Column) -> Ints | None:
    """The column's values, if all are plain whole numbers."""
    shapes = column.shapes[1]
    if all(re.fullmatch(r"-?0{1,19}", shape) for shape in shapes):
        try:
            return column.whole_numbers()
        except OverflowError:
            return None
    return None


@dataclass(frozen=True)
class Table:
    """`blank_lines` were skipped between rows; `short_lines` ended before the last column."""

    columns: list[Column]
    separator: str | None = None
    blank_lines: tuple[int, ...] = ()
    short_lines: tuple[int, ...] = ()

    @property
    def headed(self) -> bool:
        return any(column.name for column in self.columns)


@dataclass(frozen=True)
class Parts:
    """A table's cells by what they are for. `ticks` is None where it has no times. `time` holds
    the columns that gave them, and is None where they ran across the table. `described` names the
    values for a message. `merged` says that the caller switched the ids off."""

    value: Column
    others: list[Column]
    ids: list[Column]
    ticks: Ints | None = None
    clock: Clock = field(default_factory=Clock)
    described: str = "the values"
    time: list[Column] | None = None
    merged: bool = False
