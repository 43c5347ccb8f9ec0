"""Holds the ids of a panel's series, which may span several columns."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tsfast._records import record
from tsfast.base.checks import Ints, quoted


def numbered(columns: Sequence[Any]) -> tuple[Ints, Ints]:
    """Return each row's place among the sorted distinct rows of some columns, and a row of each."""
    import pandas as pd

    numbers = np.zeros(len(columns[0]), dtype=np.int64)
    first_rows = numbers
    for column in columns:
        codes, distinct = pd.factorize(column, sort=True)
        keys = numbers * (len(distinct) + 1) + codes + 1  # a null has the code -1
        _, first_rows, numbers = np.unique(keys, return_index=True, return_inverse=True)
    return numbers, first_rows


def _objects(values: Sequence[Any]) -> Any:
    return np.fromiter(values, dtype=object, count=len(values))


@record("series-ids")
@dataclass(frozen=True)
class SeriesIds:
    """The series' ids: `values` has a list for each of the columns in `names`.

    A frame with no id column is one series, which goes by `lone_name`. A total has None in each
    column that it sums over.
    """

    names: list[Any]
    values: list[list[Any]]
    lone_name: Any = None

    def __len__(self) -> int:
        return len(self.values[0]) if self.values else 1

    @cached_property
    def keys(self) -> list[Hashable]:
        """Each series' id as a caller writes it: a value, or a tuple for several columns."""
        if len(self.values) > 1:
            return list(zip(*self.values, strict=True))
        return self.values[0] if self.values else [self.lone_name]

    @cached_property
    def numbers(self) -> dict[Hashable, int]:
        """Each series' number, by its id."""
        return {key: number for number, key in enumerate(self.keys)}

    def number_of(self, key: Any) -> int | None:
        """Return the number of the series that has an id, or None if there is none."""
        return self.numbers.get(tuple(key) if isinstance(key, list) else key)

    def text(self, member: int) -> str:
        """Return a series' id as one text, such as "north/soap", with * for a summed column."""
        parts = [column[member] for column in self.values] or [self.lone_name]
        return "/".join("*" if part is None else str(part) for part in parts if part != "")

    @property
    def texts(self) -> list[str]:
        """Every series' id as one text."""
        return [self.text(member) for member in range(len(self))]

    def quoted(self, member: int) -> str:
        """Return a series' id as a message names it."""
        return quoted(self.text(member))

    def only(self, members: Ints) -> "SeriesIds":
        """Return the ids of some series."""
        picked = members.tolist()
        return replace(
            self, values=[[column[member] for member in picked] for column in self.values]
        )

    def in_columns(self, names: Sequence[Any]) -> "SeriesIds":
        """Return the same series' values in only some of the columns."""
        return replace(
            self, names=[*names], values=[self.values[self.names.index(name)] for name in names]
        )

    def distinct(self) -> "tuple[SeriesIds, Ints]":
        """Return the distinct ids, sorted, and each series' place among them."""
        if not self.values:
            return self, np.zeros(1, dtype=np.int64)
        numbers, first_rows = numbered([_objects(column) for column in self.values])
        return self.only(first_rows), numbers

    def followed_by(self, other: "SeriesIds") -> "SeriesIds":
        """Return these ids and then those of other series."""
        columns = zip(self.values, other.values, strict=True)
        return replace(self, values=[[*earlier, *later] for earlier, later in columns])

    def refuse_other_kinds(self, other: "SeriesIds", whose: str) -> None:
        """Raise if other ids are text where these are not, since none of them would match."""
        for name, others in zip(other.names, other.values, strict=True):
            known = self.values[self.names.index(name)]
            is_text = {isinstance(value, str) for value in known}
            if isinstance(others[0], str) not in is_text:
                raise TypeError(
                    f"{whose} column {name!r} holds ids such as {others[0]!r}, but the series "
                    f"have ids such as {known[0]!r}; make them of one type"
                )
