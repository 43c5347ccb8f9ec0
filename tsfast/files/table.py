"""Holds a file's cells as text: as they lie in the file, as named columns, and by their roles."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tsfast.base.checks import Flags, Floats, Ints, quoted
from tsfast.data.calendar import Clock
from tsfast.data.notices import counted, notify
from tsfast.files.limits import check_shape
from tsfast.files.spellings import (
    FEWEST_PERIODS,
    SHAPE,
    Kind,
    Period,
    is_year,
    kind_of_shape,
    period_of_shape,
)
from tsfast.files.vocabulary import folded

Texts: TypeAlias = NDArray[np.object_]
Kinds: TypeAlias = NDArray[np.int8]


def texts(cells: Any) -> Texts:
    """Return strings as an array of objects, which pads none of them."""
    return np.array(cells, dtype=object)


def is_typed(kinds: Kinds) -> Flags:
    """Flag the cells that hold a number, a date or a time of day."""
    return (kinds != Kind.MISSING) & (kinds != Kind.TEXT)


@dataclass(frozen=True, eq=False)
class Column:
    """The cells of one column, with the line of the file on which each stands.

    `number` counts the file's columns from 1. `zone` is set where the cells are UTC times of a
    known zone. Where they were gathered from several columns, `labels` names the column of each.
    `line_word` is what a message calls a line, such as "record" in JSON.
    """

    name: str
    cells: Texts
    lines: Ints
    number: int = 0
    zone: str | None = None
    labels: Texts | None = None
    line_word: str = "line"

    def rows(self, chosen: Ints, **changes: Any) -> "Column":
        """Return the column of the chosen rows, with any other fields changed."""
        import pandas as pd

        labels = None if self.labels is None else self.labels[chosen]
        part = self.with_cells(
            self.cells[chosen], lines=self.lines[chosen], labels=labels, **changes
        )
        if "shapes" in vars(self):  # shapes are the dearest thing to work out
            codes, shapes = self.shapes
            codes, present = pd.factorize(codes[chosen])
            vars(part)["shapes"] = codes, [shapes[code] for code in present.tolist()]
        return part

    def with_cells(self, cells: Texts, **changes: Any) -> "Column":
        """Return a plain column like this one, with other cells."""
        names = [member.name for member in fields(Column) if member.name != "cells"]
        kept = {name: getattr(self, name) for name in names}
        return Column(cells=cells, **kept | changes)

    def cell(self, row: int) -> str:
        """Return the text of one cell."""
        return str(self.cells[row])

    def characters(self, rows: Ints, width: int) -> NDArray[Any]:
        """Return the character codes of cells that share a shape, as (rows, at least width)."""
        return self.cells[rows].astype(f"U{width}").view(np.uint32).reshape(len(rows), -1)

    def plain_numbers(self, rows: Ints) -> Floats:
        """Return cells that share a shape as Python's `float` reads them."""
        return self.cells[rows].astype(np.float64)

    def whole_numbers(self) -> Ints:
        """Return all the cells as integers, which they must be."""
        return self.cells.astype(np.int64)

    @property
    def numbers(self) -> Floats | None:
        """The values, if the file stores them as numbers and not as text."""
        return None

    @property
    def times(self) -> tuple[Ints, Clock] | None:
        """The ticks and their clock, if the file stores times and not text."""
        return None

    @cached_property
    def distinct(self) -> tuple[Ints, list[str]]:
        """Each cell's place in the list of distinct cells, and that list."""
        import pandas as pd

        codes, cells = pd.factorize(self.cells)
        return codes, list(cells)

    @property
    def label(self) -> str:
        """The name, or one made from the column's number."""
        return self.name or f"column{self.number}"

    @cached_property
    def key(self) -> str:
        """The name in the form that the vocabulary uses."""
        return folded(self.name)

    @cached_property
    def shapes(self) -> tuple[Ints, list[str]]:
        """Each cell's place in the list of distinct shapes, and that list."""
        import pandas as pd

        codes, shapes = pd.factorize(texts("\0".join(self.cells).translate(SHAPE).split("\0")))
        return codes, list(shapes)

    @cached_property
    def kinds(self) -> Kinds:
        """The `Kind` of each cell. Bare years among quarters or months are dates too."""
        codes, shapes = self.shapes
        kinds = np.array([kind_of_shape(shape) for shape in shapes], dtype=np.int8)
        if "0000" in shapes and Kind.DATE in kinds and self._mixes_years_with_periods(kinds):
            kinds[shapes.index("0000")] = Kind.DATE
        return kinds[codes]

    def _mixes_years_with_periods(self, kinds_of_shapes: Kinds) -> bool:
        codes, shapes = self.shapes
        periods = [
            kind == Kind.DATE and period_of_shape(shape) <= Period.MONTH
            for shape, kind in zip(shapes, kinds_of_shapes, strict=True)
        ]
        if np.count_nonzero(np.array(periods)[codes]) < FEWEST_PERIODS:
            return False
        return all(map(is_year, set(self.cells[codes == shapes.index("0000")])))

    @cached_property
    def kind(self) -> Kind:
        """The commonest kind among the cells that are not missing."""
        counts = np.array([np.count_nonzero(self.kinds == kind) for kind in range(1, len(Kind))])
        return Kind(int(counts.argmax()) + 1) if counts.any() else Kind.MISSING

    def by_shape(self) -> Iterator[tuple[str, Ints]]:
        """Yield each shape with the rows that have it, in order of first appearance."""
        codes, shapes = self.shapes
        ends = np.cumsum(np.bincount(codes))[:-1]
        small_codes = codes.astype(np.min_scalar_type(len(shapes)))  # these sort by radix
        order = np.argsort(small_codes, kind="stable")
        return zip(shapes, np.split(order, ends), strict=True)

    def cite(self, rows: Flags | int) -> str:
        """Name one cell for a message: that of the row, or the first of the flagged rows."""
        row = rows if isinstance(rows, int) else int(rows.argmax())
        label = self.label if self.labels is None else self.labels[row]
        place = f"{self.line_word} {self.lines[row]} of column {quoted(label)}"
        return f"{quoted(self.cell(row))} on {place}"


def integers(column: Column) -> Ints | None:
    """Return the column's values if all are plain whole numbers, or else None."""
    shapes = column.shapes[1]
    if all(re.fullmatch(r"-?0{1,19}", shape) for shape in shapes):
        try:
            return column.whole_numbers()
        except OverflowError:
            return None
    return None


@dataclass(frozen=True)
class CellGrid:
    """Every cell of a text file or a sheet, before titles and footers are told from data.

    `cells` has shape (rows, longest row), padded with "". `lines` gives the line on which each row
    begins, and `widths` its length as written. `separator` is " " for any run of spaces, and None
    for a sheet or a file of one column.
    """

    cells: Texts
    lines: Ints
    widths: Ints
    separator: str | None = None

    @classmethod
    def of(
        cls, cells: list[str], lines: list[int], widths: list[int], separator: str | None
    ) -> "CellGrid":
        """Build a grid from the cells of all rows, end to end."""
        lengths = np.array(widths, dtype=np.int64)
        shape = len(lengths), int(lengths.max(initial=1))
        check_shape(*shape)
        padded = np.full(shape, "", dtype=object)
        padded[np.arange(shape[1]) < lengths[:, None]] = texts(list(map(str.strip, cells)))
        return cls(padded, np.array(lines, dtype=np.int64), lengths, separator)

    @cached_property
    def columns(self) -> list[Column]:
        """The columns from top to bottom of the file, without names."""
        return [Column("", cells, self.lines, at + 1) for at, cells in enumerate(self.cells.T)]

    @cached_property
    def kinds(self) -> Kinds:
        """The `Kind` of each cell, in the shape of `cells`."""
        return np.column_stack([column.kinds for column in self.columns])

    @cached_property
    def filled(self) -> Flags:
        """Which cells are not empty, in the shape of `cells`."""
        return self.cells != ""

    @cached_property
    def written(self) -> Flags:
        """Which rows are not blank. A lone "" is how a file of one column writes a gap."""
        return self.filled.any(axis=1) | ((self.widths == 1) & (self.cells.shape[1] == 1))

    def text(self, row: int) -> str:
        """Return a row roughly as it was written, for a message."""
        return (self.separator or " ").join(filter(None, self.cells[row]))

    def notice_skipped(self, rows: Ints, where: str, cure: str = "") -> None:
        """Say that these rows, if there are any, were not read."""
        if len(rows):
            notify(
                f"skipped {counted(len(rows), 'line')} {where}; the first is line "
                f"{self.lines[rows[0]]}, {quoted(self.text(rows[0]))}{cure}"
            )


@dataclass(frozen=True)
class Table:
    """The columns of one table's rows of data.

    `blank_lines` were skipped between the rows, and `short_lines` ended before the last column.
    """

    columns: list[Column]
    separator: str | None = None
    blank_lines: tuple[int, ...] = ()
    short_lines: tuple[int, ...] = ()

    @property
    def headed(self) -> bool:
        """Whether the file names any of the columns."""
        return any(column.name for column in self.columns)


@dataclass(frozen=True)
class Parts:
    """A table's columns by what they are for, with a row for each value.

    `ticks` is None if the table has no times. `time` holds the columns that gave them, and is None
    where they ran across the header. `described` names the values for a message. `merged` says that
    the caller switched the ids off, so that all rows make one series.
    """

    value: Column
    others: list[Column]
    ids: list[Column]
    ticks: Ints | None = None
    clock: Clock = field(default_factory=Clock)
    described: str = "the values"
    time: list[Column] | None = None
    merged: bool = False
