"""The names of the components, and the order in which they are shown."""

from collections.abc import Iterable
from itertools import chain
from typing import TypeAlias

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.data.panel import ranges

Parts: TypeAlias = dict[str, Floats]

TREND = "trend"
HOLIDAYS = "holidays"
DATES = "dates"
OTHER = "other"
_SEASON_PREFIX = "season-"
_COLUMN_PREFIX = "x-"


def season_name(period: float) -> str:
    """Return a season's name, such as "season-7" or "season-365.25"."""
    return f"{_SEASON_PREFIX}{period:.10g}"


def column_name(column: str) -> str:
    """Return the name of a column's effect, such as "x-price"."""
    return f"{_COLUMN_PREFIX}{column}"


def in_order(names: Iterable[str]) -> list[str]:
    """Return the distinct names, as gathered from several fits, in the order they are shown."""

    def place(name: str) -> tuple[int, float]:
        if name.startswith(_SEASON_PREFIX):
            return 1, float(name.removeprefix(_SEASON_PREFIX))
        return {TREND: 0, HOLIDAYS: 2, DATES: 3, OTHER: 5}.get(name, 4), 0

    return sorted(dict.fromkeys(names), key=place)


def with_other(parts: Parts, total: Floats) -> Parts:
    """Return the parts followed by `other`, which is what they leave of the total."""
    explained = sum(parts.values(), np.zeros_like(total))
    # Adding zero turns -0.0, which prints with its sign, into 0.0.
    return {name: values + 0.0 for name, values in parts.items()} | {OTHER: total - explained}


def season_table(seasons: list[list[float]]) -> Floats:
    """Return the periods by series and rank, from the shortest, and padded with zeros."""
    counts = np.fromiter(map(len, seasons), np.int64, len(seasons))
    table = np.full((len(seasons), counts.max()), np.inf)
    series = np.arange(len(seasons)).repeat(counts)
    table[series, ranges(0 * counts, counts)] = np.fromiter(chain(*seasons), np.float64)
    table.sort(axis=1)
    return np.where(np.isinf(table), 0, table)


def named_seasons(by_rank: list[Floats], periods: Floats, series: Ints) -> Parts:
    """Turn each series' first season, second season and so on into a part for each period.

    `periods` is a `season_table`, and `series` broadcasts against each array of `by_rank`.
    """
    parts: Parts = {}
    for period in np.unique(periods[periods > 0]).tolist():
        values = np.zeros_like(by_rank[0])
        for rank in np.flatnonzero((periods == period).any(axis=0)):
            values = np.where(periods[series, rank] == period, by_rank[rank], values)
        parts[season_name(period)] = values
    return parts
