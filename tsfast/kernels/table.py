"""Nearest neighbours among the rows of a table."""

import numpy as np

from tsfast.base.checks import Floats, Ints
from tsfast.kernels.neighbors import build_index, search_points

_QUERIES_EXPECTED = 10_000


def _laid_out(rows: Floats) -> tuple[Floats, Ints, Ints]:
    """Return the values, each column's offset, and each row's place.

    A table of consecutive lags is folded back into its series, which is small enough to stay in the
    cache.
    """
    count, terms = rows.shape
    for order in (slice(None, None, -1), slice(None)):
        oldest_first = rows[:, order]
        follows = (oldest_first[1:, :-1] == oldest_first[:-1, 1:]).all(axis=1)
        if terms * np.count_nonzero(~follows) < count // 4:
            places = np.cumsum(np.append(terms - 1, np.where(follows, 1, terms)))
            offsets = np.arange(1 - terms, 1)
            values = np.empty((1, places[-1] + 1))
            values[0, places[:, None] + offsets] = oldest_first
            return values, offsets[order].copy(), places
    return rows.T.copy(), count * np.arange(terms), np.arange(count)


class TableIndex:
    """An index of a table's rows.

    Among equals the earlier row comes first. A pickle holds the rows, and is indexed afresh.
    """

    def __init__(self, rows: Floats, manhattan: bool, k: int) -> None:
        self.rows = rows
        self._settings = (manhattan, k)
        values, offsets, self._places = _laid_out(rows)
        usable = np.zeros(values.shape[1], dtype=bool)
        usable[self._places] = True
        self._index = build_index(
            values, offsets.astype(np.int64), np.ones(len(offsets)), usable,
            manhattan=manhattan, queries=_QUERIES_EXPECTED, k=k,
        )  # fmt: skip

    def __reduce__(self) -> tuple[type["TableIndex"], tuple[Floats, bool, int]]:
        return TableIndex, (self.rows, *self._settings)

    def search(self, points: Floats, k: int) -> tuple[Floats, Ints]:
        """Return the distances and the rows of each point's k nearest."""
        distances, places = search_points(self._index, points, k)
        return distances, self._places.searchsorted(places)
