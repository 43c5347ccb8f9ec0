"""Columns that answer the usual questions without a Python string for each cell.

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


class _LazyColumn(Column):
    def __init__(self, name: str, lines: Ints, number: int, zone: str | None = None) -> None:
        vars(self).update(name=name, lines=lines, number=number, zone=zone)

    @cached_property
    def cells(self) -> Texts:
        return self._written(slice(None))

    def cell(self, row: int) -> str:
        return str(self._written(slice(row, row + 1))[0])

    def _written(self, rows: slice) -> Texts:
        raise NotImplementedError


def _distinct_rows(table: Bytes) -> tuple[Ints, list[str]]:
    """As `pandas.factorize` does, by eight bytes at a time."""
    import pandas as pd

    codes = None
    for word in table.view(np.uint64).T:
        if (word != word[0]).any():
            own, seen = pd.factorize(word)
            codes = own if codes is None else pd.factorize(codes * len(seen) + own)[0]
    codes = np.zeros(len(table), dtype=np.int64) if codes is None else codes
    firsts = np.maximum.accumulate(codes).searchsorted(np.arange(codes.max() + 1))
    return codes, _as_text(table[firsts]).astype(str).tolist()


def _as_text(table: Bytes) -> NDArray[np.bytes_]:
    return table.view(f"S{table.shape[1]}")[:, 0]


class AsciiColumn(_LazyColumn):
    """`table` has a row of bytes for each cell, filled with zeros to a multiple of eight."""

    def __init__(self, name: str, lines: Ints, number: int, table: Bytes) -> None:
        super().__init__(name, lines, number)
        self.table = table

    def _written(self, rows: slice) -> Texts:
        return _as_text(self.table[rows]).astype(str).astype(object)

    @cached_property
    def shapes(self) -> tuple[Ints, list[str]]:
        digits = self.table - np.uint8(ord("0"))
        digits *= digits < 10
        return _distinct_rows(np.subtract(self.table, digits, out=digits))

    @cached_property
    def distinct(self) -> tuple[Ints, list[str]]:
        return _distinct_rows(self.table)

    def characters(self, rows: Ints, width: int) -> NDArray[Any]:
        return self.table if len(rows) == len(self.table) else self.table[rows]

    def plain_numbers(self, rows: Ints) -> Floats:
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
        if max(map(len, self.shapes[1])) > 15:
            return super().whole_numbers()
        found = np.empty(len(self.lines), dtype=np.int64)
        for _, rows in self.by_shape():
            found[rows] = self.plain_numbers(rows)
        return found


class TypedColumn(_LazyColumn):
    """Of a file that says what its values are. `write` gives the text of some rows. Each subclass
    gives shapes that every rule treats as it would the real ones."""

    def __init__(
        self,
        name: str,
        number: int,
        values: Any,
        write: Callable[[slice], Texts],
        zone: str | None = None,
    ) -> None:
        super().__init__(name, np.arange(1, len(values) + 1), number, zone)
        self.values, self.write = values, write

    def _written(self, rows: slice) -> Texts:
        return self.write(rows)


def _shapes(keys: Ints, shape_of: Callable[[int], str]) -> tuple[Ints, list[str]]:
    import pandas as pd

    if (keys == keys[0]).all():
        return np.zeros(len(keys), dtype=np.int64), [shape_of(int(keys[0]))]
    codes, seen = pd.factorize(keys)
    return codes, list(map(shape_of, seen.tolist()))


class NumberColumn(TypedColumn):
    """Finite numbers of at most 15 digits before the point, and NaN."""

    @cached_property
    def shapes(self) -> tuple[Ints, list[str]]:
        values = self.values
        if (values[:100] % 1 > 0).any() or (values != np.floor(values)).any():
            years = values.min() >= 1000 and values.max() < 10_000 and bool((values % 1).all())
            return _shapes(
                np.isnan(values), lambda gap: "" if gap else "0" * (1 + 3 * years) + ".0"
            )
        digits = 1 + _POWERS.searchsorted(np.abs(values).astype(np.int64), side="right")
        return _shapes(
            np.where(values < 0, -digits, digits), lambda n: "-" * (n < 0) + "0" * abs(n)
        )

    @property
    def numbers(self) -> Floats:
        return self.values

    def whole_numbers(self) -> Ints:
        return self.values.astype(np.int64)


class TimeColumn(TypedColumn):
    """Times with no gap, as `datetime64`."""

    @cached_property
    def shapes(self) -> tuple[Ints, list[str]]:
        return np.zeros(len(self.values), dtype=np.int64), ["0000-00-00 00:00:00"]

    @property
    def times(self) -> tuple[Ints, Clock]:
        fine = self.values.dtype == "datetime64[ns]" and (self.values.view(np.int64) % 1000).any()
        unit = "ns" if fine else "us"
        return self.values.astype(f"datetime64[{unit}]").view(np.int64), Clock(unit, self.zone)


class LabelColumn(TypedColumn):
    """`values` holds each row's place in `words`."""

    def __init__(self, name: str, number: int, places: Ints, words: Texts) -> None:
        super().__init__(name, number, places, lambda rows: words[places[rows]])
        self.words = words

    def _spread(self, of_words: tuple[Ints, list[str]]) -> tuple[Ints, list[str]]:
        return _shapes(of_words[0][self.values], of_words[1].__getitem__)

    @cached_property
    def shapes(self) -> tuple[Ints, list[str]]:
        return self._spread(Column("", texts(self.words), self.lines).shapes)

    @cached_property
    def distinct(self) -> tuple[Ints, list[str]]:
        return self._spread(Column("", texts(self.words), self.lines).distinct)
