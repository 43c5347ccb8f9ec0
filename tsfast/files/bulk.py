"""Defines columns that answer the usual questions without a Python string for each cell.

Their `cells` are made only if some rarer rule asks, so the same rules serve every column.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tsfast.base.checks import Floats, Ints
from tsfast.data.calendar import Clock
from tsfast.files.table import Column, Texts, texts

Bytes = NDArray[np.uint8]
_POWERS = 10 ** np.arange(1, 19, dtype=np.int64)
_EXACT_DIGITS = 15  # a float64 holds every whole number of this many


class _LazyColumn(Column):
    """A column whose cells are written out as text only on demand."""

    def __init__(self, name: str, lines: Ints, number: int, zone: str | None = None) -> None:
        # The dataclass is frozen, and its own __init__ would want the cells.
        vars(self).update(name=name, lines=lines, number=number, zone=zone)

    @cached_property
    def cells(self) -> Texts:
        return self._written(slice(None))

    def cell(self, row: int) -> str:
        return str(self._written(slice(row, row + 1))[0])

    def _written(self, rows: slice) -> Texts:
        raise NotImplementedError


def _distinct_rows(table: Bytes) -> tuple[Ints, list[str]]:
    """Factorize rows of bytes as pandas would their text, comparing eight bytes at a time."""
    import pandas as pd

    codes = None
    for words in table.view(np.uint64).T:
        if (words == words[0]).all():
            continue
        word_codes, distinct_words = pd.factorize(words)
        if codes is None:
            codes = word_codes
        else:
            codes = pd.factorize(codes * len(distinct_words) + word_codes)[0]
    if codes is None:
        codes = np.zeros(len(table), dtype=np.int64)
    first_rows = np.maximum.accumulate(codes).searchsorted(np.arange(codes.max() + 1))
    return codes, _as_text(table[first_rows]).astype(str).tolist()


def _as_text(table: Bytes) -> NDArray[np.bytes_]:
    return table.view(f"S{table.shape[1]}")[:, 0]


class AsciiColumn(_LazyColumn):
    """A column of ASCII text. `table` has a row of bytes a cell, padded with zeros to 8n."""

    def __init__(self, name: str, lines: Ints, number: int, table: Bytes) -> None:
        super().__init__(name, lines, number)
        self.table = table

    def _written(self, rows: slice) -> Texts:
        return _as_text(self.table[rows]).astype(str).astype(object)

    @cached_property
    def shapes(self) -> tuple[Ints, list[str]]:
        """Each cell's place in the list of distinct shapes, and that list."""
        digits = self.table - np.uint8(ord("0"))
        digits *= digits < 10
        return _distinct_rows(np.subtract(self.table, digits, out=digits))

    @cached_property
    def distinct(self) -> tuple[Ints, list[str]]:
        """Each cell's place in the list of distinct cells, and that list."""
        return _distinct_rows(self.table)

    def characters(self, rows: Ints, width: int) -> NDArray[Any]:
        """Return the bytes of cells that share a shape, with their padding."""
        return self.table if len(rows) == len(self.table) else self.table[rows]

    def plain_numbers(self, rows: Ints) -> Floats:
        """Return cells that share a shape as Python's `float` reads them."""
        table = self.characters(rows, 0)
        # Where it is installed, Arrow rounds as Python does, in a tenth of the time.
        with suppress(ImportError, ValueError):
            import pyarrow as pa

            size = np.count_nonzero(table[0])
            packed = pa.py_buffer(np.ascontiguousarray(table[:, :size]))
            cells = pa.Array.from_buffers(pa.binary(size), len(table), [None, packed])
            return np.asarray(cells.cast(pa.large_binary()).cast(pa.float64()))
        return _as_text(table).astype(np.float64)

    def whole_numbers(self) -> Ints:
        """Return all the cells as integers, which they must be."""
        if max(map(len, self.shapes[1])) > _EXACT_DIGITS:
            return super().whole_numbers()
        values = np.empty(len(self.lines), dtype=np.int64)
        for _, rows in self.by_shape():
            values[rows] = self.plain_numbers(rows)
        return values


class TypedColumn(_LazyColumn):
    """A column of a file that stores typed values. `write` gives the text of a slice of rows.

    Each subclass makes up shapes that every rule treats as it would the real ones.
    """

    def __init__(
        self,
        name: str,
        number: int,
        values: Any,
        write: Callable[[slice], Texts],
        zone: str | None = None,
    ) -> None:
        super().__init__(name, np.arange(1, len(values) + 1), number, zone)
        self.values = values
        self.write = write

    def _written(self, rows: slice) -> Texts:
        return self.write(rows)


def _shapes_by_key(keys: Ints, shape_of: Callable[[int], str]) -> tuple[Ints, list[str]]:
    """Factorize whole numbers, and turn each distinct one into text with `shape_of`."""
    import pandas as pd

    if (keys == keys[0]).all():
        return np.zeros(len(keys), dtype=np.int64), [shape_of(int(keys[0]))]
    codes, distinct_keys = pd.factorize(keys)
    return codes, list(map(shape_of, distinct_keys.tolist()))


class NumberColumn(TypedColumn):
    """A column of finite numbers of at most 15 digits before the point, and NaN."""

    @cached_property
    def shapes(self) -> tuple[Ints, list[str]]:
        """Made-up shapes: whole numbers by sign and length, others as 0.0, or 0000.0 for years."""
        values = self.values
        # The first values usually settle it, and spare a pass over all.
        if (values[:100] % 1 > 0).any() or (values != np.floor(values)).any():
            like_years = values.min() >= 1000 and values.max() < 10_000 and (values % 1).all()
            shape = "0000.0" if like_years else "0.0"
            return _shapes_by_key(np.isnan(values), lambda is_gap: "" if is_gap else shape)
        digits = 1 + _POWERS.searchsorted(np.abs(values).astype(np.int64), side="right")
        signed_digits = np.where(values < 0, -digits, digits)
        return _shapes_by_key(signed_digits, lambda n: ("-" if n < 0 else "") + "0" * abs(n))

    @property
    def numbers(self) -> Floats:
        """The values as they are stored."""
        return self.values

    def whole_numbers(self) -> Ints:
        """Return the values as integers, which they must be."""
        return self.values.astype(np.int64)


class TimeColumn(TypedColumn):
    """A column of `datetime64` times with no gap."""

    @cached_property
    def shapes(self) -> tuple[Ints, list[str]]:
        """One made-up shape, that of a date with a time."""
        return np.zeros(len(self.values), dtype=np.int64), ["0000-00-00 00:00:00"]

    @property
    def times(self) -> tuple[Ints, Clock]:
        """The ticks and their clock: microseconds, unless a time needs nanoseconds."""
        fine = self.values.dtype == "datetime64[ns]" and (self.values.view(np.int64) % 1000).any()
        unit = "ns" if fine else "us"
        return self.values.astype(f"datetime64[{unit}]").view(np.int64), Clock(unit, self.zone)


class LabelColumn(TypedColumn):
    """A column of a few distinct texts. `values` holds each row's place in `words`."""

    def __init__(self, name: str, number: int, places: Ints, words: Texts) -> None:
        super().__init__(name, number, places, lambda rows: words[places[rows]])
        self.words = words

    def _spread(self, of_words: tuple[Ints, list[str]]) -> tuple[Ints, list[str]]:
        """Turn a factorization of the words into one of the rows."""
        return _shapes_by_key(of_words[0][self.values], of_words[1].__getitem__)

    @cached_property
    def shapes(self) -> tuple[Ints, list[str]]:
        """Each cell's place in the list of distinct shapes, and that list."""
        return self._spread(Column("", texts(self.words), self.lines).shapes)

    @cached_property
    def distinct(self) -> tuple[Ints, list[str]]:
        """Each cell's place in the list of distinct cells, and that list."""
        return self._spread(Column("", texts(self.words), self.lines).distinct)
