"""One series, with its explanatory columns and its calendar."""

from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np

from tsfast._checks import Floats
from tsfast.series.calendar import Calendar

Categories: TypeAlias = dict[str, list[str]]


def indicator_name(column: str, category: str) -> str:
    return f"{column}={category}"


@dataclass(frozen=True)
class Series:
    """`x` has a row for each explanatory series. `dropped` counts the rows before y[0].
    `categories` lists those of each categorical column of X, which `x` holds as indicators."""

    y: Floats
    x: Floats
    calendar: Calendar | None = None
    x_names: list[str] | None = None
    dropped: int = 0
    categories: Categories | None = None

    def rows(self, first: int, end: int | None = None) -> Self:
        part = slice(first, end)
        calendar = self.calendar and self.calendar.rows(part)
        dropped = self.dropped + first
        return replace(self, y=self.y[part], x=self.x[:, part], calendar=calendar, dropped=dropped)

    def index(self) -> Any:
        if self.calendar is None:
            return self.dropped + np.arange(len(self.y))
        return self.calendar.clock.show(self.calendar.ticks)

    def future_index(self, h: int) -> Any:
        if self.calendar is None:
            return self.dropped + len(self.y) + np.arange(h)
        return self.calendar.clock.show(self.calendar.future(h))

    def with_categories_seen(self, end: int | None = None) -> Self:
        """From an indicator for every category, keeps those that the rows before `end` show, in
        the order in which they appear. The first needs none: the others are measured from it."""
        if not self.categories or self.x_names is None:
            return self
        rows, seen = dict(zip(self.x_names, self.x, strict=True)), {}
        for column, labels in self.categories.items():
            own = {label: rows.pop(indicator_name(column, label)) for label in labels}
            firsts = {
                label: np.flatnonzero(each[:end] > 0)[:1].tolist() for label, each in own.items()
            }
            seen[column] = sorted(filter(firsts.get, labels), key=firsts.__getitem__) or labels[:1]
            rows |= {indicator_name(column, label): own[label] for label in seen[column][1:]}
        x = np.array(list(rows.values())).reshape(len(rows), len(self.y))
        return replace(self, x=x, x_names=list(rows), categories=seen)
